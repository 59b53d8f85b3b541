//! The pieces of Gaussian elimination, on dense columns.

use nalgebra::{DMatrixView, DMatrixViewMut};

use crate::scalar::{RealField, simd, to_f64};

/// From this many multiply-adds on, a product in `f64` is worth the packing of a blocked one.
const BLOCKED_PRODUCT: usize = 4096;

#[inline(always)]
pub(crate) fn add_multiple<T: RealField>(target: &mut [T], factor: T, source: &[T]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += source.clone() * factor.clone();
    }
}

/// The place of the pivot: the diagonal, which is first, if its size exceeds `sound`, and else the
/// largest candidate. `None` if that is zero or not finite.
#[inline(always)]
pub(super) fn best_pivot<T: RealField>(candidates: &[T], sound: f64) -> Option<usize> {
    let (mut place, mut largest) = (0, candidates[0].clone().abs());
    let others = if to_f64(&largest) > sound { &[] } else { candidates };
    for (i, candidate) in others.iter().enumerate().skip(1) {
        if candidate.clone().abs() > largest {
            (place, largest) = (i, candidate.clone().abs());
        }
    }
    (!largest.is_zero() && largest.is_finite()).then_some(place)
}

/// Turns a column that starts with its pivot into the pivot's reciprocal and the multipliers.
#[inline(always)]
pub(super) fn divide_by_pivot<T: RealField>(column: &mut [T]) {
    let reciprocal = T::one() / column[0].clone();
    column[1..].iter_mut().for_each(|x| *x *= reciprocal.clone());
    column[0] = reciprocal;
}

/// Subtracts AB from `target`. All three are stored by columns, and the first two come with the
/// distance between those. A has `rows` rows and `depth` columns.
#[inline(always)]
pub(super) fn subtract_product<T: RealField>(
    (target, target_stride): (&mut [T], usize),
    (a, a_stride): (&[T], usize),
    b: &[T],
    [rows, depth]: [usize; 2],
) {
    if rows * b.len() >= BLOCKED_PRODUCT
        && let (Some(target), Some(a), Some(b)) =
            (simd::cast_mut(target), simd::cast(a), simd::cast(b))
    {
        return subtract_blocked_product((target, target_stride), (a, a_stride), b, [rows, depth]);
    }
    for (target, b) in target.chunks_mut(target_stride).zip(b.chunks_exact(depth)) {
        for (a, factor) in a.chunks(a_stride).zip(b) {
            add_multiple(&mut target[..rows], -factor.clone(), a);
        }
    }
}

#[inline(never)]
fn subtract_blocked_product(
    (target, target_stride): (&mut [f64], usize),
    (a, a_stride): (&[f64], usize),
    b: &[f64],
    [rows, depth]: [usize; 2],
) {
    let columns = b.len() / depth;
    let a = DMatrixView::from_slice_with_strides(a, rows, depth, 1, a_stride);
    DMatrixViewMut::from_slice_with_strides_mut(target, rows, columns, 1, target_stride).gemm(
        -1.0,
        &a,
        &DMatrixView::from_slice(b, depth, columns),
        1.0,
    );
}
