//! Newtonian gravity.

use std::array::from_fn;

use crate::{RealField, Separable, system::Stages};

/// One body around a fixed unit mass, in the plane.
#[derive(Clone, Debug)]
pub(super) struct Kepler;

impl<T: RealField> Separable<T> for Kepler {
    fn degrees_of_freedom(&self) -> usize {
        2
    }

    fn potential(&self, _t: T, q: &[T]) -> T {
        -T::one() / (q[0].clone() * q[0].clone() + q[1].clone() * q[1].clone()).sqrt()
    }

    #[inline(always)]
    fn force(&self, _t: T, q: &[T], force: &mut [T]) {
        let (x, y) = (q[0].clone(), q[1].clone());
        let square = x.clone() * x.clone() + y.clone() * y.clone();
        let pull = -T::one() / (square.clone() * square.sqrt());
        (force[0], force[1]) = (pull.clone() * x, pull * y);
    }

    #[inline(always)]
    fn force_at_stages(&self, mut stages: Stages<'_, T>) {
        stages.for_each_sized::<2>(
            #[inline(always)]
            |t, q, force| self.force(t, q, force),
        );
    }
}

/// Point masses in space. The coordinates are x, y and z of each body in turn.
#[derive(Clone, Debug)]
pub(super) struct Bodies<T> {
    masses: Vec<T>,
    /// The coordinates of the two bodies of each pair, and G times their masses.
    pairs: Vec<([usize; 6], T)>,
}

impl<T: RealField> Bodies<T> {
    pub fn new(gravitational_constant: T, masses: Vec<T>) -> Self {
        let mut pairs = Vec::new();
        // The first body comes last, so that its large force is added to the sum of the small.
        for j in (0..masses.len()).rev() {
            for i in j + 1..masses.len() {
                let strength =
                    gravitational_constant.clone() * masses[i].clone() * masses[j].clone();
                pairs.push((from_fn(|n| 3 * [i, j][n / 3] + n % 3), strength));
            }
        }
        Self { masses, pairs }
    }
}

/// The vector from the first body of a pair to the second, and its squared length.
#[inline(always)]
fn separation<T: RealField>([x, y, z, u, v, w]: [T; 6]) -> ([T; 3], T) {
    let (x, y, z) = (u - x, v - y, w - z);
    let square = x.clone() * x.clone() + y.clone() * y.clone() + z.clone() * z.clone();
    ([x, y, z], square)
}

/// Adds to the forces on the two bodies of a pair.
#[inline(always)]
fn add_attraction<T: RealField>(strength: &T, positions: [T; 6], forces: [T; 6]) -> [T; 6] {
    let ([x, y, z], square) = separation(positions);
    let pull = strength.clone() / (square.clone() * square.sqrt());
    let (x, y, z) = (pull.clone() * x, pull.clone() * y, pull * z);
    let [a, b, c, d, e, f] = forces;
    [a + x.clone(), b + y.clone(), c + z.clone(), d - x, e - y, f - z]
}

impl<T: RealField> Separable<T> for Bodies<T> {
    fn degrees_of_freedom(&self) -> usize {
        3 * self.masses.len()
    }

    fn mass(&self, coordinate: usize) -> T {
        self.masses[coordinate / 3].clone()
    }

    fn potential(&self, _t: T, q: &[T]) -> T {
        self.pairs.iter().fold(T::zero(), |sum, (places, strength)| {
            sum - strength.clone() / separation(places.map(|i| q[i].clone())).1.sqrt()
        })
    }

    fn force(&self, _t: T, q: &[T], force: &mut [T]) {
        force.fill(T::zero());
        for (places, strength) in &self.pairs {
            let pick = |values: &[T]| from_fn(|n| values[places[n]].clone());
            let forces = add_attraction(strength, pick(q), pick(force));
            places.iter().zip(forces).for_each(|(&i, value)| force[i] = value);
        }
    }

    #[inline(always)]
    fn force_at_stages(&self, mut stages: Stages<'_, T>) {
        stages.clear();
        for (places, strength) in &self.pairs {
            stages.update(
                *places,
                *places,
                #[inline(always)]
                |_t, positions, forces| add_attraction(strength, positions, forces),
            );
        }
    }
}
