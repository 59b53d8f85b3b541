//! Exact arithmetic for sizes and indices.

use num_rational::Ratio;
use num_traits::{CheckedDiv, CheckedMul, One, Signed, Zero};

use crate::expr::function::Function;
use crate::expr::symbolic::decimal_fraction;
use crate::expr::syntax::{Binary, Head};

/// Both parts stay below [`BOUND`], so that no single operation on two of them overflows.
pub(super) type Fraction = Ratio<i128>;

const BOUND: i128 = 1 << 62;

pub(super) fn whole(value: impl Into<i128>) -> Fraction {
    Fraction::from_integer(value.into())
}

fn bounded(value: Fraction) -> Option<Fraction> {
    (value.numer().abs() < BOUND && *value.denom() < BOUND).then_some(value)
}

pub(super) fn number(text: &str) -> Option<Fraction> {
    bounded(match text.parse::<i64>() {
        Ok(value) => whole(value),
        _ => decimal_fraction(text).map(|(above, below)| Ratio::new(above.into(), below.into()))?,
    })
}

pub(super) fn unary(head: &Head, x: Fraction) -> Option<Fraction> {
    match head {
        Head::Negate => Some(-x),
        Head::Call(Function::Abs) => Some(x.abs()),
        Head::Call(Function::Sign) => Some(x.signum()),
        Head::Call(Function::Step) => Some(whole(x.is_positive())),
        Head::Call(Function::Floor) => Some(x.floor()),
        Head::Call(Function::Sqrt) => {
            let root = Ratio::new(x.numer().checked_isqrt()?, x.denom().isqrt());
            (root * root == x).then_some(root)
        }
        _ => None,
    }
}

/// Gives `None` if the result is not a fraction of moderate size.
pub(super) fn binary(head: &Head, a: Fraction, b: Fraction) -> Option<Fraction> {
    // Reducing to lowest terms would take most of the time of writing out a sum.
    let integers = (a.is_integer() && b.is_integer()).then(|| (*a.numer(), *b.numer()));
    let modulo = |b: Fraction| Some(a - b * bounded(a.checked_div(&b)?.floor())?);
    bounded(match (head, integers) {
        (Head::Sum | Head::SumOver(..), Some((a, b))) => whole(a + b),
        (Head::Sum | Head::SumOver(..), None) => a + b,
        (Head::Multiply, Some((a, b))) => whole(a * b),
        (Head::Multiply, None) => a * b,
        (Head::Divide, _) => a.checked_div(&b)?,
        (Head::Remainder, Some((a, b))) => whole((a as i64).checked_rem_euclid(b as i64)?),
        (Head::Remainder, None) => modulo(b.abs())?,
        (Head::Binary(Binary::Mod), _) => modulo(b)?,
        (Head::Binary(Binary::Min), _) => a.min(b),
        (Head::Binary(Binary::Max), _) => a.max(b),
        (Head::Power, _) if b.is_integer() => power(a, *b.numer())?,
        _ => return None,
    })
}

fn power(base: Fraction, exponent: i128) -> Option<Fraction> {
    let mut power = Fraction::one();
    for bit in (0..BOUND.ilog2()).rev() {
        power = bounded(power.checked_mul(&power)?)?;
        if exponent.abs() >> bit & 1 == 1 {
            power = bounded(power * base)?;
        }
    }
    if exponent < 0 { (!power.is_zero()).then(|| power.recip()) } else { Some(power) }
}
