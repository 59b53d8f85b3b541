//! The arithmetic of `Float` is rounded correctly, at every width.

use dashu_float::ops::Abs;
use hbvm::scalar::{Float, epsilon, format, parse, ratio};
use hbvm::{ComplexField, RealField};
use num_bigint::BigUint;

use crate::oracle::{Big, Sampler, widened};
use crate::types::{AnyFloat as F, set_bits};

/// Next to each change in the number of limbs or of the kernel, and some between.
const WIDTHS: [usize; 22] = [
    16, 17, 24, 40, 63, 64, 65, 113, 127, 128, 129, 192, 255, 256, 257, 320, 384, 400, 512, 700,
    1023, 1024,
];
/// Divided by the width, the number of cases in each.
const CASES: usize = 40_000;

/// Long runs of ones and of zeros bring out the carries and the ties that random bits never do.
fn operand(sampler: &mut Sampler, bits: usize) -> F {
    let (mut value, mut piece) = (F::from(0), 0);
    for _ in 0..1 + sampler.below(2 * bits / 16).min(bits / 16) {
        piece = match sampler.below(12) {
            0 | 1 => sampler.below(1 << 16),
            2 => 1 << sampler.below(16),
            3 => 0xffff,
            4 => 0,
            _ if piece == 0 || piece == 0xffff => piece,
            _ => sampler.below(1 << 16),
        };
        value = (value + F::from(piece as i32)) * F::from(1.0 / 65536.0);
    }
    let spread = [2, 70, 2 * bits + 140][sampler.below(3)];
    let scale = F::from(2).powi(sampler.below(spread) as i32 - spread as i32 / 2);
    let value = (value + F::from(sampler.below(2) as i32)).max(epsilon()) * scale;
    [value, -value][sampler.below(2)]
}

#[test]
fn operations_round_to_nearest() {
    let mut sampler = Sampler::new();
    for bits in WIDTHS {
        set_bits(bits);
        // So wide that sums and products are exact, and no quotient or root is rounded to a tie.
        let big = |x: F| widened(&x, 8 * bits + 400);
        for _ in 0..CASES / bits.max(128) {
            let [a, b, c] = [(); 3].map(|()| operand(&mut sampler, bits));
            let (x, y, z) = (big(a), big(b), big(c));
            let (product, near) = (a * b, a + c * epsilon());
            let cases: [(&str, F, Big); 11] = [
                ("add", a + b, &x + &y),
                ("sub", a - b, &x - &y),
                ("cancel", a - near, &x - big(near)),
                ("mul", product, &x * &y),
                ("mul_add", a.mul_add(b, c), &x * &y + &z),
                ("error", a.mul_add(b, -product), &x * &y - big(product)),
                ("partial", near.mul_add(b, -product), big(near) * &y - big(product)),
                ("div", a / b, &x / &y),
                ("undo mul", product / b, big(product) / &y),
                ("sqrt", a.abs().sqrt(), x.clone().abs().sqrt()),
                ("undo square", (a * a).sqrt(), big(a * a).sqrt()),
            ];
            for (name, found, exact) in cases {
                let nearest = exact.with_precision(bits).value();
                assert!(big(found) == nearest, "{name} of {a}, {b}, {c} in {bits} bits: {found}");
            }
            assert_eq!(a.partial_cmp(&near), x.partial_cmp(&big(near)));
            assert_eq!([a.floor(), a.ceil(), a.round()].map(big), [x.floor(), x.ceil(), x.round()]);
        }
    }
}

#[test]
fn a_quotient_may_have_a_limb_of_all_ones() {
    set_bits(113);
    let a: F = parse("2.1267647932558578408597187050162094e37").unwrap();
    let b: F = parse("17179869184.000000000931315893978532").unwrap();
    let exact = widened(&(a * b), 400) / widened(&b, 400);
    assert!(widened(&(a * b / b), 113) == exact.with_precision(113).value());
}

/// Quotients and roots are first estimated, in a way that gives up before a long run of ones.
#[test]
fn quotients_and_roots_next_to_short_numbers_round_to_nearest() {
    let mut sampler = Sampler::new();
    for bits in WIDTHS {
        set_bits(bits);
        let big = |x: F| widened(&x, 4 * bits);
        for place in (1..=bits as i32).rev().step_by(1 + bits / 100) {
            let step = F::from(0.5).powi(place);
            let short = F::from(1 + sampler.below(9) as i32);
            let divisor = operand(&mut sampler, bits).abs().sqrt();
            // Next to 1, a step of the last place puts the root next to a tie.
            for near in [short + step, short - step, F::from(1) + step, F::from(1) - step] {
                for (found, exact) in [
                    (near * divisor / divisor, big(near * divisor) / big(divisor)),
                    (short / near, big(short) / big(near)),
                    (near.sqrt(), big(near).sqrt()),
                    ((near * near).sqrt(), big(near * near).sqrt()),
                ] {
                    let nearest = exact.with_precision(bits).value();
                    assert!(big(found) == nearest, "{near} and {divisor} in {bits} bits: {found}");
                }
            }
        }
    }
}

#[test]
fn agrees_with_the_hardware_in_24_and_53_bits() {
    let mut sampler = Sampler::new();
    for _ in 0..20_000 {
        let [a, b, c] = [(); 3].map(|()| sampler.signed(-3.0..3.0).high());
        let [x, y, z] = [a, b, c].map(Float::<53>::from);
        let found = [x + y, x * y, x / y, x.abs().sqrt(), x.mul_add(y, z)];
        assert_eq!(found.map(f64::from), [a + b, a * b, a / b, a.abs().sqrt(), a.mul_add(b, c)]);
        assert_eq!(f64::from(Float::<24>::from(a)), f64::from(a as f32));

        // Through f64's whole range, and into its subnormal numbers.
        let any = sampler.any_f64();
        assert!(any.is_nan() || f64::from(Float::<53>::from(any)).to_bits() == any.to_bits());
        let tiny = a * 1e-318;
        assert_eq!(f64::from(Float::<128>::from(tiny) * b.into()), tiny * b);
    }
}

#[test]
fn text_reads_back_and_is_rounded_correctly() {
    let mut sampler = Sampler::new();
    for bits in WIDTHS {
        set_bits(bits);
        for power in [0, 0, 0, 1, -30, 1100, -1100, 20_000, -20_000] {
            let x = operand(&mut sampler, bits) * F::from(2).powi(power);
            assert_eq!(parse(&format(&x)), Ok(x), "in {bits} bits");
            let digits = sampler.below(1 << 15) as i32;
            assert_eq!(parse(&format!("{digits}e-4")), Ok(ratio::<F>(digits, 10_000)));
        }
    }
}

#[test]
fn the_range_ends_in_zero_and_infinity() {
    set_bits(100);
    let (largest, least) = (F::max_value().unwrap(), F::from(0.5).powi(1 << 16));
    assert!(largest.is_finite() && !(largest + largest * epsilon()).is_finite());
    assert!(least > 0.into() && least * 0.5.into() == 0.into() && least * least == 0.into());
    assert_eq!(largest.mul_add(2.into(), -largest), largest);
    assert_eq!([parse("1e20000"), parse("-1e-20000")], [Ok(F::from(f64::INFINITY)), Ok(0.into())]);
    assert_eq!(parse(&format(&largest)), Ok(largest));
}

/// A product is first found from its upper limbs alone, which cannot tell these from a tie.
#[test]
fn a_product_next_to_a_tie_is_rounded_to_its_own_side() {
    let mut sampler = Sampler::new();
    for bits in [128, 192, 256, 320, 512, 1024] {
        set_bits(bits);
        let (modulus, mut tried) = (BigUint::from(1u8) << bits, 0);
        while tried < 600 {
            // What is left out of the product is largest if the limbs are.
            let digit = |_| !(sampler.below(1 << 24) as u32);
            let b = BigUint::new((0..bits / 32).map(digit).collect()) | BigUint::from(1u8);
            let low_half = (&modulus >> 1u8) + [0u8, 2][tried % 2] - 1u8;
            let a = low_half * b.modinv(&modulus).unwrap() % &modulus;
            let exact = &a * &b;
            if exact.bits() == 2 * bits as u64 {
                let nearest = ((exact >> bits) + tried % 2) << bits;
                let [a, b, nearest] =
                    [a, b, nearest].map(|n: BigUint| parse::<F>(&n.to_string()).unwrap());
                assert_eq!([a * b, b * a, a.mul_add(b, 0.into())], [nearest; 3], "in {bits} bits");
                tried += 1;
            }
        }
    }
}
