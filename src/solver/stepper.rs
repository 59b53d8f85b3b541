//! The iteration that solves a step.

use std::ops::Range;

use super::convergence::{Convergence, Ending, Verdict};
use super::iterate::Iterate;
use super::kernels::{Equations, Narrow, Seed, Workspace};
use super::refinement::Refinement;
use super::scheme::{Scheme, Source};
use super::sweeps::Sweeps;
use super::{Correction, Linearization, Point, Polynomial, Scales, Statistics};
use crate::linalg::lanes::{self, Kernel, Lanes};
use crate::method::{Basis, Hbvm, StageTables};
use crate::scalar::{RealField, is_one_word, is_wide};
use crate::system::{Course, Shape, System};
use crate::{Failure, InputError};

/// One attempt at a step.
pub(crate) struct Attempt<'r, 'a, T: RealField> {
    pub system: &'r mut System<'a, T>,
    pub from: &'r Point<T>,
    pub h: T,
    /// Factored for `h`; `None` for the fixed-point iteration.
    pub linearization: Option<&'r mut Linearization<T>>,
    pub correction: Option<&'r mut dyn Correction<T>>,
    pub seed: Seed<'r, T>,
    /// The fewest and the most sweeps.
    pub sweeps: Range<usize>,
    /// A relative increment at which to stop. It has no effect unless it exceeds ε.
    pub tolerance: T,
    pub statistics: &'r mut Statistics,
}

/// Solves steps, and holds the result of the last.
#[derive(Clone, Debug)]
pub(crate) struct Stepper<T: RealField> {
    pub(super) workspace: Workspace<T>,
    /// Only if `T` is wide.
    narrow: Option<Narrow<T>>,
    pub(super) refinement: Option<Box<Refinement<T>>>,
    pub end: Point<T>,
    pub polynomial: Polynomial<T>,
    pub ending: Ending,
    pub scales: Scales<T>,
    /// Whether a sweep of the fixed-point iteration moves q before it evaluates p′. Where H is
    /// nearly a function of q plus one of p, that does the work of two.
    alternates: bool,
}

impl<T: RealField> Stepper<T> {
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Self {
        let workspace = Workspace::new(system, method);
        let is_wanted = const { !is_one_word::<T>() } && Refinement::<T>::pays_for(method, false);
        let refinement = if is_wanted { Refinement::new(system, method) } else { None };
        // What the first step is sure to need belongs to the start, so that steps allocate nothing.
        match refinement {
            Some(_) => _ = workspace.tables.exact(system.form().is_second_order()),
            None => _ = workspace.tables.nodal(),
        }
        Self {
            scales: Scales::new(system, workspace.tables.underflow_scale.clone()),
            workspace,
            narrow: is_wide::<T>().then(|| Narrow::new(system.size(), method.k())),
            refinement,
            end: Point::new(T::zero(), vec![T::zero(); system.dimension()]),
            polynomial: Polynomial::zeros(system.size(), method.s()),
            ending: Ending::default(),
            alternates: false,
        }
    }

    /// Alternates between q and p from now on, if the system and the scalar allow that.
    pub fn try_alternating(&mut self, system: &mut System<'_, T>) -> bool {
        // A wider scalar has narrow sweeps in place of that, or carries derivatives.
        self.alternates = is_one_word::<T>()
            && self.tables().nodal().is_some()
            && system.shape() != Shape::Separable
            && system.field.split_in_halves();
        self.alternates
    }

    pub fn stop_alternating(&mut self) {
        self.alternates = false;
    }

    #[inline(always)]
    pub fn tables(&self) -> &StageTables<T> {
        &self.workspace.tables
    }

    /// The last step's end and polynomial, with what is needed to measure it.
    #[inline(always)]
    pub fn result(&mut self) -> (&Point<T>, &Polynomial<T>, &StageTables<T>, &mut Scales<T>) {
        (&self.end, &self.polynomial, &self.workspace.tables, &mut self.scales)
    }

    pub fn basis(&self) -> &Basis<T> {
        &self.tables().basis
    }

    #[inline]
    pub fn set_k(&mut self, k: usize) {
        if k != self.tables().method.k() {
            self.workspace.set_method(self.tables().method.with_k(k));
            let k = self.tables().method.k();
            self.narrow.iter_mut().for_each(|narrow| narrow.set_k(k));
            self.refinement.iter_mut().for_each(|refinement| refinement.set_k(k));
        }
    }

    /// Solves a step into `end` and `polynomial`, and returns the sweeps that it took.
    #[inline(never)]
    pub fn solve(&mut self, mut attempt: Attempt<'_, '_, T>) -> Result<usize, Failure> {
        if const { !is_one_word::<T>() }
            && self.refines(attempt.linearization.is_some())
            && let Some(mut refinement) = self.refinement.take()
        {
            let refined = refinement.solve(self, &mut attempt);
            self.refinement = Some(refinement);
            if let Some(sweeps) = refined {
                return Ok(sweeps);
            }
        }
        lanes::run(Solve { stepper: self, attempt })
    }

    /// Whether its steps are solved in `f64`, and then refined.
    #[inline(always)]
    pub fn refines(&self, is_newton_type: bool) -> bool {
        (const { !is_one_word::<T>() })
            && self.refinement.is_some()
            && Refinement::<T>::pays_for(self.tables().method, is_newton_type)
    }

    /// Gives a [`linear`](System::linear) system the Jacobians of the last step, which began at `from`.
    /// `times` are those at which its ends count, if not their own.
    #[inline]
    pub fn linearise(
        &self,
        from: &Point<T>,
        times: Option<&[T; 2]>,
        linear: &mut System<'_, T>,
    ) -> Result<(), InputError> {
        let [start, end] = times.map_or([&from.time.high, &self.end.time.high], <[T; 2]>::each_ref);
        linear.linearised().follow(&Course {
            h: &self.polynomial.h,
            ends: [(start, &from.state), (end, &self.end.state)],
            times: self.workspace.times(),
            stages: self.workspace.stages(),
            nodes: self.tables().nodes.row(0),
        })
    }
}

struct Solve<'s, 'r, 'a, T: RealField> {
    stepper: &'s mut Stepper<T>,
    attempt: Attempt<'r, 'a, T>,
}

impl<T: RealField> Kernel<T> for Solve<'_, '_, '_, T> {
    type Output = Result<usize, Failure>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self) -> Self::Output {
        let is_default =
            self.stepper.workspace.widths() == (16, 16) && self.attempt.linearization.is_none();
        if const { V::UNROLL } && is_default {
            self.iterate::<V, 16>()
        } else {
            // The compiler's time grows faster than a function's length.
            V::apart(
                #[inline(always)]
                || self.iterate::<V, 0>(),
            )
        }
    }
}

impl<T: RealField> Solve<'_, '_, '_, T> {
    /// A known `WIDTH` is only for the fixed-point iteration.
    #[inline(always)]
    fn iterate<V: Lanes<T>, const WIDTH: usize>(self) -> Result<usize, Failure> {
        let Attempt {
            system,
            from,
            h,
            linearization,
            mut correction,
            seed,
            sweeps: allowed,
            tolerance,
            statistics,
        } = self.attempt;
        let Stepper { workspace, narrow, end, polynomial, ending, scales, alternates, .. } =
            self.stepper;
        let mut equations = Equations::<T, V, WIDTH>::new(workspace, from, h);
        equations.clear();
        let (method, steps) = (equations.tables.method, statistics.steps);
        let is_newton_type = WIDTH == 0 && linearization.is_some();
        let scheme = match (!is_newton_type).then(|| equations.tables.nodal()).flatten() {
            Some(nodal) => Scheme::Nodal(nodal),
            _ if WIDTH != 0 => unreachable!("the default method has nodal tables"),
            _ => Scheme::Modal(linearization),
        };
        let is_plain_iteration = is_wide::<T>() && !is_newton_type && correction.is_none();
        let narrow = narrow.as_mut().filter(|_| is_plain_iteration);
        let alternates = const { is_one_word::<T>() } && *alternates;

        let is_previewed = matches!(seed, Seed::Previewed);
        let has_values = equations.seed(seed, is_newton_type);
        let mut convergence =
            Convergence::new(method.s(), steps, is_newton_type, has_values, tolerance);
        scales.forget_floors();
        let mut sweeps =
            Sweeps::start(&mut equations, (scheme, narrow), (steps, allowed.start), has_values);
        let verdict = loop {
            let is_previewed = is_previewed && sweeps.count == 0;
            let source = Source { system, correction: &mut correction, alternates, is_previewed };
            let verdict = match sweeps.next(&mut equations, source, scales.floors()) {
                Some(change) => convergence.judge(change),
                None => Verdict::Continue,
            };
            match verdict {
                Verdict::Converged if sweeps.may_end() => break verdict,
                Verdict::Diverged | Verdict::NonFinite => break verdict,
                _ if sweeps.count >= allowed.end => break Verdict::Diverged,
                Verdict::Rescale => {
                    let iterate = Iterate::of(&equations, sweeps.narrow.as_deref());
                    // A correction adds modes that the Jacobian does not show, and that may pass for noise.
                    convergence.has_settled =
                        iterate.rescale(scales, system, sweeps.scheme.matrix(), statistics)
                            && correction.is_none();
                }
                _ => {}
            }
            sweeps.prepare(&mut equations, verdict == Verdict::Recompute);
        };

        *ending = convergence.ending();
        statistics.iterations += sweeps.count as u64;
        statistics.evaluations += (sweeps.count * method.k()) as u64;
        match verdict {
            Verdict::Converged => {
                sweeps.conclude(&mut equations, polynomial);
                if equations.finish(end) { Ok(sweeps.count) } else { Err(Failure::NonFinite) }
            }
            Verdict::Diverged if is_newton_type => Err(Failure::NewtonDiverged),
            Verdict::Diverged => Err(Failure::FixedPointDiverged),
            _ => Err(Failure::NonFinite),
        }
    }
}
