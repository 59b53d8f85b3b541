//! Operators, comparisons and rounding. They have no branches, so loops over them vectorise.
//!
//! A debug build does not force the long ones inline, which would take too much stack.

use std::cmp::Ordering;
use std::iter::{Product, Sum};
use std::ops::*;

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
    fn plus(self, other: D) -> D {
        let highs = Compensated::sum(self.high(), other.high());
        let lows = Compensated::sum(self.low(), other.low());
        let (high, low) = quick_sum(highs.high, highs.low + lows.high);
        let (high, low) = quick_sum(high, low + lows.low);
        D::checked(high, low, highs.high)
    }

    #[inline(always)]
    fn minus(self, other: D) -> D {
        self.plus(-other)
    }

    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times(self, other: D) -> D {
        let ([a, a_low], [b, b_low]) = (self.parts(), other.parts());
        let product = Compensated::product(a, b);
        let cross = a_low.mul_add(b, a.mul_add(b_low, a_low * b_low));
        let (high, low) = quick_sum(product.high, product.low + cross);
        D::checked(high, low, product.high)
    }

    /// Long division to three places, since two leave up to 1.3·10⁻³¹.
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn over(self, other: D) -> D {
        let ([a, a_low], [b, b_low]) = (self.parts(), other.parts());
        let first = a / b;
        let tail = Compensated::product(-first, b_low);
        let partial = Compensated::sum((-first).mul_add(b, a), a_low);
        let rest = Compensated::sum(partial.high, tail.high);
        let second = rest.high / b;
        let lost = (-second).mul_add(b_low, rest.low + (partial.low + tail.low));
        let third = ((-second).mul_add(b, rest.high) + lost) / b;
        let (high, low) = quick_sum(first, second);
        let (high, low) = quick_sum(high, low + third);
        D::checked(high, low, first)
    }

    fn remainder(self, other: D) -> D {
        if other.high().is_infinite() && self.high().is_finite() {
            return self;
        }
        if !(self.high() % other.high()).is_finite() {
            return f64::NAN.into();
        }
        let rest = self.to_rational() % other.to_rational();
        let rest = D::from_rational(&rest);
        if rest.high() == 0.0 { 0f64.copysign(self.high()).into() } else { rest }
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
    #[inline]
    pub(crate) fn sum_error(a: D, b: D, sum: D) -> D {
        let highs = D::from_sum(a.high(), b.high()) - D::from(sum.high());
        highs + D::from_sum(a.low(), b.low()) - D::from(sum.low())
    }

    /// `a * b` less its rounded value `product`.
    #[inline]
    pub(crate) fn product_error(a: D, b: D, product: D) -> D {
        let exact = |x: f64, y: f64| D::from(x) * D::from(y);
        let highs = exact(a.high(), b.high()) - product;
        highs + exact(a.high(), b.low()) + exact(a.low(), b.high()) + D::from(a.low() * b.low())
    }
}

impl Neg for D {
    type Output = D;

    #[inline(always)]
    fn neg(self) -> D {
        D::from_parts(-self.high(), -self.low())
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident, $assign_trait:ident $assign:ident = $function:ident;)+) => {$(
        impl $trait for D {
            type Output = D;

            #[inline(always)]
            fn $method(self, other: D) -> D {
                self.$function(other)
            }
        }

        impl $assign_trait for D {
            #[inline(always)]
            fn $assign(&mut self, other: D) {
                *self = self.$function(other);
            }
        }
    )+};
}

operators! {
    Add add, AddAssign add_assign = plus;
    Sub sub, SubAssign sub_assign = minus;
    Mul mul, MulAssign mul_assign = times;
    Div div, DivAssign div_assign = over;
    Rem rem, RemAssign rem_assign = remainder;
}

impl PartialEq for D {
    #[inline(always)]
    fn eq(&self, other: &D) -> bool {
        (self.high() == other.high()) & (self.low() == other.low())
    }
}

impl PartialOrd for D {
    #[inline(always)]
    fn partial_cmp(&self, other: &D) -> Option<Ordering> {
        match self.high().partial_cmp(&other.high()) {
            Some(Ordering::Equal) => self.low().partial_cmp(&other.low()),
            order => order,
        }
    }
}

impl Sum for D {
    fn sum<I: Iterator<Item = D>>(terms: I) -> D {
        terms.fold(0.into(), D::plus)
    }
}

impl Product for D {
    fn product<I: Iterator<Item = D>>(factors: I) -> D {
        factors.fold(1.into(), D::times)
    }
}
