//! Power series of tiny arguments, and the tables that make arguments tiny.

use std::iter::successors;

use super::fixed::{Constant, Fixed, LONGEST};
use crate::scalar::float::limbs;

/// The bits that one level of a table takes off an argument. Each one more doubles its memory and
/// the time to make it.
const LEVEL_BITS: usize = 7;

/// c₀ − c₁x + c₂x² − …, whose coefficients are below 1 and never rise.
pub struct Series {
    coefficients: Vec<Constant>,
    /// For each of them, the zeros that follow its point.
    zeros: Vec<usize>,
}

impl Series {
    /// It ends at the first coefficient that is zero.
    pub fn new(coefficients: impl Iterator<Item = Constant>) -> Self {
        let with_zeros = |c: Constant| {
            let first = c.0.iter().rposition(|&limb| limb != 0)?;
            Some((c, 64 * (LONGEST - 2 - first) + c.0[first].leading_zeros() as usize))
        };
        let (coefficients, zeros) = coefficients.map_while(with_zeros).unzip();
        Self { coefficients, zeros }
    }

    /// With the inverse factorials of `first`, `first` + `step` and so on.
    pub fn of_factorials(first: usize, step: usize) -> Self {
        let all = successors(Some((Constant::almost_one(), 1)), |&(c, n)| Some((c.over(n), n + 1)));
        Self::new(all.map(|(c, _)| c).skip(first).step_by(step))
    }

    /// For x from 0 to 2^−`gain`.
    pub fn sum<const N: usize>(&self, x: &Fixed<N>, gain: usize) -> Fixed<N> {
        let mut sum = Fixed::new(0, 0);
        self.horner(&mut sum.0[..N - 1], x.digits(), gain);
        sum
    }

    /// Each term takes only the limbs that lie between its leading zeros and the end of the result,
    /// so the average product costs a third of a full one.
    #[inline(never)]
    fn horner(&self, sum: &mut [u64], x: &[u64], gain: usize) {
        let length = sum.len();
        let is_felt = |&(n, zeros): &(usize, &usize)| zeros + n * gain < 64 * length;
        for n in (0..self.zeros.iter().enumerate().take_while(is_felt).count()).rev() {
            let (start, end) = (n * gain / 64, length - self.zeros[n] / 64);
            let coefficient = &self.coefficients[n].0[LONGEST - 1 - length + start..];
            STEPS[end - start - 1](&mut sum[start..], x, coefficient);
        }
    }
}

/// Replaces the first `N` limbs of `sum` by `coefficient` − `sum` × `x`.
fn step<const N: usize>(sum: &mut [u64], x: &[u64], coefficient: &[u64]) {
    let (sum, mut product) = (&mut sum[..N], [0; N]);
    limbs::short_product(sum, &x[x.len() - N..], [0; 3], &mut product);
    limbs::difference(sum, &coefficient[..N], &product);
}

type Step = fn(&mut [u64], &[u64], &[u64]);

macro_rules! steps {
    ($($n:literal)+) => { [$(step::<$n>),+] };
}
static STEPS: [Step; LONGEST - 1] = steps!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18);

/// A function at the multiples of 2⁻⁷, of 2⁻¹⁴ and so on.
pub struct Table<V, const LEVELS: usize>([Vec<V>; LEVELS]);

impl<V, const LEVELS: usize> Table<V, LEVELS> {
    /// The leading bits of an argument that it covers.
    pub const BITS: usize = LEVEL_BITS * LEVELS;

    /// For a function that turns sums into products, so that an entry costs one `product`. `series`
    /// finds it up to 2^−gain.
    pub fn new(series: impl Fn(&Constant, usize) -> V, product: fn(&V, &V) -> V) -> Self {
        Self(std::array::from_fn(|level| {
            let (place, count) = (LEVEL_BITS * (level + 1), (1 << LEVEL_BITS) - 1);
            let mut entries = Vec::with_capacity(count);
            entries.push(series(&Fixed::new(0, 1 << (64 - place)), place));
            for last in 0..count - 1 {
                entries.push(product(&entries[last], &entries[0]));
            }
            entries
        }))
    }

    /// Clears the leading bits of a fraction, and gives the entries whose product stands for them.
    pub fn take_from<const N: usize>(&self, x: &mut Fixed<N>) -> [Option<&V>; LEVELS] {
        let first = x.0[N - 2];
        x.0[N - 2] &= u64::MAX >> Self::BITS;
        std::array::from_fn(|level| {
            let multiple = first << (LEVEL_BITS * level) >> (64 - LEVEL_BITS);
            self.0[level].get((multiple as usize).checked_sub(1)?)
        })
    }
}
