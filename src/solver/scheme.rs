//! One sweep of the iteration: which kernels take the system's values to the next stages.

use std::ops::Range;

use super::convergence::Change;
use super::kernels::{Equations, Narrow, Outcome};
use super::{Correction, Linearization};
use crate::linalg::lanes::Lanes;
use crate::method::NodalTables;
use crate::scalar::{RealField, is_one_word};
use crate::system::System;

/// How a sweep gets from the system's values to the next stages.
pub(super) enum Scheme<'r, T: RealField> {
    /// The fixed-point iteration in one product, where k is near s.
    Nodal(&'r NodalTables<T>),
    /// Through γ: by a Newton-type solver, or else by the fixed-point iteration.
    Modal(Option<&'r mut Linearization<T>>),
}

/// What gives a sweep its values.
pub(super) struct Source<'s, 'r, 'a, T: RealField> {
    pub system: &'s mut System<'a, T>,
    pub correction: &'s mut Option<&'r mut dyn Correction<T>>,
    /// Whether q is moved before p′ is evaluated. Only the nodal scheme can do that.
    pub alternates: bool,
    /// Whether a preview has left the values at these stages.
    pub is_previewed: bool,
}

impl<T: RealField> Source<'_, '_, '_, T> {
    #[inline(always)]
    fn evaluate<V: Lanes<T>, const WIDTH: usize>(
        &mut self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        floors: &[T],
    ) {
        if !self.is_previewed {
            self.system.at_stages(&mut equations.stages(0));
        }
        if let Some(correction) = self.correction {
            correction.apply(self.system, equations.tables, equations.stages(0), floors);
        }
    }
}

/// The arithmetic of a sweep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arithmetic {
    /// On increments, whose rounding errors shrink with them.
    Incremental,
    /// From γ itself in extended precision, which wipes out the errors of the early increments.
    Recomputed { overshoots: bool },
}

impl<T: RealField> Scheme<'_, T> {
    /// Takes in the values of a seed, if it `has_values`, and says how the first sweep computes.
    #[inline(always)]
    pub fn start<V: Lanes<T>, const WIDTH: usize>(
        &self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        has_values: bool,
    ) -> Arithmetic {
        match self {
            _ if !has_values => {}
            Self::Nodal(nodal) => {
                equations.recompute_nodally(nodal, 0..equations.scales.len(), false);
                equations.turn_values();
            }
            Self::Modal(_) => {
                equations.project_seed();
                return Arithmetic::Recomputed { overshoots: false };
            }
        }
        Arithmetic::Incremental
    }

    /// Evaluates the system, and moves the stages to suit the values: in `f64` if there is `narrow`
    /// memory, and that will do.
    #[inline(always)]
    pub fn sweep<V: Lanes<T>, const WIDTH: usize>(
        &mut self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        mut source: Source<'_, '_, '_, T>,
        narrow: Option<&mut Narrow<T>>,
        arithmetic: Arithmetic,
        floors: &[T],
    ) -> Change<T> {
        let rows = equations.scales.len();
        if let (Self::Modal(matrix), Arithmetic::Recomputed { .. }) = (&self, arithmetic) {
            equations.recompute_stages(matrix.is_some());
        }
        let mut known = None;
        if let (Self::Nodal(nodal), true) = (&self, source.alternates) {
            for half in 0..2 {
                let rows = half * (rows / 2)..(half + 1) * (rows / 2);
                if half == 1 || !source.is_previewed {
                    source.system.field.half_at_stages(half, &mut equations.stages(rows.start));
                }
                move_nodally(equations, nodal, rows, arithmetic);
            }
        } else {
            source.evaluate(equations, floors);
            if const { !is_one_word::<T>() }
                && let (Some(narrow), Arithmetic::Incremental) = (narrow, arithmetic)
            {
                match equations.move_narrowly(narrow, floors) {
                    Outcome::Done(change) => return change,
                    Outcome::NeedsWide(change) => known = change,
                }
            }
            match self {
                Self::Nodal(nodal) => move_nodally(equations, nodal, 0..rows, arithmetic),
                Self::Modal(matrix) => move_modally(equations, matrix.as_deref_mut(), arithmetic),
            }
        }
        if let Self::Nodal(_) = self {
            equations.turn_values();
        }
        known.unwrap_or_else(
            #[inline(always)]
            || equations.change(floors),
        )
    }

    /// That of a Newton-type solver.
    #[inline(always)]
    pub fn matrix(&mut self) -> Option<&mut Linearization<T>> {
        match self {
            Self::Nodal(_) => None,
            Self::Modal(matrix) => matrix.as_deref_mut(),
        }
    }

    /// Brings γ up to date after narrow sweeps, before it is recomputed or the step `is_done`.
    #[inline(always)]
    pub fn catch_up<V: Lanes<T>, const WIDTH: usize>(
        &self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        narrow: Option<&mut Narrow<T>>,
        is_done: bool,
    ) {
        if const { is_one_word::<T>() }
            || !narrow.is_some_and(|narrow| std::mem::take(&mut narrow.is_ahead))
        {
            return;
        }
        match self {
            Self::Nodal(nodal) if is_done => equations.conclude_nodally(nodal),
            // It recomputes from the values, and needs no γ.
            Self::Nodal(_) => {}
            Self::Modal(_) => equations.conclude_modally(),
        }
    }
}

#[inline(always)]
fn move_nodally<T: RealField, V: Lanes<T>, const WIDTH: usize>(
    equations: &mut Equations<'_, T, V, WIDTH>,
    nodal: &NodalTables<T>,
    rows: Range<usize>,
    arithmetic: Arithmetic,
) {
    match arithmetic {
        Arithmetic::Incremental => equations.move_nodally(nodal, rows),
        Arithmetic::Recomputed { overshoots } => {
            equations.recompute_nodally(nodal, rows, overshoots)
        }
    }
}

#[inline(always)]
fn move_modally<T: RealField, V: Lanes<T>, const WIDTH: usize>(
    equations: &mut Equations<'_, T, V, WIDTH>,
    matrix: Option<&mut Linearization<T>>,
    arithmetic: Arithmetic,
) {
    match arithmetic {
        Arithmetic::Incremental => equations.update_residual(matrix.is_some()),
        Arithmetic::Recomputed { .. } => equations.recompute_residual(),
    }
    let increments = matrix.map(|matrix| matrix.solve(equations.residual, equations.form));
    equations.advance(increments)
}
