//! Many runs, from listed starts and parameters, on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use hbvm::runtime::{self, Number};
use pyo3::prelude::*;

use crate::background::{Watch, in_background, new_thread};
use crate::course::{Course, Record, Rows, Summary, Tally};
use crate::errors::{Fault, Outcome, guarded};
use crate::numbers::{Given, Numbers, read};
use crate::task::Task;

/// What Python asks for. Each member has a start, unless the task's will do, and a value for each name.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Plan {
    count: usize,
    starts: Option<Vec<Vec<Given>>>,
    names: Vec<String>,
    values: Vec<Vec<String>>,
    times: Vec<Given>,
    periods: Vec<u64>,
    threads: Option<usize>,
}

/// The members one after another. What one has not reached is NaN.
#[derive(Default, IntoPyObject)]
pub struct Members {
    /// The last good time and state of each.
    points: Numbers,
    /// Its rows are the samples.
    record: Record,
    /// That of each occurrence.
    event_members: Vec<usize>,
    event_names: Vec<String>,
    stoppers: Vec<Option<usize>>,
    failures: Vec<Option<String>>,
    summaries: Vec<Option<Summary>>,
}

impl Members {
    fn append(&mut self, other: Self) {
        let index = self.failures.len();
        self.event_members.extend(other.record.events.iter().map(|_| index));
        self.points.append(other.points);
        self.record.states.append(other.record.states);
        self.record.events.extend(other.record.events);
        self.record.event_times.append(other.record.event_times);
        self.record.event_states.append(other.record.event_states);
        if self.event_names.is_empty() {
            self.event_names = other.event_names;
        }
        self.stoppers.extend(other.stoppers);
        self.failures.extend(other.failures);
        self.summaries.extend(other.summaries);
    }
}

struct Ensemble {
    task: runtime::Task,
    plan: Plan,
    rows: Rows,
    not_a_number: Number,
}

impl Ensemble {
    fn start(&self, index: usize) -> Outcome<(Course, Number)> {
        let (mut task, plan) = (self.task.clone(), &self.plan);
        for (name, value) in plan.names.iter().zip(plan.values.get(index).into_iter().flatten()) {
            task.set_value(name, value)?;
        }
        if let Some(start) = plan.starts.as_ref().and_then(|starts| starts.get(index)) {
            task.set_initial(read(&task, start)?);
        }
        let tally = Tally::new(plan.periods.clone());
        Ok((Course::new(task.start()?, tally, self.rows.clone()), task.span()?.1))
    }

    /// Only an exception is an error. Any other failure is the member's own.
    fn member(&self, index: usize, watch: &Watch) -> Outcome<Members> {
        let mut member =
            Members { stoppers: vec![None], summaries: vec![None], ..Members::default() };
        let outcome = self.start(index).and_then(|(mut course, end)| {
            let outcome = course.advance(&end, || !watch.is_cancelled());
            member.points.extend([course.run.time()].into_iter().chain(course.run.state()));
            (member.stoppers[0], member.summaries[0]) = (course.stopper, Some(course.summary()));
            (member.event_names, member.record) =
                (course.run.event_names().to_vec(), course.record);
            outcome
        });
        member.failures.push(match outcome {
            Ok(_) => None,
            Err(Fault::Refused(reason) | Fault::Run(reason)) => Some(reason),
            Err(raised) => return Err(raised),
        });
        let size = self.task.problem().variables().len();
        let lists = [
            (&mut member.points, size + 1),
            (&mut member.record.states, size * self.plan.times.len()),
        ];
        for (list, length) in lists {
            list.extend((list.count()..length).map(|_| self.not_a_number.clone()));
        }
        Ok(member)
    }

    /// Runs members until none is left.
    fn take_members(&self, next: &AtomicUsize, watch: &Watch) -> Outcome<Vec<(usize, Members)>> {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let indices = indices.take_while(|&index| index < self.plan.count && !watch.is_cancelled());
        let run = |index| Ok((index, self.member(index, watch).inspect(|_| watch.count_one())?));
        guarded(|| indices.map(run).collect()).inspect_err(|_| watch.cancel())
    }

    fn run(&self, watch: &Watch) -> Outcome<Members> {
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let threads = self.plan.threads.unwrap_or_else(cores).min(self.plan.count);
        let next = AtomicUsize::new(0);
        let work = || self.take_members(&next, watch);
        let shares: Outcome<Vec<_>> = thread::scope(|scope| {
            // If the system has no more threads to give, fewer will do.
            let others = (1..threads).map_while(|_| new_thread().spawn_scoped(scope, work).ok());
            let others: Vec<_> = others.collect();
            let others = others.into_iter().map(|other| other.join().expect("its work is guarded"));
            [work()].into_iter().chain(others).collect()
        });
        let mut finished: Vec<_> = shares?.into_iter().flatten().collect();
        finished.sort_unstable_by_key(|(index, _)| *index);
        let mut members = Members::default();
        finished.into_iter().for_each(|(_, member)| members.append(member));
        Ok(members)
    }
}

#[pyfunction]
pub fn ensemble(
    py: Python<'_>,
    task: &Task,
    plan: Plan,
    progress: Option<Bound<'_, PyAny>>,
) -> Outcome<Members> {
    let task = task.0.clone();
    in_background(py, progress, move |watch| {
        let rows = Rows::of(&task, Some(&plan.times))?;
        let not_a_number = Number::from(f64::NAN).in_precision(task.precision()?);
        Ensemble { task, plan, rows, not_a_number }.run(watch)
    })
}
