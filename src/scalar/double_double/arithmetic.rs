//! Arithmetic and rounding. It has no branches, so loops over it vectorise.
//!
//! A debug build does not force the long operations inline, which would take too much stack.

use super::DoubleDouble as D;
use crate::scalar::Compensated;

/// `a + b` and its error, for |a| ≥ |b|.
#[inline(always)]
fn quick_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    (sum, b - (sum - a))
}

impl D {
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn plus(self, other: D) -> D {
        let highs = Compensated::sum(self.high(), other.high());
        let lows = Compensated::sum(self.low(), other.low());
        let (high, low) = quick_sum(highs.high, highs.low + lows.high);
        let (high, low) = quick_sum(high, low + lows.low);
        D::checked(high, low, highs.high)
    }

    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn times(self, other: D) -> D {
        let ([a, a_low], [b, b_low]) = (self.parts(), other.parts());
        let product = Compensated::product(a, b);
        // If one cross term were added to the other, those of a square would round alike, and
        // count the product of the low parts twice. That is always positive.
        let rest = a.mul_add(b_low, product.low) + a_low.mul_add(b, a_low * b_low);
        let (high, low) = quick_sum(product.high, rest);
        D::checked(high, low, product.high)
    }

    /// Long division to three places, since two leave up to 1.3·10⁻³¹.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn over(self, other: D) -> D {
        let ([a, a_low], [b, b_low]) = (self.parts(), other.parts());
        let (first, inverse) = (a / b, 1.0 / b);
        let tail = Compensated::product(-first, b_low);
        let partial = Compensated::sum((-first).mul_add(b, a), a_low);
        let rest = Compensated::sum(partial.high, tail.high);
        let second = rest.high * inverse;
        let lost = (-second).mul_add(b_low, rest.low + (partial.low + tail.low));
        let third = ((-second).mul_add(b, rest.high) + lost) * inverse;
        let (high, low) = quick_sum(first, second);
        let (high, low) = quick_sum(high, low + third);
        D::checked(high, low, first)
    }

    #[inline(always)]
    pub(super) fn square_root(self) -> D {
        let root = self.high().sqrt();
        let half_inverse = 0.5 / root;
        let excess = Compensated::sum((-root).mul_add(root, self.high()), self.low());
        let step = excess.high * half_inverse;
        // The second-order term always has the same sign. It is below the rounding of the step,
        // so it counts only when added to what that rounding lost.
        let lost = (-step).mul_add(root + root, excess.high) + excess.low;
        let (high, low) = quick_sum(root, step);
        let (high, low) = quick_sum(high, (-step).mul_add(step, lost).mul_add(half_inverse, low));
        D::checked(high, low, root)
    }

    /// Subtracts n periods, given in parts of falling size. n is the integer nearest the quotient.
    #[inline(always)]
    pub(super) fn less_periods<const N: usize>(self, n: f64, period: [f64; N]) -> D {
        // So much cancels that the first difference is exact.
        let mut rest = D::from_sum(n.mul_add(-period[0], self.high()), self.low());
        for part in &period[1..] {
            let product = Compensated::product(n, -part);
            rest += D::from_parts(product.high, product.low);
        }
        rest
    }

    /// A sum with one rounding, unless much cancels. `tiny` is below the result's last place.
    #[inline(always)]
    pub(super) fn rounded_sum([a, b, c]: [D; 3], small: f64, tiny: f64) -> D {
        let first = Compensated::sum(a.high(), b.high());
        let second = Compensated::sum(first.high, c.high());
        let lows = [first.low, second.low, a.low(), b.low(), c.low(), small];
        let high = second.high + ((lows[0] + lows[1]) + (lows[2] + lows[3]) + (lows[4] + lows[5]));
        D::from_sum(high, cancelling_sum(second.high - high, lows, tiny))
    }

    /// Multiplies by 2ⁿ, for |n| ≤ 2046.
    #[inline(always)]
    pub(super) fn scaled(self, n: i32) -> D {
        let power = |n: i32| f64::from_bits(((n + 1023) as u64) << 52);
        let scale = |x: f64| x * power(n / 2) * power(n - n / 2);
        D::checked(scale(self.high()), scale(self.low()), scale(self.high()))
    }

    pub(super) fn rounded_down(self) -> D {
        let high = self.high().floor();
        if high == self.high() && self.low() != 0.0 {
            D::from_sum(high, self.low().floor())
        } else {
            high.into()
        }
    }

    /// `a + b` less its rounded value `sum`.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn sum_error(a: D, b: D, sum: D) -> f64 {
        let highs = Compensated::sum(a.high(), b.high());
        cancelling_sum(highs.high, [-sum.high(), highs.low, a.low(), b.low(), -sum.low()], 0.0)
    }

    /// `a * b` less its rounded value `product`.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn product_error(a: D, b: D, product: D) -> f64 {
        let highs = Compensated::product(a.high(), b.high());
        let (one, other) =
            (Compensated::product(a.high(), b.low()), Compensated::product(a.low(), b.high()));
        let terms = [highs.low, one.high, other.high, -product.low()];
        cancelling_sum(
            highs.high - product.high(),
            terms,
            a.low().mul_add(b.low(), one.low + other.low),
        )
    }
}

/// A sum whose large terms cancel, so that their rounding errors count beside the `small` one.
#[inline(always)]
fn cancelling_sum<const N: usize>(mut sum: f64, terms: [f64; N], mut small: f64) -> f64 {
    for term in terms {
        let next = Compensated::sum(sum, term);
        (sum, small) = (next.high, small + next.low);
    }
    sum + small
}
