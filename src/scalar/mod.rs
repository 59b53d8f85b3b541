//! Numbers: exact constants and decimal text for any [`RealField`], the types [`DoubleDouble`] and
//! [`Float`], and a way to [make your own](custom).

mod binary;
mod compensated;
pub mod custom;
mod decimal;
mod double_double;
mod elementary;
pub mod float;
mod lane_functions;
pub mod rows;
pub(crate) mod simd;

use std::cmp::Ordering;

pub(crate) use binary::{exponent, from_rational, scaled, to_rational};
pub(crate) use compensated::Compensated;
pub use decimal::{ParseNumberError, format, parse};
pub use double_double::DoubleDouble;
pub use float::Float;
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

#[inline(always)]
pub(crate) fn zeros<T: RealField, const N: usize>() -> [T; N] {
    std::array::from_fn(|_| T::zero())
}

/// The binary digits of `T` after the leading one: 52 for `f64`.
pub(crate) fn precision_bits<T: RealField>() -> usize {
    exponent(&epsilon::<T>()).unsigned_abs() as usize
}

/// Whether `T` is known to be one number and no more, unlike a dual number: it is a primitive
/// float, or was made by [`real_field!`](crate::real_field), whose parser has this crate's error.
pub(crate) fn is_plain_number<T: RealField>() -> bool {
    simd::is::<T, f32>()
        || simd::is::<T, f64>()
        || simd::is::<T::FromStrRadixErr, ParseNumberError>()
}

/// Whether `T` is so much slower than `f64` that work which needs few digits should be done there.
#[inline(always)]
pub(crate) fn is_wide<T: RealField>() -> bool {
    (const { !is_one_word::<T>() }) && is_plain_number::<T>()
}

/// Whether `T` fits a register. A pointer to digits on the heap does not count.
pub(crate) const fn is_one_word<T>() -> bool {
    size_of::<T>() <= size_of::<f64>() && !std::mem::needs_drop::<T>()
}

/// A stable sort. The standard one is large, and would be compiled for each scalar.
pub(crate) fn sort_by<V: Clone>(items: &mut [V], compare: impl Fn(&V, &V) -> Ordering) {
    #[inline(never)]
    fn order(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
        let mut order: Vec<_> = (0..count).collect();
        order.sort_by(|&a, &b| compare(a, b));
        order
    }
    if items.len() > 1 {
        let unsorted = items.to_vec();
        let order = order(items.len(), &|a, b| compare(&unsorted[a], &unsorted[b]));
        for (item, place) in items.iter_mut().zip(order) {
            item.clone_from(&unsorted[place]);
        }
    }
}

/// Quicker than `max`, which has NaN to mind. If either is NaN, this gives `second`.
#[inline(always)]
pub(crate) fn larger<T: PartialOrd>(first: T, second: T) -> T {
    if first > second { first } else { second }
}

/// The counterpart of [`larger`].
#[inline(always)]
pub(crate) fn smaller<T: PartialOrd>(first: T, second: T) -> T {
    if first < second { first } else { second }
}

/// The largest absolute value, or zero if there is none. NaN is passed over.
#[inline(always)]
pub(crate) fn largest_magnitude<T: RealField>(values: &[T]) -> T {
    // Four maxima at once hide their latency, and make one vector.
    let include =
        |largest: &mut T, value: &T| *largest = larger(value.clone().abs(), largest.clone());
    let ((vectors, rest), mut lanes) = (values.as_chunks::<4>(), zeros::<T, 4>());
    for vector in vectors {
        (0..4).for_each(|lane| include(&mut lanes[lane], &vector[lane]));
    }
    let [a, b, c, d] = lanes;
    let mut largest = larger(larger(a, c), larger(b, d));
    rest.iter().for_each(|value| include(&mut largest, value));
    largest
}

/// The Euclidean norm. It scales first, since squares could underflow.
pub(crate) fn norm<T: RealField>(entries: impl Iterator<Item = T> + Clone) -> T {
    let largest = entries.clone().fold(T::zero(), |largest, entry| larger(entry.abs(), largest));
    if largest.is_zero() {
        return largest;
    }
    entries.fold(T::zero(), |sum, entry| sum + (entry / largest.clone()).powi(2)).sqrt() * largest
}

/// The size below which the rounding errors of a number underflow, so that only its absolute
/// accuracy can be asked for. Zero for a type whose range has no end in sight.
pub(crate) fn underflow_scale<T: RealField>() -> T {
    const MOST_HALVINGS: i32 = 1 << 20;
    let (mut least, mut step) = (T::one(), MOST_HALVINGS);
    while step > 0 {
        let smaller = scaled(least.clone(), -step);
        if smaller.clone() * epsilon() > T::zero() {
            if step == MOST_HALVINGS {
                return T::zero();
            }
            least = smaller;
        }
        step /= 2;
    }
    least / epsilon()
}
