//! A scalar type against exact fractions.

use num_bigint::BigInt;
use num_rational::BigRational as Exact;
use num_traits::{Pow, Signed, ToPrimitive, Zero};

use super::{Check, Report};
use crate::scalar::{RealField, epsilon, exact, precision_bits, to_rational};

const SAMPLES: usize = 24;
/// In units of ε.
const ARITHMETIC_LIMIT: f64 = 2.0;
const FUNCTION_LIMIT: f64 = 16.0;

/// From two operands and their exact values: an exact result, and what the scalar makes of it.
type Measure<'m, T> = &'m dyn Fn(T, T, &Exact, &Exact) -> (Exact, Exact);

/// Audits a scalar type: is its epsilon true, and are its operations that accurate?
///
/// The results are compared with exact fractions, so no wider type is needed.
pub fn scalar<T: RealField>() -> Report {
    let unit = epsilon::<T>();
    if !(unit > T::zero() && unit < exact(1.0 / 1024.0) && T::one() + unit.clone() > T::one()) {
        let detail = "ε must be small and positive, and 1 + ε must exceed 1".into();
        return Report::from_iter([Check::new("epsilon", false, f64::NAN, detail)]);
    }
    let (bits, unit) = (precision_bits::<T>(), to_rational(unit));
    let operands = operands::<T>();
    let check = |name: &str, limit: f64, measure: Measure<'_, T>| {
        let errors = operands.windows(2).map(|pair| {
            let [a, b] = [0, 1].map(|i| to_rational(pair[i].clone()));
            let (expected, found) = measure(pair[0].clone(), pair[1].clone(), &a, &b);
            ((found - &expected) / (expected * &unit)).abs().to_f64().unwrap_or(f64::INFINITY)
        });
        Check::within(name, errors.fold(0.0, f64::max), limit)
    };
    let of = to_rational::<T>;
    let exp = |x: &Exact| series(x, bits, [1, 1, 1, 1]);
    let (sin, cos) =
        (|x: &Exact| series(x, bits, [0, 1, 0, -1]), |x: &Exact| series(x, bits, [1, 0, -1, 0]));

    let product = check("multiplication", ARITHMETIC_LIMIT, &|x, y, a, b| (a * b, of(x * y)));
    let largest = product.measured.unwrap_or_default();
    let honest = (1.0 / 1024.0..=ARITHMETIC_LIMIT).contains(&largest);
    let checks = [
        Check::new(
            "epsilon",
            honest,
            largest,
            format!("ε = 2^-{bits}, and products are off by up to {largest:.1e} ε"),
        ),
        check("addition", ARITHMETIC_LIMIT, &|x, y, a, b| (a + b, of(x + y))),
        check("subtraction", ARITHMETIC_LIMIT, &|x, y, a, b| (a - b, of(x - y))),
        product,
        check("division", ARITHMETIC_LIMIT, &|x, y, a, b| (a / b, of(x / y))),
        check("mul_add", ARITHMETIC_LIMIT, &|x, y, a, b| (a * b + a, of(x.clone().mul_add(y, x)))),
        check("sqrt", 2.0 * ARITHMETIC_LIMIT, &|x, _, a, _| (a.clone(), of(x.sqrt()).pow(2))),
        check("cbrt", FUNCTION_LIMIT, &|x, _, a, _| (a.clone(), of(x.cbrt()).pow(3))),
        check("powf", FUNCTION_LIMIT, &|x, _, a, _| (a.pow(3), of(x.powf(exact(1.5))).pow(2))),
        check("exp", FUNCTION_LIMIT, &|x, _, a, _| (exp(a), of(x.exp()))),
        check("ln", FUNCTION_LIMIT, &|x, _, a, _| (a.clone(), exp(&of(x.ln())))),
        check("sin", FUNCTION_LIMIT, &|x, _, a, _| (sin(a), of(x.sin()))),
        check("cos", FUNCTION_LIMIT, &|x, _, a, _| (cos(a), of(x.cos()))),
        check("atan", FUNCTION_LIMIT, &|x, _, a, _| {
            let angle = of(x.atan());
            (a * cos(&angle), sin(&angle))
        }),
    ];
    checks.into_iter().collect()
}

/// Numbers between ¼ and 5/4 that use all of `T`'s digits, built without a division.
fn operands<T: RealField>() -> Vec<T> {
    let mut state = 1u32;
    let mut piece = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        exact::<T>(f64::from(state >> 16))
    };
    let mut number = || {
        (0..precision_bits::<T>() / 16 + 2)
            .fold(T::zero(), |sum, _| (sum + piece()) * exact(1.0 / 65536.0))
    };
    (0..=SAMPLES).map(|_| number() + exact(0.25)).collect()
}

/// Σ signs[n mod 4] xⁿ/n!, in fixed point with more than `bits` places, for |x| < 2.
fn series(x: &Exact, bits: usize, signs: [i32; 4]) -> Exact {
    let unit = BigInt::from(1) << (bits + 32);
    let (mut term, mut sum) = (unit.clone(), BigInt::zero());
    for n in 0..bits + 32 {
        sum += &term * signs[n % 4];
        term = term * x.numer() / (x.denom() * (n + 1));
    }
    Exact::new(sum, unit)
}
