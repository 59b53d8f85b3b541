//! Running the members on the ranks of an MPI job.

use std::cell::RefCell;
use std::fmt;
use std::ops::ControlFlow;

use mpi::environment::Universe;
use mpi::traits::{Communicator, Destination, Source};

use super::{Ensemble, Member, Outcome, schedule};
use crate::scalar::{RealField, exact, format, parse};
use crate::{Error, Statistics};

const ROOT: i32 = 0;

/// This process's part in an MPI job, which ends when this is dropped.
pub struct Cluster(Universe);

impl Cluster {
    /// Initialises MPI. That works once in a process, and gives `None` afterwards.
    pub fn join() -> Option<Self> {
        mpi::initialize().map(Self)
    }

    /// Whether this is the process that hands out members and receives their outcomes.
    pub fn is_root(&self) -> bool {
        self.0.world().rank() == ROOT
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cluster").field("rank", &self.0.world().rank()).finish()
    }
}

impl<'a, T: RealField> Ensemble<'a, T> {
    /// Runs the members `member(index)` for each of `indices`. Every rank must call this.
    ///
    /// Only the root's `indices` and `sink` are used. It hands out an index whenever a rank is
    /// free, and runs members itself only if it is alone. Numbers travel as exact decimal text.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_on(
        &self,
        cluster: &Cluster,
        indices: impl IntoIterator<Item = usize>,
        member: impl Fn(usize) -> Member<'a, T>,
        sink: impl FnMut(Outcome<T>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.check()?;
        let world = cluster.0.world();
        if world.size() == 1 {
            return self.run(indices.into_iter().map(member), sink);
        }
        if !cluster.is_root() {
            let root = world.process_at_rank(ROOT);
            while let [place, index] = root.receive_vec::<u64>().0[..] {
                root.send(
                    encode(&self.run_member(place as usize, member(index as usize))).as_bytes(),
                );
            }
            return Ok(());
        }

        let free = RefCell::new((1..world.size()).collect::<Vec<_>>());
        let submit = |place: usize, index: usize| {
            let rank = free.borrow_mut().pop().expect("no more members are out than ranks");
            world.process_at_rank(rank).send(&[place as u64, index as u64][..]);
        };
        let receive = || {
            let (bytes, status) = world.any_process().receive_vec::<u8>();
            free.borrow_mut().push(status.source_rank());
            decode(&String::from_utf8_lossy(&bytes))
        };
        schedule::in_order(indices, world.size() as usize - 1, submit, receive, sink);
        (1..world.size()).for_each(|rank| world.process_at_rank(rank).send::<[u64]>(&[]));
        Ok(())
    }
}

/// A line of counts, three of numbers, and the failure if there is one.
fn encode<T: RealField>(outcome: &Outcome<T>) -> String {
    let Statistics { steps, rejections, iterations, evaluations, jacobians } = outcome.statistics;
    let mut lines = vec![format!(
        "{} {steps} {rejections} {iterations} {evaluations} {jacobians}",
        outcome.index
    )];
    let ends = [outcome.time.clone(), outcome.energy_error.clone()];
    for values in [&ends[..], &outcome.state, &outcome.energy_history] {
        lines.push(values.iter().map(format).collect::<Vec<_>>().join(" "));
    }
    lines.extend(outcome.failure.clone());
    lines.join("\n")
}

fn decode<T: RealField>(text: &str) -> Outcome<T> {
    let mut lines = text.splitn(5, '\n');
    let mut words = || lines.next().unwrap_or_default().split_whitespace();
    let counts: Vec<u64> = words().flat_map(str::parse).collect();
    let [ends, state, energy_history]: [Vec<T>; 3] = std::array::from_fn(|_| {
        words().map(|word| parse(word).unwrap_or_else(|_| exact(f64::NAN))).collect()
    });
    let (&[index, steps, rejections, iterations, evaluations, jacobians], [time, energy_error]) =
        (&counts[..], &ends[..])
    else {
        unreachable!("every rank runs the same program");
    };
    Outcome {
        index: index as usize,
        failure: lines.next().map(String::from),
        time: time.clone(),
        state,
        energy_error: energy_error.clone(),
        energy_history,
        statistics: Statistics { steps, rejections, iterations, evaluations, jacobians },
    }
}
