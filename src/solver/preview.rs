//! The first evaluation of a step, made early so that its length can still change.

use super::kernels::Equations;
use super::{Point, Polynomial, Stepper};
use crate::linalg::lanes::{self, Kernel, Lanes};
use crate::scalar::RealField;
use crate::system::System;

impl<T: RealField> Stepper<T> {
    /// Evaluates the system along the Taylor series of the `last` step, and writes the Legendre
    /// coefficients of the values to `polynomial`. They decay much as those of the step will.
    #[inline(never)]
    pub fn preview(
        &mut self,
        system: &mut System<'_, T>,
        from: &Point<T>,
        last: &Polynomial<T>,
        h: T,
    ) {
        lanes::run(Preview { stepper: self, system, from, last, h });
    }
}

struct Preview<'r, 'a, T: RealField> {
    stepper: &'r mut Stepper<T>,
    system: &'r mut System<'a, T>,
    from: &'r Point<T>,
    last: &'r Polynomial<T>,
    h: T,
}

impl<T: RealField> Kernel<T> for Preview<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<T>>(self) {
        if const { V::UNROLL } && self.stepper.workspace.widths() == (16, 16) {
            self.evaluate::<V, 16>()
        } else {
            self.evaluate::<V, 0>()
        }
    }
}

impl<T: RealField> Preview<'_, '_, T> {
    #[inline(always)]
    fn evaluate<V: Lanes<T>, const WIDTH: usize>(self) {
        let Stepper { workspace, polynomial, .. } = self.stepper;
        polynomial.h = self.h.clone();
        let mut equations = Equations::<T, V, WIDTH>::new(workspace, self.from, self.h);
        equations.follow_taylor_series(self.last);
        self.system.at_stages(&mut equations.stages(0));
        equations.turn_values();
        equations.project_values(polynomial);
    }
}
