//! `hbvm ensemble`.

use std::ops::{ControlFlow, Range};

use hbvm::ensemble::{Ensemble, Member, Outcome as MemberOutcome, perturb};
use hbvm::scalar::{format, to_f64};
use hbvm::{FormulaError, RealField};
use serde_json::json;

use crate::arguments;
use crate::chart::{self, Chart, Style, logarithmic};
use crate::ensemble_file::EnsembleFile;
use crate::setup::{Source, check_distinct, count};
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, table};

pub fn command(arguments: arguments::Ensemble) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    check_distinct(&[source.path(), Some(&arguments.out), arguments.plot.as_deref()])?;
    in_precision!(source.precision(&arguments.method)?, run(&source, &arguments))
}

/// The members of one ensemble.
struct Members<'s, T> {
    source: &'s Source,
    state: Vec<T>,
    /// The parameters that are perturbed in place of the state, and their values.
    varied: (&'s [String], Vec<T>),
    size: T,
    seed: u64,
}

impl<T: RealField> Members<'_, T> {
    fn get(&self, index: usize) -> Member<'static, T> {
        if self.varied.0.is_empty() {
            return Member::new(perturb(&self.state, self.size.clone(), self.seed, index));
        }
        let mut problem = self.source.problem.clone();
        let values = perturb(&self.varied.1, self.size.clone(), self.seed, index);
        let mut member = || -> Result<_, FormulaError> {
            self.varied
                .0
                .iter()
                .zip(&values)
                .try_for_each(|(name, value)| problem.set(name, &format(value)))?;
            Ok(Member::new(problem.initial::<T>()?).with_system(self.source.system_of(&problem)?))
        };
        // Parameters that make a constant undefined give a start that is refused, and so recorded.
        member().unwrap_or_else(|_| Member::new(vec![T::from_subset(&f64::NAN); self.state.len()]))
    }
}

fn run<T: RealField>(source: &Source, arguments: &arguments::Ensemble) -> Outcome {
    let (start, end): (T, T) = source.span(&arguments.problem)?;
    let builder =
        source.builder(&arguments.method, &arguments.stepping, end.clone() - start.clone())?;
    let values = arguments
        .vary
        .iter()
        .map(|name| source.problem.parameter(name))
        .collect::<Result<_, _>>()?;
    let members = Members {
        source,
        state: source.problem.initial()?,
        varied: (&arguments.vary, values),
        size: source.number("perturb", &Some(arguments.perturb.clone()))?.unwrap_or_else(T::zero),
        seed: count("--seed", &arguments.seed, 0)?,
    };
    let total = count("--members", &arguments.members, 1)? as usize;
    // Settings that every member would fail on are bad arguments.
    let has_energy = builder.clone().start(start.clone(), &members.state)?.energy().is_some();
    let (step, problem) = (&arguments.stepping, &source.problem);
    let settings = json!([
        [source.builtin.is_some(), problem.source(), problem.overrides(), arguments.vary],
        [
            source.precision(&arguments.method)?.name(),
            format(&start),
            format(&end),
            format(&members.size),
            members.seed
        ],
        [
            arguments.method.k,
            arguments.method.s,
            step.step,
            step.steps,
            step.tol,
            step.solver,
            step.inner,
            step.guess
        ],
    ]);
    let settings = format!("x{:08x}", crc32fast::hash(settings.to_string().as_bytes()));
    let mut ensemble = Ensemble::new(builder, start.clone(), end).samples(count(
        "--samples",
        &arguments.samples,
        1,
    )? as usize);
    if let Some(threads) = &arguments.threads {
        ensemble = ensemble.threads(count("--threads", threads, 1)? as usize);
    }
    ensemble.run([], |_| ControlFlow::Break(()))?;

    let workers = Workers::new(arguments.mpi)?;
    if !workers.is_root() {
        return workers.run(&ensemble, 0..0, &members, |_| ControlFlow::Break(()));
    }
    let times = if has_energy { ensemble.times() } else { Vec::new() };
    let mut file =
        EnsembleFile::open(&arguments.out, problem.variables(), &times, settings, arguments.resume);
    // Even if there is no file, the other ranks must be told that there is no work.
    let indices = file.as_ref().map_or(total, |file| file.members)..total;
    let bar = progress(Some(total as u64)).with_position(indices.start as u64);
    workers.run(&ensemble, indices, &members, |outcome| {
        bar.inc(1);
        if let Ok(Err(stop)) = file.as_mut().map(|file| file.add(&outcome)) {
            file = Err(stop);
        }
        if file.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    drop(bar);
    summarise(&file?, &start, &times, arguments)
}

fn summarise<T: RealField>(
    file: &EnsembleFile<T>,
    start: &T,
    times: &[T],
    arguments: &arguments::Ensemble,
) -> Outcome {
    let [means, deviations] = [file.energy.means(), file.energy.deviations()]
        .map(|values| values.iter().map(to_f64).collect::<Vec<_>>());
    let history: Vec<_> = times.iter().zip(means.into_iter().zip(deviations)).collect();
    if let Some(path) = &arguments.plot {
        let elapsed = |time: &T| to_f64(&(time.clone() - start.clone())).abs();
        let points: Vec<_> = history
            .iter()
            .map(|(time, (mean, deviation))| (elapsed(time), mean.abs(), *deviation))
            .collect();
        let title = format!(
            "{}: energy error of {} members",
            arguments.problem.problem,
            file.energy.count()
        );
        let mut chart =
            Chart::new(title, logarithmic("elapsed time t"), logarithmic("relative energy error"));
        chart.add("deviation", Style::Line, points.iter().map(|point| (point.0, point.2)));
        chart.add("|mean|", Style::Line, points.iter().map(|point| (point.0, point.1)));
        if let [first, .., last] = &points[..] {
            chart.add(
                "slope of √t",
                Style::Guide,
                [first.0, last.0].map(|t| (t, last.2 * (t / last.0).sqrt())),
            );
        }
        chart::save(path, &[chart])?;
    }
    if arguments.json {
        let entries = history.iter().map(|(time, (mean, deviation))| json!({ "t": format(*time), "mean": mean, "deviation": deviation }));
        print(
            json!({ "members": file.members, "failures": file.failures, "energy_error": entries.collect::<Vec<_>>() }),
        )?;
    } else {
        let header = history
            .first()
            .map(|_| ["t", "mean energy error", "deviation"].map(String::from).to_vec());
        let rows = history.iter().map(|(time, (mean, deviation))| {
            vec![format(*time), format!("{mean:.2e}"), format!("{deviation:.2e}")]
        });
        print(format!(
            "{} members, of which {} failed\n{}",
            file.members,
            file.failures,
            table(header.into_iter().chain(rows))
        ))?;
    }
    match file.failures {
        0 => Ok(()),
        failures => Err(Stop::Failed(format!(
            "{failures} members failed; the status column of {} says why",
            arguments.out
        ))),
    }
}

enum Workers {
    Threads,
    #[cfg(feature = "mpi")]
    Ranks(hbvm::ensemble::Cluster),
}

impl Workers {
    fn new(use_mpi: bool) -> Outcome<Self> {
        match use_mpi {
            false => Ok(Self::Threads),
            #[cfg(feature = "mpi")]
            true => hbvm::ensemble::Cluster::join()
                .map(Self::Ranks)
                .ok_or_else(|| Stop::Failed("MPI did not start".into())),
            #[cfg(not(feature = "mpi"))]
            true => Err(Stop::refused("--mpi needs a build with `--features cli,mpi`")),
        }
    }

    fn is_root(&self) -> bool {
        match self {
            Self::Threads => true,
            #[cfg(feature = "mpi")]
            Self::Ranks(cluster) => cluster.is_root(),
        }
    }

    fn run<T: RealField>(
        &self,
        ensemble: &Ensemble<'static, T>,
        indices: Range<usize>,
        members: &Members<'_, T>,
        sink: impl FnMut(MemberOutcome<T>) -> ControlFlow<()>,
    ) -> Outcome {
        match self {
            Self::Threads => Ok(ensemble.run(indices.map(|index| members.get(index)), sink)?),
            #[cfg(feature = "mpi")]
            Self::Ranks(cluster) => {
                Ok(ensemble.run_on(cluster, indices, |index| members.get(index), sink)?)
            }
        }
    }
}
