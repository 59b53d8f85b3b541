//! The factors of I − B ⊗ A, by whichever method suits the profile of A.
//!
//! B is a square of side `count`. The unknowns that belong to a row of A lie together, so the
//! matrix is as sparse as A.

use super::pivoted::PivotedLu;
use super::profile::{Layout, Profile, SPARSE_ENTRY};
use super::supernodal::SupernodalLu;
use super::supernodes::Supernodes;
use super::{Band, BandLu};
use crate::scalar::RealField;

/// From this size on, a dense matrix is factored faster in blocks.
const BLOCKED_SIZE: usize = 64;
/// The time of a multiply-add in dense and in sparse factors, over that in a band. Measured for 600
/// unknowns, and for lattices of 10⁴ to 10⁵ sites.
const DENSE_TIME: f64 = 0.25;
const SPARSE_TIME: f64 = 2.0;

/// The entries of a column are in the units of different components, so their sizes cannot be
/// compared. Only the diagonal has no unit. It is the pivot unless it has cancelled to below this
/// share of the identity, which no mode that decays or oscillates makes it do.
const SOUND_PIVOT: f64 = 1.0 / 16.0;

/// The entries that exchanges of rows may bring, over those foreseen. It only bounds the memory: a
/// lattice of 2500 sites whose whole diagonal is zero stays within it, as a test shows.
const MOST_FILL: usize = 16;

#[derive(Clone, Debug)]
pub(crate) enum Lu<T> {
    Band(BandLu<T>),
    /// With other factors, if these found no pivot for the last matrix.
    Supernodal(Box<SupernodalLu<T>>, Option<Box<PivotedLu<T>>>),
}

/// What an [`Lu`] takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub entries: u128,
    /// In the multiply-adds of a band that take as long.
    pub factor: f64,
    pub solve: f64,
}

/// Whether the factors fill a large square.
fn is_dense(band: Band) -> bool {
    band.size >= BLOCKED_SIZE && band.with_fill().height() == band.size
}

impl Effort {
    pub fn of(profile: &Profile, count: usize) -> Self {
        match &profile.layout {
            Layout::Band(band) => {
                let band = band.in_blocks(count);
                let [size, lower, upper] = [band.size, band.lower, band.upper].map(|n| n as f64);
                let multiply_adds = size * (lower * (lower + upper)).min(size * size / 3.0);
                let entries = band.with_fill().entries();
                let factor = multiply_adds * if is_dense(band) { DENSE_TIME } else { 1.0 };
                Self { entries, factor, solve: entries as f64 }
            }
            Layout::Sparse(pattern) => {
                let entries = pattern.fill * count.pow(2) as u128;
                let factor = pattern.multiply_adds * count.pow(3) as f64 * SPARSE_TIME;
                Self { entries, factor, solve: (SPARSE_ENTRY * entries) as f64 }
            }
        }
    }
}

impl<T: RealField> Lu<T> {
    pub fn new(profile: &Profile, count: usize) -> Self {
        let mut lu = Self::with_partial_pivoting(profile, count);
        match &mut lu {
            Self::Band(lu) => lu.sound_pivot = SOUND_PIVOT,
            Self::Supernodal(lu, _) => lu.sound_pivot = SOUND_PIVOT,
        }
        lu
    }

    fn with_partial_pivoting(profile: &Profile, count: usize) -> Self {
        let shape = match &profile.layout {
            Layout::Band(band) => match band.in_blocks(count) {
                band if is_dense(band) => Supernodes::dense(band.size),
                band => return Self::Band(BandLu::new(band)),
            },
            Layout::Sparse(pattern) => Supernodes::new(pattern, count),
        };
        Self::Supernodal(Box::new(SupernodalLu::new(shape)), None)
    }

    /// `b` is stored by columns. False if the matrix is singular or not finite.
    #[inline(never)]
    pub fn factor(&mut self, (profile, a): (&Profile, &[T]), b: &[T]) -> bool {
        let count = b.len().isqrt();
        match self {
            Self::Band(lu) => lu.factor(|lu| {
                fill(
                    profile,
                    a,
                    (b, count),
                    #[inline(always)]
                    |i, j, x| *lu.entry(i, j) = x,
                )
            }),
            Self::Supernodal(lu, pivoted) => {
                let is_done = lu.factor(|lu| {
                    fill(
                        profile,
                        a,
                        (b, count),
                        #[inline(always)]
                        |i, j, x| *lu.entry(i, j) = x,
                    )
                });
                *pivoted = None;
                if !is_done && matches!(profile.layout, Layout::Sparse(_)) {
                    let mut columns = vec![Vec::new(); profile.size * count];
                    fill(profile, a, (b, count), |i, j, x| columns[j].push((i, x)));
                    let most_entries = MOST_FILL * lu.entries();
                    *pivoted = PivotedLu::new(&columns, lu.sound_pivot, most_entries).map(Box::new);
                }
                is_done || pivoted.is_some()
            }
        }
    }

    /// Overwrites `x` with the matrix's inverse times `x`.
    #[inline]
    pub fn solve(&mut self, x: &mut [T]) {
        match self {
            Self::Band(lu) => lu.solve(x),
            Self::Supernodal(_, Some(lu)) => lu.solve(x),
            Self::Supernodal(lu, None) => lu.solve(x),
        }
    }
}

/// Every profile holds the diagonal.
#[inline(always)]
fn fill<T: RealField>(
    profile: &Profile,
    a: &[T],
    (b, count): (&[T], usize),
    mut set: impl FnMut(usize, usize, T),
) {
    profile.cells().for_each(|(row, column, position)| {
        for (j, b) in (column * count..).zip(b.chunks_exact(count)) {
            for (i, b) in (row * count..).zip(b) {
                let identity = if i == j { T::one() } else { T::zero() };
                set(i, j, identity - a[position].clone() * b.clone());
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::profile::tests::{lattice, star};
    use crate::scalar::{DoubleDouble, epsilon, exact, largest_magnitude, to_f64};

    /// The largest residual of a solve, in units of ε and over the size of the solution.
    fn residual<T: RealField + Copy>(profile: &Profile, b: &[f64], diagonal: f64) -> f64 {
        let (count, b) = (b.len().isqrt(), b.iter().map(|&b| exact(b)).collect::<Vec<T>>());
        let scattered = |i: usize| exact::<T>(((i * i + 1) as f64).sin());
        let mut a: Vec<_> = (0..profile.entries() as usize).map(scattered).collect();
        (0..profile.size).for_each(|i| a[profile.position(i, i).unwrap()] += exact(diagonal));
        let mut rest: Vec<_> = (0..profile.size * count).map(scattered).collect();
        let (mut lu, mut x) = (Lu::with_partial_pivoting(profile, count), rest.clone());
        assert!(matches!(lu, Lu::Supernodal(..)));
        // The second time, its memory is no longer clean.
        assert!((0..2).all(|_| lu.factor((profile, &a), &b)));
        lu.solve(&mut x);
        for (row, column, position) in profile.cells() {
            for (i, j) in (0..b.len()).map(|place| (place % count, place / count)) {
                rest[row * count + i] += b[j * count + i] * a[position] * x[column * count + j];
            }
        }
        rest.iter_mut().zip(&x).for_each(|(rest, x)| *rest -= *x);
        assert!(rest.iter().all(T::is_finite));
        to_f64(&(largest_magnitude(&rest) / largest_magnitude(&x) / epsilon()))
    }

    /// Its diagonal is small, so rows have to be exchanged.
    const ROTATION: [f64; 4] = [0.125, 1.0, -1.0, 0.125];

    #[test]
    fn a_dense_matrix_is_solved_with_row_exchanges() {
        for (size, b) in [(64, &[1.0][..]), (131, &[1.0]), (57, &ROTATION)] {
            let (profile, bound) = (Profile::banded(size, size, size), 2.0 * size as f64);
            assert!(residual::<f64>(&profile, b, 1.0) < bound);
            assert!(residual::<DoubleDouble>(&profile, b, 1.0) < bound);
        }
    }

    #[test]
    fn a_lattice_and_a_star_are_solved() {
        for (size, entries) in [(2500, lattice(50)), (300, star(300))] {
            let profile = Profile::sparse(size, &entries, u128::MAX).unwrap();
            for b in [&[1.0][..], &ROTATION] {
                assert!(residual::<f64>(&profile, b, -8.0) < 256.0);
                assert!(residual::<DoubleDouble>(&profile, b, -8.0) < 256.0);
            }
        }
    }

    #[test]
    fn units_that_are_powers_of_two_change_no_bit() {
        let unit = |i: usize| 2f64.powi((i * i % 97) as i32 - 48);
        for profile in [Profile::banded(30, 2, 2), Profile::banded(70, 70, 70)] {
            let solve = |unit: &dyn Fn(usize) -> f64| {
                let mut a = vec![0.0; profile.entries() as usize];
                for (row, column, position) in profile.cells() {
                    // A stiff oscillation, which partial pivoting would exchange rows for.
                    let entry = 100.0 * (row as f64 - column as f64).sin();
                    a[position] = entry * unit(row) / unit(column);
                }
                let mut x: Vec<_> = (0..profile.size).map(unit).collect();
                let mut lu = Lu::new(&profile, 1);
                assert!(lu.factor((&profile, &a), &[1.0]));
                lu.solve(&mut x);
                x.iter().enumerate().map(|(i, x)| x / unit(i)).collect::<Vec<_>>()
            };
            assert_eq!(solve(&unit), solve(&|_| 1.0));
        }
    }

    #[test]
    fn a_diagonal_that_cancels_is_no_obstacle() {
        let halves = |size: usize| (0..size).step_by(2).collect::<Vec<_>>();
        for (size, entries, cancelled) in [
            (300, star(300), vec![1]),
            (2500, lattice(50), halves(2500)),
            (2500, lattice(50), (0..2500).collect()),
        ] {
            let profile = Profile::sparse(size, &entries, u128::MAX).unwrap();
            for remainder in [0.0, f64::EPSILON, 1e-12] {
                let mut a: Vec<_> =
                    (1..=profile.entries()).map(|i| ((i * i) as f64).sin()).collect();
                for place in cancelled.iter().map(|&unknown| profile.place(unknown)) {
                    a[profile.position(place, place).unwrap()] = 1.0 - remainder;
                }
                let (mut lu, mut x) = (Lu::with_partial_pivoting(&profile, 1), vec![1.0; size]);
                assert!(lu.factor((&profile, &a), &[1.0]));
                assert!(Lu::new(&profile, 1).factor((&profile, &a), &[1.0]));
                lu.solve(&mut x);
                let mut rest: Vec<_> = x.iter().map(|x| 1.0 - x).collect();
                profile.cells().for_each(|(row, column, at)| rest[row] += a[at] * x[column]);
                assert!(largest_magnitude(&rest) < 512.0 * f64::EPSILON * largest_magnitude(&x));
            }
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        let profile = Profile::sparse(40, &star(40), u128::MAX).unwrap();
        for value in [1.0, f64::NAN] {
            let mut a = vec![0.0; profile.entries() as usize];
            a[profile.position(7, 7).unwrap()] = value;
            assert!(!Lu::new(&profile, 1).factor((&profile, &a), &[1.0]));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_pattern_is_solved_within_the_memory_foreseen(
            size in 1usize..120,
            entries in prop::collection::vec((0usize..120, 0usize..120), 0..500),
            b in prop::sample::select(vec![&[1.0][..], &ROTATION]),
        ) {
            let entries: Vec<_> = entries.iter().map(|(i, j)| (i % size, j % size)).collect();
            let profile = Profile::sparse(size, &entries, u128::MAX).unwrap();
            prop_assert!(residual::<f64>(&profile, b, -32.0) < 512.0);
            let Layout::Sparse(pattern) = &profile.layout else { unreachable!() };
            prop_assert!(Supernodes::new(pattern, 1).entries as u128 <= pattern.fill);
        }
    }
}
