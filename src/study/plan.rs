//! Which runs a study makes.

use std::borrow::Borrow;
use std::fmt::{self, Display};

use super::problem::{Problem, Setting};
use super::runs::{Grid, Reference};
use super::{Cell, Report, Setup};
use crate::scalar::{RealField, precision_bits};
use crate::{Error, Hbvm, InputError, IntoSystem};

/// The significant bits of a precision, and the problem in it.
type Opened<'a> = (usize, Result<Box<dyn Problem + 'a>, InputError>);

/// One precision of a study.
pub(crate) struct Rung<'a> {
    name: String,
    open: Box<dyn Fn() -> Opened<'a> + Send + Sync + 'a>,
    /// Whether a problem that this precision cannot state is a finding, and not the caller's error.
    may_fail: bool,
}

impl<'a> Rung<'a> {
    pub fn new(name: String, open: impl Fn() -> Opened<'a> + Send + Sync + 'a) -> Self {
        Self { name, open: Box::new(open), may_fail: true }
    }

    fn of_type<T: RealField, E: Display>(
        name: String,
        make: impl Fn() -> Result<Setup<'a, T>, E> + Send + Sync + 'a,
    ) -> Self {
        Self::new(name, move || {
            let problem = make().map(|setup| Box::new(setup) as _).map_err(cannot_be_stated);
            (precision_bits::<T>() + 1, problem)
        })
    }
}

pub(crate) fn cannot_be_stated(error: impl Display) -> InputError {
    InputError::out_of_range("the problem", format!("cannot be stated: {error}"))
}

/// How far a study has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The name of the present run's precision.
    pub precision: &'a str,
    /// Its method; `None` if it is adaptive.
    pub method: Option<Hbvm>,
    /// Its number of fixed steps; `None` if it is adaptive.
    pub steps: Option<u64>,
    /// Whether it makes the reference.
    pub is_reference: bool,
    /// The share of it that is done. Each run begins with zero.
    pub share: f64,
}

/// A problem in several precisions, and the methods and steps to try.
#[derive(Default)]
#[must_use]
pub struct Study<'a> {
    precisions: Vec<Rung<'a>>,
    reference: Option<Rung<'a>>,
    grid: Grid,
}

impl<'a> Study<'a> {
    /// A study with no precision yet.
    pub fn new() -> Self {
        Self::default()
    }

    #[cfg(feature = "runtime")]
    pub(crate) fn of(precisions: Vec<Rung<'a>>, reference: Rung<'a>) -> Self {
        Self { precisions, reference: Some(reference), grid: Grid::default() }
    }

    /// Adds the problem in the scalar type `T`, from the time `start` and `state` to `end`. The
    /// widest type gives the reference, unless there is [one of its own](Self::reference_with).
    pub fn precision<T: RealField, Kind>(
        mut self,
        name: impl Into<String>,
        system: impl IntoSystem<'a, T, Kind>,
        start: T,
        end: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Self {
        let setup = Setup::new(system, start, end, state);
        let precision = Rung::of_type(name.into(), move || Ok::<_, Error>(setup.clone()));
        self.precisions.push(Rung { may_fail: false, ..precision });
        self
    }

    /// Adds a precision whose problem is made anew before each use, so that `make` can select a
    /// [width at run time](crate::scalar::float::Width). If it fails, as where a constant overflows
    /// `T`, or gives another problem than the reference's, that is recorded as a failed run.
    pub fn precision_with<T: RealField, E: Display>(
        mut self,
        name: impl Into<String>,
        make: impl Fn() -> Result<Setup<'a, T>, E> + Send + Sync + 'a,
    ) -> Self {
        self.precisions.push(Rung::of_type(name.into(), make));
        self
    }

    /// Sets a precision that serves only for the reference. If it is some bits wider than all
    /// others, each of them gets a measured error.
    pub fn reference_with<T: RealField, E: Display>(
        mut self,
        name: impl Into<String>,
        make: impl Fn() -> Result<Setup<'a, T>, E> + Send + Sync + 'a,
    ) -> Self {
        self.reference = Some(Rung::of_type(name.into(), make));
        self
    }

    /// Sets the methods. The default is HBVM(2s,s) for s = 2, 4, 8 and 16, and further k for s = 2
    /// at one step. With none, there are only the adaptive runs.
    pub fn methods(mut self, methods: impl IntoIterator<Item = Hbvm>) -> Self {
        self.grid.methods = Some(methods.into_iter().collect());
        self
    }

    /// Sets the numbers of steps. By default they start from the adaptive run's, and double until
    /// the error stops falling or a run would be slow.
    pub fn steps(mut self, steps: impl IntoIterator<Item = u64>) -> Self {
        self.grid.steps = Some(steps.into_iter().collect());
        self
    }

    /// Makes all runs, and an adaptive one in each precision. A run that fails is recorded.
    ///
    /// # Errors
    /// If there is no precision, if their times or initial states differ by more than rounding, or
    /// if the reference run fails.
    pub fn run(&self) -> Result<Report, Error> {
        self.run_with(|_| {})
    }

    /// The same, and shows `progress` each cell as it is finished.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_with(&self, mut progress: impl FnMut(&Cell)) -> Result<Report, Error> {
        self.run_all(&mut |_| {}, &mut progress)
    }

    /// The same, and calls `progress` up to a hundred times within each run.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_with_progress(
        &self,
        mut progress: impl FnMut(Progress<'_>),
    ) -> Result<Report, Error> {
        self.run_all(&mut progress, &mut |_| {})
    }

    fn run_all(
        &self,
        progress: &mut dyn FnMut(Progress<'_>),
        finished: &mut dyn FnMut(&Cell),
    ) -> Result<Report, Error> {
        if self.grid.steps.iter().flatten().any(|&steps| steps == 0) {
            return Err(InputError::out_of_range("a number of steps", "must be at least 1").into());
        }
        let widths = self.precisions.iter().map(|precision| ((precision.open)().0, precision));
        let Some((widest_bits, widest)) = widths.max_by_key(|(bits, _)| *bits) else {
            return Err(InputError::out_of_range("a study", "needs at least one precision").into());
        };
        let judge = self.reference.as_ref().unwrap_or(widest);
        let outline = (judge.open)().1?.outline();
        let open = |precision: &Rung<'a>| {
            let (bits, problem) = (precision.open)();
            (
                bits,
                problem.and_then(|problem| {
                    problem.outline().check_against(&outline).map(|()| problem)
                }),
            )
        };
        for precision in self.precisions.iter().filter(|precision| !precision.may_fail) {
            open(precision).1?;
        }

        let (bits, problem) = (judge.open)();
        let mut problem = problem?;
        problem.tighten(bits.saturating_sub(widest_bits));
        let now = Progress {
            precision: &judge.name,
            method: None,
            steps: None,
            is_reference: true,
            share: 0.0,
        };
        let reference =
            Reference::new(&*problem, bits, &mut |share| progress(Progress { share, ..now }))?;

        let mut cells = Vec::new();
        for precision in &self.precisions {
            let (bits, problem) = open(precision);
            let mut run = |fixed: Option<(Hbvm, u64)>| {
                let (method, steps) = fixed.unzip();
                let now = Progress {
                    precision: &precision.name,
                    method,
                    steps,
                    is_reference: false,
                    ..now
                };
                let setting = fixed
                    .map_or(Setting::Adaptive, |(method, steps)| Setting::Fixed(method, steps));
                let outcome = match &problem {
                    Ok(problem) => {
                        problem.run(setting, &mut |share| progress(Progress { share, ..now }))
                    }
                    Err(error) => Err(error.clone().into()),
                };
                let outcome = outcome.map(|run| reference.judge(run));
                let found = outcome.as_ref().ok().map(|run| (run.error, run.statistics.steps));
                let cell = Cell { precision: precision.name.clone(), bits, method, steps, outcome };
                finished(&cell);
                cells.push(cell);
                found
            };
            let (floor, steps) =
                run(None).unwrap_or((0.0, reference.run.measurement.statistics.steps));
            if let Ok(problem) = &problem {
                let cost = |method, steps| problem.cost(method, steps);
                self.grid.explore(cost, floor, steps, |method, steps| {
                    Some(run(Some((method, steps)))?.0)
                });
            }
        }
        Ok(Report {
            cells,
            reference_precision: judge.name.clone(),
            reference_state: reference.run.measurement.state,
            reference_error: reference.error,
        })
    }
}

impl fmt::Debug for Study<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.precisions.iter().map(|precision| &precision.name).collect();
        formatter
            .debug_struct("Study")
            .field("precisions", &names)
            .field("reference", &self.reference.as_ref().map(|precision| &precision.name))
            .field("methods", &self.grid.methods)
            .field("steps", &self.grid.steps)
            .finish()
    }
}
