//! Reading and writing decimal text.

use dashu_float::DBig;
use dashu_float::round::mode::HalfEven;
use hbvm::scalar::{format, parse, ratio};
use hbvm::{ComplexField, DoubleDouble as D, RealField};
use num_dual::Dual64;

use crate::oracle::{BITS, Sampler, big};

fn assert_round_trips<T: RealField>(value: T) {
    let text = format(&value);
    assert_eq!(parse(&text), Ok(value), "{text}");
}

#[test]
fn every_finite_number_round_trips() {
    let mut sampler = Sampler::new();
    for _ in 0..500 {
        let (a, b) = (sampler.any_f64(), sampler.any_f64());
        if (a + b).is_finite() {
            assert_round_trips(a);
            assert_round_trips(D::from(a));
            assert_round_trips(D::from_sum(a, b));
        }
        assert_round_trips(sampler.signed(-45.0..38.0).high() as f32);
        assert_round_trips(sampler.signed(-323.0..308.0));
        assert_round_trips(sampler.signed(-310.0..-290.0));
        assert_round_trips(sampler.uniform(-740.0..-670.0).exp());
        assert_round_trips(sampler.signed(-6.0..18.0));
    }
    let tie = f64::EPSILON / 2.0;
    for (high, low) in [
        (1.0, tie),
        (1.0, -tie / 2.0),
        (1.0 + f64::EPSILON, tie),
        (f64::MAX, 5e-324),
        (f64::MAX, 9e291),
    ] {
        assert_round_trips(D::from_sum(high, low));
    }
}

#[test]
fn parsing_gives_the_nearest_double_double() {
    let mut sampler = Sampler::new();
    for _ in 0..1000 {
        let mut digits = || sampler.any_f64().to_bits();
        let text = format!("{}.{}e{}", digits(), digits(), (digits() % 560) as i32 - 280);
        let exact = text.parse::<DBig>().unwrap().with_rounding::<HalfEven>();
        let exact = exact.with_base_and_precision::<2>(BITS).value();
        let value: D = text.parse().unwrap();
        assert_eq!(value.high(), text.parse::<f64>().unwrap(), "{text}");
        assert_eq!(value.low(), (exact - big(value.high())).to_f64().value(), "{text}");
    }
}

#[test]
fn f32_is_rounded_once() {
    // Just above a tie between two f32, and exactly on it once rounded to f64.
    assert_eq!(parse("1.00000005960464477539062500001"), Ok(1.0 + f32::EPSILON));
}

#[test]
fn short_text_is_written_as_it_was_read() {
    for text in
        ["0", "-0", "1", "0.1", "-2.5", "1000", "0.001", "1e-7", "1.5e30", "inf", "-inf", "NaN"]
    {
        assert_eq!(format(&parse::<f32>(text).unwrap()), text);
        assert_eq!(format(&parse::<f64>(text).unwrap()), text);
        assert_eq!(format(&parse::<D>(text).unwrap()), text);
    }
}

#[test]
fn dual_numbers_are_read_and_written() {
    for text in ["0.1", "-3", "6.02e23", "1e-300"] {
        let value = parse::<Dual64>(text).unwrap();
        assert!((value.re / text.parse::<f64>().unwrap() - 1.0).abs() <= f64::EPSILON, "{text}");
        assert_eq!(value.eps, 0.0);
        assert_round_trips(value);
    }
}

#[test]
fn format_specifiers_work_as_for_f64() {
    for x in [0.0, -0.0, 0.5, 2.5, 0.125, -9.996, 1234.5678, 1e-7, 1e22, f64::INFINITY, f64::NAN] {
        macro_rules! compare {
            ($($specifier:literal)+) => {
                $(assert_eq!(format!($specifier, D::from(x)), format!($specifier, x));)+
            };
        }
        compare!("{:.0}" "{:.2}" "{:.40}" "{:12.3}" "{:<12.3}" "{:.0e}" "{:.2e}" "{:.30e}");
    }
    assert_eq!(format!("{:+08.3}", ratio::<D>(2, 3)), "+000.667");
    assert_eq!(format!("{:.30?}", ratio::<D>(2, 3)), "0.666666666666666666666666666667");
}

#[test]
fn other_text_is_refused() {
    for text in ["", " 1", "1,5", "1e", "e5", ".", "--1", "1.2.3", "0x10", "1_000", "１"] {
        assert!(parse::<f64>(text).is_err() && parse::<D>(text).is_err(), "{text}");
    }
    assert!(parse::<D>("1,5").unwrap_err().to_string().contains("`1,5`"));
}

#[test]
fn huge_exponents_and_long_text_are_read() {
    assert_eq!(parse("1e99999999999999999999999"), Ok(D::from(f64::INFINITY)));
    assert_eq!(parse("1e-99999999999999999999999"), Ok(D::from(0)));
    assert!(parse::<Dual64>("1e999999999").is_err());
    assert_eq!(parse(&format!("0.{}", "3".repeat(1_000_000))), Ok(ratio::<D>(1, 3)));
    assert_eq!(parse(&format!("1{}e-50000", "0".repeat(50_000))), Ok(D::from(1)));
}
