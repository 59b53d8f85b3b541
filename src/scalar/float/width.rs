//! How many bits a float has, and where it keeps them.

use std::fmt::Debug;

/// The fewest significant bits of a [`BinaryFloat`](super::BinaryFloat).
pub const MIN_BITS: usize = 16;
/// The most significant bits of a [`BinaryFloat`](super::BinaryFloat).
pub const MAX_BITS: usize = 1024;

/// The precision of a [`BinaryFloat`](super::BinaryFloat). [`Bits`] fixes it when compiling.
///
/// Implement it to choose the precision at run time, with one compiled copy of the integrator.
/// Change the answer only between runs: numbers, systems and integrators belong to the precision
/// that they were made in.
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
///
/// use hbvm::scalar::float::{BinaryFloat, Width};
///
/// static BITS: AtomicUsize = AtomicUsize::new(100);
///
/// struct UpTo256;
///
/// impl Width for UpTo256 {
///     type Storage = [u64; 4];
///
///     fn bits() -> usize {
///         BITS.load(Relaxed)
///     }
/// }
///
/// BITS.store(20, Relaxed);
/// assert_eq!(hbvm::scalar::ratio::<BinaryFloat<UpTo256>>(1, 3).to_string(), "0.3333335");
/// ```
pub trait Width: 'static {
    /// `[u64; N]`, with room for the most bits that will be asked for.
    type Storage: Storage;

    /// The significant bits, the leading one included: 53 for the precision of `f64`. A number
    /// below [`MIN_BITS`], or above [`MAX_BITS`] or the storage, counts as that limit.
    fn bits() -> usize;
}

/// The arrays `[u64; N]`.
pub trait Storage:
    Copy + Debug + Send + Sync + AsRef<[u64]> + AsMut<[u64]> + sealed::Array
{
}

pub(super) mod sealed {
    pub trait Array: 'static {
        const LENGTH: usize;
        const ZERO: Self;
    }
}

impl<const N: usize> sealed::Array for [u64; N] {
    const LENGTH: usize = N;
    const ZERO: Self = [0; N];
}

impl<const N: usize> Storage for [u64; N] {}

/// A [`Width`] for each `BITS` from 16 to 1024.
#[derive(Clone, Copy, Debug)]
pub struct Bits<const BITS: usize>;

/// An array's length cannot yet be computed from a generic constant, so each width is spelt out,
/// as 32 × `high` + `low`.
macro_rules! widths {
    ([$($high:literal)+] $lows:tt) => { $(widths!(@row $high $lows);)+ };
    (@row $high:literal [$($low:literal)+]) => {$(
        #[doc(hidden)]
        impl Width for Bits<{ 32 * $high + $low }> {
            type Storage = [u64; usize::div_ceil(32 * $high + $low, 64)];

            #[inline(always)]
            fn bits() -> usize {
                32 * $high + $low
            }
        }
    )+};
}

#[allow(clippy::erasing_op, clippy::identity_op, reason = "one formula for all widths")]
const _: () = {
    widths!([0] [16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32]);
    widths!(
        [1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31]
        [1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32]
    );
};
