//! Exponentials, logarithms and powers.

use once_cell::race::OnceBox;

use super::fixed::{Constant, Extended, Fixed, LARGEST_EXPONENT, LONGEST};
use super::series::{Series, Table};
use crate::scalar::elementary;
use crate::scalar::float::kernels::Head;

/// e⁻ˣ, which unlike eˣ is a fraction.
type Decays = Table<Constant, 3>;

/// The bits that a term of the logarithm gains: the table's, less one for a rough estimate.
const LN_GAIN: usize = Decays::BITS - 1;

struct Tables {
    ln_2: Constant,
    decays: Decays,
    /// e⁻ˣ.
    decay: Series,
    /// ln(1 + x)/x.
    ln: Series,
}

fn tables() -> &'static Tables {
    static TABLES: OnceBox<Tables> = OnceBox::new();
    TABLES.get_or_init(|| {
        let decay = Series::of_factorials(0, 1);
        Box::new(Tables {
            ln_2: Constant::from_digits(elementary::ln_2_digits),
            decays: Table::new(|x, gain| decay.sum(x, gain), Fixed::times),
            decay,
            ln: Series::new((1..=64 * LONGEST / LN_GAIN).map(|n| Constant::almost_one().over(n))),
        })
    })
}

fn multiply<const N: usize>(x: &mut Fixed<N>, factors: &[Option<&Constant>]) {
    factors.iter().flatten().for_each(|factor| *x = x.times(factor));
}

/// f from ½ to 1 and n, where eˣ = 2ⁿf.
fn split_exp<const N: usize>(x: &Extended<N>) -> (Fixed<N>, i32) {
    let (tables, mut rest) = (tables(), x.size());
    let mut n = -rest.reduce(&tables.ln_2);
    if !x.head.is_negative {
        rest.reflect(&tables.ln_2);
        n = 1 - n;
    }
    let factors = tables.decays.take_from(&mut rest);
    let mut fraction = tables.decay.sum(&rest, Decays::BITS);
    multiply(&mut fraction, &factors);
    (fraction, n)
}

pub fn exp<const N: usize>(x: &Extended<N>) -> Option<Extended<N>> {
    let (fraction, n) = split_exp(x);
    fraction.normalized(n, false)
}

pub fn exp_m1<const N: usize>(x: &Extended<N>) -> Option<Extended<N>> {
    let ((mut difference, n), mut one) = (split_exp(x), Fixed::<N>::new(1, 0));
    difference.scale(n.min(0));
    one.scale(-n.max(0));
    difference.subtract(&one);
    difference.normalized(n.max(0), false)
}

/// With x = 2ⁿm, and y just below ln m, it is n ln 2 + y + ln(me⁻ʸ).
pub fn ln<const N: usize>(x: &Extended<N>) -> Option<Extended<N>> {
    if x.head.is_negative {
        return None;
    }
    let (tables, mut excess) = (tables(), x.fraction);
    // The margin is far above the error of any logarithm in f64, and far below the table's step.
    let estimate = (2.0 * excess.estimate()).ln() - f64::EPSILON.sqrt();
    let steps = (estimate * f64::from(1 << Decays::BITS)) as u64;
    let mut sum = Fixed::new(0, steps << (64 - Decays::BITS));
    multiply(&mut excess, &tables.decays.take_from(&mut { sum }));
    excess.scale(1);
    excess.0[N - 1] -= 1;
    sum.add(&tables.ln.sum(&excess, LN_GAIN).times(&excess));
    sum.add_multiple(&tables.ln_2, x.head.exponent - 1);
    sum.normalized(0, false)
}

pub fn ln_1p<const N: usize>(x: &Extended<N>) -> Option<Extended<N>> {
    let mut sum = Fixed::new(1, 0);
    sum.add_multiple(&x.size(), if x.head.is_negative { -1 } else { 1 });
    ln(&sum.normalized(0, false)?)
}

/// The guard limb takes the logarithm's error times y.
pub fn powf<const N: usize>(x: &Extended<N>, y: &Extended<N>) -> Option<Extended<N>> {
    let Extended { fraction, head } = ln(x)?;
    let Head { exponent, is_negative } = head.times(y.head);
    let product = fraction.times(&y.fraction).normalized(exponent, is_negative);
    exp(&product.filter(|_| exponent <= LARGEST_EXPONENT)?)
}
