//! Power series on reduced arguments.

use once_cell::race::OnceBox;

use super::DoubleDouble as D;
use crate::scalar::simd;

const TERMS: usize = 30;

fn inverse_factorials() -> &'static [D; TERMS] {
    static TABLE: OnceBox<[D; TERMS]> = OnceBox::new();
    let mut factorial = D::from(1);
    TABLE.get_or_init(|| {
        Box::new(std::array::from_fn(|n| {
            factorial *= D::from(n.max(1) as i32);
            D::from(1) / factorial
        }))
    })
}

fn inverse_odd_numbers() -> &'static [D; 23] {
    static TABLE: OnceBox<[D; 23]> = OnceBox::new();
    TABLE.get_or_init(|| Box::new(std::array::from_fn(|n| D::from(1) / D::from(2 * n as i32 + 3))))
}

/// Horner's rule on every `stride`-th coefficient. Those past the first `precise` add less than
/// 10⁻¹⁷ of the sum, and need only `f64`.
fn horner(x: D, coefficients: &[D], stride: usize, precise: usize) -> D {
    let (head, tail) = coefficients.split_at(precise * stride);
    simd::dispatch::<D, _>(
        #[inline(always)]
        || {
            let tail = tail.iter().step_by(stride).rev();
            let mut sum = D::from(tail.fold(0.0, |sum, c| sum * x.high() + c.high()));
            for index in (0..precise).rev() {
                sum = sum * x + head[index * stride];
            }
            sum
        },
    )
}

/// eʳ − 1 for |r| ≤ ln 2 / 2.
pub(super) fn exp_m1(r: D) -> D {
    r + r * r * horner(r, &inverse_factorials()[2..25], 1, 12)
}

/// sin r for |r| ≤ π/4.
pub(super) fn sin(r: D) -> D {
    let square = r * r;
    r - r * square * horner(-square, &inverse_factorials()[3..], 2, 8)
}

/// cos r for |r| ≤ π/4.
pub(super) fn cos(r: D) -> D {
    let square = r * r;
    D::from(1) - square * horner(-square, &inverse_factorials()[2..], 2, 9)
}

/// atanh z − z for |z| ≤ 0.172.
pub(super) fn atanh_tail(z: D) -> D {
    let square = z * z;
    z * square * horner(square, inverse_odd_numbers(), 1, 11)
}
