//! One sweep of the iteration: which kernels take the system's values to the next stages.

use std::ops::Range;

use super::convergence::Change;
use super::kernels::{Equations, Narrow, Outcome};
use super::{Correction, Linearization};
use crate::linalg::lanes::Lanes;
use crate::method::NodalTables;
use crate::scalar::RealField;
use crate::scalar::simd::own_frame;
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
    /// Whether they come in two parts, q′ and p′.
    pub alternates: bool,
    /// Whether those of the first part are there already.
    pub has_first_part: bool,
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
                own_frame!(equations.recompute_nodally(nodal, 0..equations.scales.len(), false));
                equations.turn_values();
            }
            Self::Modal(_) => {
                own_frame!(equations.project_seed());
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
        Source { system, correction, alternates, has_first_part }: Source<'_, '_, '_, T>,
        mut narrow: Option<&mut Narrow<T>>,
        arithmetic: Arithmetic,
    ) -> Change<T> {
        if let (Self::Modal(matrix), Arithmetic::Recomputed { .. }) = (&self, arithmetic) {
            own_frame!(equations.recompute_stages(matrix.is_some()));
        }
        let (parts, mut known) = (1 + usize::from(alternates), None);
        let rows = equations.scales.len() >> usize::from(alternates);
        for part in 0..parts {
            let stages = &mut equations.stages(part * rows);
            match alternates {
                _ if has_first_part && part == 0 => {}
                true => system.field.half_at_stages(part, stages),
                false => system.at_stages(stages),
            }
            if let Some(correction) = correction {
                correction.apply(system, equations.tables, equations.stages(0));
            }
            if let (Some(narrow), Arithmetic::Incremental) = (&mut narrow, arithmetic) {
                match own_frame!(equations.move_narrowly(narrow)) {
                    Outcome::Done(change) => return change,
                    Outcome::NeedsWide(change) => known = change,
                }
            }
            self.move_widely(equations, part * rows..(part + 1) * rows, arithmetic);
        }
        if let Self::Nodal(_) = self {
            equations.turn_values();
        }
        known.unwrap_or_else(
            #[inline(always)]
            || equations.change(),
        )
    }

    /// Brings γ up to date after narrow sweeps, before it is recomputed or the step `is_done`.
    #[inline(always)]
    pub fn catch_up<V: Lanes<T>, const WIDTH: usize>(
        &self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        narrow: Option<&mut Narrow<T>>,
        is_done: bool,
    ) {
        if !narrow.is_some_and(|narrow| std::mem::take(&mut narrow.is_ahead)) {
            return;
        }
        match self {
            Self::Nodal(nodal) if is_done => own_frame!(equations.conclude_nodally(nodal)),
            // It recomputes from the values, and needs no γ.
            Self::Nodal(_) => {}
            Self::Modal(_) => own_frame!(equations.conclude_modally()),
        }
    }

    /// Only the nodal scheme can take a part of the `rows`.
    #[inline(always)]
    fn move_widely<V: Lanes<T>, const WIDTH: usize>(
        &mut self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        rows: Range<usize>,
        arithmetic: Arithmetic,
    ) {
        match (self, arithmetic) {
            (Self::Nodal(nodal), Arithmetic::Incremental) => {
                own_frame!(equations.move_nodally(nodal, rows))
            }
            (Self::Nodal(nodal), Arithmetic::Recomputed { overshoots }) => {
                own_frame!(equations.recompute_nodally(nodal, rows, overshoots))
            }
            (Self::Modal(matrix), _) => {
                match arithmetic {
                    Arithmetic::Incremental => {
                        own_frame!(equations.update_residual(matrix.is_some()))
                    }
                    Arithmetic::Recomputed { .. } => own_frame!(equations.recompute_residual()),
                }
                let increments =
                    matrix.as_mut().map(|matrix| matrix.solve(equations.residual, equations.form));
                own_frame!(equations.advance(increments))
            }
        }
    }
}
