//! The spectral radius of a matrix that is known by its products.

use crate::scalar::{RealField, exact, largest_magnitude, to_f64};

/// Half of them turn the vector, and half measure its growth. That is an even number, since the
/// eigenvalues of an oscillation come in pairs.
pub(crate) const POWER_PRODUCTS: usize = 8;

/// Roughly; zero if a product is not finite. `multiply` writes the product of its first argument
/// to its second, and `scratch` holds two vectors.
pub(crate) fn spectral_radius<T: RealField>(
    scratch: &mut [T],
    mut multiply: impl FnMut(&[T], &mut [T]),
) -> f64 {
    let (vector, product) = scratch.split_at_mut(scratch.len() / 2);
    // Alternating signs are near the fastest mode of a lattice, and uneven sizes reach the others.
    for (i, entry) in vector.iter_mut().enumerate() {
        *entry = exact((8 + i * i % 7) as f64 / if i % 2 == 0 { 16.0 } else { -16.0 });
    }
    let mut radius = 1.0;
    for round in 0..POWER_PRODUCTS {
        multiply(vector, product);
        let norm = largest_magnitude(product);
        if norm.is_zero() || !product.iter().all(T::is_finite) {
            return 0.0;
        }
        vector.iter_mut().zip(&*product).for_each(|(entry, x)| *entry = x.clone() / norm.clone());
        if round >= POWER_PRODUCTS / 2 {
            radius *= to_f64(&norm).sqrt().sqrt();
        }
    }
    radius.min(f64::MAX)
}
