//! Numbers: exact constants, decimal text and [`DoubleDouble`], for any [`RealField`].

mod compensated;
mod decimal;
mod double_double;
mod lane_functions;
pub mod rows;
pub(crate) mod simd;

pub(crate) use compensated::Compensated;
pub use decimal::{ParseNumberError, format, parse};
pub(crate) use decimal::{from_rational, to_rational};
pub use double_double::DoubleDouble;
pub(crate) use nalgebra::RealField;

/// The traits of other crates that a [`RealField`] has to implement, in the versions used here.
pub mod traits {
    pub use approx::{AbsDiffEq, RelativeEq, UlpsEq};
    pub use num_traits::{FromPrimitive, Num, One, Signed, Zero};
    pub use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
    pub use simba::simd::SimdValue;
}

/// The spacing of `T`'s numbers just above 1, from which every tolerance derives.
#[inline(always)]
pub fn epsilon<T: RealField>() -> T {
    T::default_epsilon()
}

/// An integer as a `T`, exact wherever `T` can hold it.
#[inline(always)]
pub fn integer<T: RealField>(value: i32) -> T {
    exact(f64::from(value))
}

/// A fraction, rounded at `T`'s own precision.
///
/// ```
/// assert_eq!(hbvm::scalar::ratio::<f32>(1, 10), 0.1);
/// ```
#[inline(always)]
pub fn ratio<T: RealField>(numerator: i32, denominator: i32) -> T {
    integer::<T>(numerator) / integer(denominator)
}

/// The nearest `f64`, for display and plots; NaN if `T` offers no conversion.
#[inline(always)]
pub fn to_f64<T: RealField>(value: &T) -> f64 {
    if value.is_finite() {
        return value.to_subset_unchecked();
    }
    value.to_subset().unwrap_or(f64::NAN)
}

/// A number that `f64` holds exactly, such as a count or a power of two.
#[inline(always)]
pub(crate) fn exact<T: RealField>(value: f64) -> T {
    T::from_subset(&value)
}

/// The binary digits of `T` after the leading one: 52 for `f64`.
pub(crate) fn precision_bits<T: RealField>() -> usize {
    (-to_f64(&epsilon::<T>().log2())).round() as usize
}

/// The largest absolute value, or zero if there is none. NaN is passed over.
#[inline(always)]
pub(crate) fn largest_magnitude<T: RealField>(values: &[T]) -> T {
    let larger = |largest: T, value: T| if value > largest { value } else { largest };
    values.iter().map(|value| value.clone().abs()).fold(T::zero(), larger)
}

/// The size below which the rounding errors of a number underflow, so that only its absolute
/// accuracy can be asked for. Zero for a type of a wider range than `f64`'s.
pub(crate) fn underflow_scale<T: RealField>() -> T {
    let (mut least, mut halvings) = (T::one(), 0);
    for step in [512, 512, 256, 128, 64, 32, 16, 8, 4, 2, 1] {
        let smaller = least.clone() * exact(0.5f64.powi(step));
        if smaller.clone() * epsilon() > T::zero() {
            (least, halvings) = (smaller, halvings + step);
        }
    }
    if halvings > 1024 { T::zero() } else { least / epsilon() }
}
