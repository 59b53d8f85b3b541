//! Double-double arithmetic.

mod arithmetic;
mod conversions;
mod exponential;
mod field;
pub(super) mod rows;
mod series;
mod trigonometric;

use twofloat::TwoFloat;

/// A number with about 32 digits: the unevaluated sum of two `f64`, with `f64`'s range.
///
/// Its epsilon is 2⁻¹⁰⁴. Arithmetic is accurate to 10⁻³¹ and the elementary functions to 10⁻³⁰.
/// Below about 10⁻²⁹² the low part underflows and digits are lost. The functions are those of
/// [`RealField`](crate::RealField) and [`ComplexField`](crate::ComplexField).
///
/// ```
/// use hbvm::{ComplexField, DoubleDouble};
///
/// let two: DoubleDouble = "2".parse()?;
/// assert_eq!(format!("{:.30}", two.sqrt()), "1.414213562373095048801688724210");
/// # Ok::<(), hbvm::scalar::ParseNumberError>(())
/// ```
// The layout, high part first, is what the SIMD kernels load. twofloat lends its storage and its
// constants. Its operators are not used: they are not inlined into code with run-time CPU
// features, turn infinities into NaN, and divide only to 10⁻¹⁶.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct DoubleDouble(TwoFloat);

impl DoubleDouble {
    /// The exact sum of two numbers.
    #[inline(always)]
    pub fn from_sum(a: f64, b: f64) -> Self {
        let sum = super::Compensated::sum(a, b);
        Self::checked(sum.high, sum.low, sum.high)
    }

    /// The nearest `f64`.
    #[inline(always)]
    pub const fn high(self) -> f64 {
        self.parts()[0]
    }

    /// What remains after [`high`](Self::high).
    #[inline(always)]
    pub const fn low(self) -> f64 {
        self.parts()[1]
    }

    #[inline(always)]
    const fn parts(self) -> [f64; 2] {
        // SAFETY: `TwoFloat` is `repr(C)` with two f64. Its accessors are not `const`.
        unsafe { std::mem::transmute(self) }
    }

    #[inline(always)]
    const fn from_parts(high: f64, low: f64) -> Self {
        // SAFETY: as in `parts`. Its constructors refuse infinities.
        unsafe { std::mem::transmute([high, low]) }
    }

    /// The parts, or `plain` where error terms have spoiled an infinity or the sign of a zero.
    #[inline(always)]
    fn checked(high: f64, low: f64, plain: f64) -> Self {
        let is_regular = (high.abs() < f64::INFINITY) & (high != 0.0);
        Self::from_parts(if is_regular { high } else { plain }, if is_regular { low } else { 0.0 })
    }
}

const _: () = assert!(DoubleDouble(twofloat::consts::PI).high() == std::f64::consts::PI);
