//! What makes a float a `RealField`: the special values, and the choice of a kernel.

use std::cmp::Ordering;

use super::functions::Function;
use super::kernels::{self, Head, Operand};
use super::{BinaryFloat, MAX_BITS, Width};
use crate::scalar::custom::{Arithmetic, methods};
use crate::scalar::elementary;
use crate::scalar::simd::apart;

/// Defines an operation that calls its kernel on regular operands, and is `$otherwise` on others.
///
/// It takes the fewest limbs that hold the width, out of a few lengths that cover all widths at
/// little loss. Those that the storage rules out are not compiled. It is one call, since that choice
/// would else be compiled again for each use.
macro_rules! operation {
    ($name:ident($($operand:ident),+) $(if $domain:expr)? => $otherwise:expr) => {
        #[inline(never)]
        fn $name($($operand: &Self),+) -> Self {
            #[inline(always)]
            fn in_limbs<W: Width, const N: usize>($($operand: &BinaryFloat<W>,)+ bits: usize) -> BinaryFloat<W> {
                if $($operand.is_regular())&+ $(&& $domain)? {
                    BinaryFloat::from_limbs(kernels::$name::<N>($($operand.operand(),)+ bits))
                } else {
                    special($($operand),+)
                }
            }

            #[inline(never)]
            fn in_fewer_limbs<W: Width, const N: usize>($($operand: &BinaryFloat<W>,)+ bits: usize) -> BinaryFloat<W> {
                in_limbs::<W, N>($($operand,)+ bits)
            }

            #[inline(never)]
            fn special<W: Width>($($operand: &BinaryFloat<W>),+) -> BinaryFloat<W> {
                $otherwise
            }

            let bits = Self::bits();
            operation!(@choose bits ($($operand,)+ bits), 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16)
        }
    };
    (@choose $bits:ident $arguments:tt, $($n:literal)+) => {
        $(if const { Self::LIMBS == $n } {
            in_limbs::<W, $n> $arguments
        } else if const { $n < Self::LIMBS && matches!($n, 1..=4 | 6 | 8 | 12) } && $bits <= 64 * $n {
            in_fewer_limbs::<W, $n> $arguments
        } else)+ {
            in_limbs::<W, { MAX_BITS / 64 }> $arguments
        }
    };
}

/// Defines functions by an attempt in fixed point, which falls back on the generic one.
macro_rules! functions {
    ($($name:ident($($argument:ident),+) = $function:ident;)+) => {$(
        #[inline(never)]
        fn $name($($argument: &Self),+) -> Self {
            let [result, _] = Self::in_fixed_point(Function::$function, &[$($argument),+]);
            result.unwrap_or_else(|| elementary::$name($(*$argument),+))
        }
    )+};
}

impl<W: Width> BinaryFloat<W> {
    #[inline(always)]
    fn operand<const N: usize>(&self) -> Operand<'_, N> {
        (self.limbs.as_ref().last_chunk().expect("a kernel fits the storage"), self.head())
    }

    /// ±1 for a regular number. An operation that has another operand, and whose result is zero,
    /// infinite or NaN, gives the same for that in `f64`.
    #[inline]
    fn stand_in(&self) -> f64 {
        let size = match self.head().exponent {
            Head::ZERO => 0.0,
            Head::INFINITE => f64::INFINITY,
            Head::NAN => f64::NAN,
            _ => 1.0,
        };
        if self.head().is_negative { -size } else { size }
    }

    #[inline(never)]
    fn with_sign(&self, is_negative: bool) -> Self {
        Self { limbs: self.limbs, packed_head: Head { is_negative, ..self.head() }.packed() }
    }

    #[inline(always)]
    fn is_regular(&self) -> bool {
        self.head().is_regular()
    }

    /// `self` plus a zero, an infinity or NaN.
    #[inline(always)]
    fn plus_special(&self, special: f64) -> Self {
        if self.is_regular() && special == 0.0 { *self } else { (self.stand_in() + special).into() }
    }
}

impl<W: Width> Arithmetic for BinaryFloat<W> {
    methods! {
        fn epsilon() -> Self = apart(|| Self::power_of_two(1 - Self::bits() as i32));
        fn from_f64(value: f64) -> Self = value.into();
        fn to_f64(x: &Self) -> f64 = (*x).into();
        fn is_zero(x: &Self) -> bool = x.head().exponent == Head::ZERO;
        fn is_finite(x: &Self) -> bool = x.head().exponent < Head::INFINITE;
        fn is_sign_negative(x: &Self) -> bool = x.head().is_negative;
        fn neg(x: &Self) -> Self = x.with_sign(!x.head().is_negative);
        fn abs(x: &Self) -> Self = x.with_sign(false);
    }

    fn largest() -> Option<Self> {
        Some((Self::from(2) - Self::epsilon()) * Self::power_of_two(Head::MAX - 1))
    }

    #[inline(never)]
    fn compare(a: &Self, b: &Self) -> Option<Ordering> {
        let (left, right) = (a.head(), b.head());
        if left.exponent.max(right.exponent) == Head::NAN {
            return None;
        }
        let sizes = match left.exponent.cmp(&right.exponent) {
            Ordering::Equal if left.exponent == Head::ZERO => return Some(Ordering::Equal),
            _ if left.is_negative != right.is_negative => Ordering::Greater,
            Ordering::Equal => a.limbs.as_ref().iter().rev().cmp(b.limbs.as_ref().iter().rev()),
            order => order,
        };
        Some(if left.is_negative { sizes.reverse() } else { sizes })
    }

    operation!(add(a, b) => if b.is_regular() { b.plus_special(a.stand_in()) } else { a.plus_special(b.stand_in()) });
    operation!(sub(a, b) => a + -b);
    operation!(mul(a, b) => (a.stand_in() * b.stand_in()).into());
    operation!(div(a, b) => (a.stand_in() / b.stand_in()).into());
    operation!(sqrt(x) if !x.head().is_negative => x.stand_in().sqrt().into());
    operation!(mul_add(a, b, c) => match (a.is_regular() && b.is_regular(), c.head().exponent) {
        (false, _) => c.plus_special(a.stand_in() * b.stand_in()),
        (true, Head::ZERO) => a * b,
        (true, _) => *c,
    });

    functions! {
        exp(x) = Exp;
        exp_m1(x) = ExpM1;
        ln(x) = Ln;
        ln_1p(x) = Ln1p;
        powf(x, y) = Power;
        sin(x) = Sin;
        cos(x) = Cos;
    }

    #[inline(never)]
    fn sin_cos(x: &Self) -> (Self, Self) {
        let [sine, cosine] = Self::in_fixed_point(Function::SinCos, &[x]);
        (sine.unwrap_or_else(|| elementary::sin(*x)), cosine.unwrap_or_else(|| elementary::cos(*x)))
    }
}

crate::real_field!(impl[W: Width] BinaryFloat<W>);
