//! A star in a cubic galactic potential.

use crate::scalar::integer;
use crate::{RealField, Separable, system::Stages};

/// U = (x² + y²)/2 + x²y − y³/3.
#[derive(Clone, Debug)]
pub(super) struct HenonHeiles;

impl<T: RealField> Separable<T> for HenonHeiles {
    fn degrees_of_freedom(&self) -> usize {
        2
    }

    fn potential(&self, _t: T, q: &[T]) -> T {
        let (xx, yy) = (q[0].clone() * q[0].clone(), q[1].clone() * q[1].clone());
        (xx.clone() + yy.clone()) / integer(2) + q[1].clone() * (xx - yy / integer(3))
    }

    #[inline(always)]
    fn force(&self, _t: T, q: &[T], force: &mut [T]) {
        let (x, y) = (q[0].clone(), q[1].clone());
        force[0] = -(x.clone() + x.clone() * (y.clone() + y.clone()));
        force[1] = (y.clone() * y.clone() - x.clone() * x) - y;
    }

    #[inline(always)]
    fn force_at_stages(&self, mut stages: Stages<'_, T>) {
        stages.for_each_sized::<2>(
            #[inline(always)]
            |t, q, force| self.force(t, q, force),
        );
    }
}
