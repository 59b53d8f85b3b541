//! The documented error bounds. Run with `--nocapture` to see the errors.

use dashu_float::ops::CubicRoot;
use hbvm::{ComplexField, DoubleDouble as D, RealField};

use crate::oracle::{BITS, Big, Sampler, big, relative_error};

const ARITHMETIC: f64 = 1e-31;
const ELEMENTARY: f64 = 1e-30;

/// Holds the relative errors to `bound`, and returns their mean.
fn check(name: &str, bound: f64, count: usize, case: impl Fn(&mut Sampler) -> (D, Big)) -> f64 {
    let mut sampler = Sampler::new();
    let (mut worst, mut sum) = (0f64, 0.0);
    for _ in 0..count {
        let (value, exact) = case(&mut sampler);
        let error = relative_error(value, &exact);
        assert!(error.abs() <= bound, "{name} gives {value:e}, off by {error:e}");
        (worst, sum) = (worst.max(error.abs()), sum + error);
    }
    let mean = sum / count as f64;
    println!("{name}: worst {worst:.1e}, mean {mean:.1e}");
    mean
}

/// Checks functions that both types have under one name, on each kind of argument.
macro_rules! functions {
    ($($($name:ident)+ => $arguments:expr;)+) => {$(
        let arguments: &[fn(&mut Sampler) -> D] = &$arguments;
        $(for argument in arguments {
            check(stringify!($name), ELEMENTARY, 400, |sampler| {
                let x = argument(sampler);
                (x.$name(), big(x).$name())
            });
        })+
    )+};
}

#[test]
fn arithmetic_is_accurate_and_unbiased() {
    type Operation = fn(D, D) -> (D, Big);
    let operations: [(&str, Operation); 6] = [
        ("add", |a, b| (a + b, big(a) + big(b))),
        ("sub", |a, b| (a - b, big(a) - big(b))),
        ("mul", |a, b| (a * b, big(a) * big(b))),
        ("square", |a, _| (a * a, big(a) * big(a))),
        ("div", |a, b| (a / b, big(a) / big(b))),
        ("sqrt", |a, _| (a.abs().sqrt(), big(a.abs()).sqrt())),
    ];
    for (name, operation) in operations {
        for exponents in [-1.0..1.0, -130.0..130.0] {
            let mean = check(name, ARITHMETIC, 20_000, |s| {
                operation(s.signed(exponents.clone()), s.signed(exponents.clone()))
            });
            // Errors of about 5e-33 average to 4e-35 over this many cases.
            assert!(mean.abs() < 2e-34, "{name} is biased by {mean:e}");
        }
    }
}

#[test]
fn common_functions_are_unbiased() {
    type Function = fn(D) -> (D, Big);
    let functions: [(&str, Function); 4] = [
        ("sin", |x| (x.sin(), big(x).sin())),
        ("cos", |x| (x.cos(), big(x).cos())),
        ("exp", |x| (x.exp(), big(x).exp())),
        ("ln", |x| (x.ln(), big(x).ln())),
    ];
    for (name, function) in functions {
        for range in [0.0..0.78, 0.78..7.0] {
            let mean = check(name, ELEMENTARY, 5000, |s| function(s.uniform(range.clone())));
            // Errors of about 4e-33 average to 6e-35 over this many cases.
            assert!(mean.abs() < 2e-34, "{name} is biased by {mean:e}");
        }
    }
}

#[test]
fn cancellation_keeps_relative_accuracy() {
    check("sub", ARITHMETIC, 20_000, |s| {
        let a = s.uniform(1.0..2.0);
        let b = a + s.signed(-31.0..0.0);
        (a - b, big(a) - big(b))
    });
    check("rem", ARITHMETIC, 400, |s| {
        let (a, b) = (s.signed(0.0..20.0), s.signed(-5.0..5.0));
        (a % b, big(a) - (big(a) / big(b)).trunc() * big(b))
    });
}

#[test]
fn exponentials() {
    functions! {
        exp exp_m1 sinh cosh tanh =>
            [|s| s.uniform(-2.0..2.0), |s| s.signed(-40.0..2.0), |s| s.uniform(-660.0..709.0)];
    }
    check("exp2", ELEMENTARY, 400, |s| {
        let x = s.uniform(-950.0..1023.0);
        (x.exp2(), big(2).powf(&big(x)))
    });
}

#[test]
fn logarithms() {
    functions! {
        ln log2 log10 =>
            [|s| s.uniform(0.1..4.0), |s| s.magnitude(-290.0..308.0), |s| D::from(1) + s.signed(-40.0..0.0)];
        ln_1p atanh =>
            [|s| s.uniform(-1.0..1.0), |s| s.signed(-60.0..0.0), |s| s.magnitude(-40.0..0.0) - D::from(1)];
        asinh cbrt => [|s| s.uniform(-4.0..4.0), |s| s.signed(-20.0..20.0), |s| s.signed(-280.0..308.0)];
        acosh => [|s| D::from(1) + s.magnitude(-40.0..20.0), |s| s.magnitude(1.0..308.0)];
    }
    check("log", ELEMENTARY, 400, |s| {
        let (x, base) = (s.magnitude(-100.0..100.0), s.magnitude(-2.0..2.0));
        (x.log(base), big(x).ln() / big(base).ln())
    });
}

#[test]
fn powers() {
    for exponents in [-2.0..2.0, -20.0..-1.0] {
        check("powf", ELEMENTARY, 400, |s| {
            let x = D::from(1) + s.magnitude(exponents.clone());
            let y = s.uniform(-650.0..700.0) / x.ln();
            (x.powf(y), big(x).powf(&big(y)))
        });
    }
    for largest in [17.0, 900.0] {
        check("powi", ELEMENTARY, 400, |s| {
            let (x, n) = (s.signed(-0.2..0.2), s.uniform(-largest..largest).high() as i32);
            (x.powi(n), big(x).powi(n.into()))
        });
    }
    check("hypot", ELEMENTARY, 400, |s| {
        let x = s.signed(-270.0..300.0);
        let y = x * s.signed(-5.0..5.0);
        (x.hypot(y), big(x).hypot(&big(y)))
    });
}

#[test]
fn trigonometric_functions() {
    functions! {
        sin cos tan =>
            [|s| s.uniform(-7.0..7.0), |s| s.signed(-40.0..0.0), |s| s.signed(0.0..21.0), |s| s.signed(21.0..308.0)];
    }
    for x in [1e9, 1e10, 1e20, 1e300, f64::MAX].map(D::from) {
        let (sine, cosine) = x.sin_cos();
        assert!(relative_error(sine, &big(x).sin()).abs() <= ELEMENTARY, "sin {x}");
        assert!(relative_error(cosine, &big(x).cos()).abs() <= ELEMENTARY, "cos {x}");
    }
}

#[test]
fn trigonometric_functions_near_their_zeros_and_poles() {
    functions! {
        sin cos tan => [
            |s| s.signed(0.1..12.0).round() * D::frac_pi_2() + s.signed(-30.0..0.0),
            |s| s.signed(0.1..12.0).round() * D::frac_pi_2(),
        ];
    }
}

#[test]
fn inverse_trigonometric_functions() {
    functions! {
        asin acos => [
            |s| s.uniform(-1.0..1.0),
            |s| s.signed(-60.0..0.0),
            |s| D::from(1) - s.magnitude(-40.0..0.0),
            |s| s.magnitude(-40.0..0.0) - D::from(1),
        ];
        atan => [|s| s.uniform(-4.0..4.0), |s| s.signed(-280.0..308.0)];
    }
    check("atan2", ELEMENTARY, 400, |s| {
        let x = s.signed(-260.0..280.0);
        let y = x * s.signed(-20.0..20.0);
        (y.atan2(x), big(y).atan2(&big(x)))
    });
}

#[test]
fn rounding_to_integers_is_exact() {
    let mut sampler = Sampler::new();
    for _ in 0..2000 {
        let half_integer = D::from(sampler.signed(0.0..17.0).high().round() / 2.0);
        for x in
            [sampler.signed(-2.0..34.0), half_integer, half_integer + sampler.signed(-40.0..-20.0)]
        {
            let exact = big(x);
            assert_eq!(
                [x.floor(), x.ceil(), x.trunc(), x.round()].map(big),
                [exact.floor(), exact.ceil(), exact.trunc(), exact.round()],
                "{x}"
            );
        }
    }
}

#[test]
fn constants_are_the_nearest() {
    let pi = Big::pi(BITS);
    for (value, exact) in [
        (D::pi(), pi.clone()),
        (D::two_pi(), &pi * big(2)),
        (D::frac_pi_2(), &pi / big(2)),
        (D::frac_pi_3(), &pi / big(3)),
        (D::frac_pi_4(), &pi / big(4)),
        (D::frac_pi_6(), &pi / big(6)),
        (D::frac_pi_8(), &pi / big(8)),
        (D::frac_1_pi(), big(1) / &pi),
        (D::frac_2_pi(), big(2) / &pi),
        (D::frac_2_sqrt_pi(), big(2) / pi.sqrt()),
        (D::e(), big(1).exp()),
        (D::log2_e(), big(1) / big(2).ln()),
        (D::log10_e(), big(1) / big(10).ln()),
        (D::ln_2(), big(2).ln()),
        (D::ln_10(), big(10).ln()),
    ] {
        assert_eq!(value.low(), (exact - big(value.high())).to_f64().value(), "{value}");
    }
}
