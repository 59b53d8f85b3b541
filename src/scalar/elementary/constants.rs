//! Constants to any number of binary places, as integers.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use once_cell::race::OnceBox;

use crate::scalar::{RealField, exponent, from_rational, precision_bits, to_rational};

/// Extra places, which absorb the truncation of every term of a series.
pub(super) const GUARD: usize = 64;
/// Enough for any argument in the range of `f64`, at any width of a `Float`.
const KEPT_PLACES: usize = 3200;

/// The constants of `RealField` that are no power of two times another.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each is named after its method")]
pub enum Constant {
    Pi,
    FracPi3,
    FracPi6,
    Frac1Pi,
    Frac2Pi,
    Frac2SqrtPi,
    E,
    Log2E,
    Log10E,
    Ln2,
    Ln10,
}

impl Constant {
    pub(super) const COUNT: usize = Self::Ln10 as usize + 1;

    pub(super) fn nearest<T: RealField>(self) -> T {
        let places = precision_bits::<T>() + 2 * GUARD;
        let unit = BigInt::from(1) << places;
        let ln_10 = || ln_2(places) * 3 + odd_series(9, 1, places) * 2;
        let (top, bottom) = match self {
            Self::Pi => (quarter_turn(places) * 2, unit),
            Self::FracPi3 => (quarter_turn(places) * 2, unit * 3),
            Self::FracPi6 => (quarter_turn(places), unit * 3),
            Self::Frac1Pi => (unit, quarter_turn(places) * 2),
            Self::Frac2Pi => (unit, quarter_turn(places)),
            Self::Frac2SqrtPi => (unit * 2, (quarter_turn(places) << (places + 1)).sqrt()),
            Self::E => (inverse_factorials(places).sum(), unit),
            Self::Log2E => (unit, ln_2(places)),
            Self::Log10E => (unit, ln_10()),
            Self::Ln2 => (ln_2(places), unit),
            Self::Ln10 => (ln_10(), unit),
        };
        from_rational(&BigRational::new_raw(top, bottom))
    }
}

fn inverse_factorials(places: usize) -> impl Iterator<Item = BigInt> {
    let terms = (1u32..).scan(BigInt::from(1) << places, |term, n| {
        let next = &*term / n;
        Some(std::mem::replace(term, next))
    });
    terms.take_while(|term| !term.is_zero())
}

/// atanh(1/x) if `sign` is 1, and atan(1/x) if it is −1.
fn odd_series(x: i32, sign: i32, places: usize) -> BigInt {
    let (mut power, mut sum, mut odd) = ((BigInt::from(1) << places) / x, BigInt::zero(), 1u32);
    while !power.is_zero() {
        sum += &power / odd;
        power /= sign * x * x;
        odd += 2;
    }
    sum
}

/// π/2, by Machin's formula.
pub fn quarter_turn(places: usize) -> BigInt {
    fn compute(places: usize) -> BigInt {
        odd_series(5, -1, places) * 8 - odd_series(239, -1, places) * 2
    }
    static KEPT: OnceBox<BigInt> = OnceBox::new();
    let kept = || KEPT.get_or_init(|| Box::new(compute(KEPT_PLACES)));
    if places <= KEPT_PLACES { kept() >> (KEPT_PLACES - places) } else { compute(places) }
}

pub fn ln_2(places: usize) -> BigInt {
    odd_series(3, 1, places) * 2
}

/// The last 32 bits of n, with its sign, and r, where x = n × `period` + r and r is least.
pub(super) fn reduce_exactly<T: RealField>(x: T, period: fn(usize) -> BigInt) -> (i64, T) {
    // A number can be so near a multiple that all its digits cancel.
    let places = exponent(&x).max(0) as usize + 2 * (precision_bits::<T>() + GUARD);
    let (period, (top, bottom)) = (period(places), to_rational(x).into_raw());
    let x = (top << places) / bottom;
    let n = BigRational::new_raw(x.clone(), period.clone()).round().to_integer();
    let rest = BigRational::new_raw(x - &n * period, BigInt::from(1) << places);
    ((n % (1i64 << 32)).to_i64().unwrap_or_default(), from_rational(&rest))
}
