//! Running the members on the ranks of an MPI job.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator as World;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::runner::message_of;
use super::{Ensemble, Member, Outcome, schedule, wire};
use crate::scalar::RealField;
use crate::{Error, InputError};

const ROOT: i32 = 0;
/// The tags of a rank's replies. A member that could not be made comes with the reason as its
/// failure.
const RAN: i32 = 0;
const NOT_MADE: i32 = 1;

/// This process's part in an MPI job, which ends when this is dropped. If a panic drops it, the
/// whole job is aborted, since the other ranks would wait for ever.
///
/// One thread at a time can use it. That must be the one that joined, unless MPI allows others.
pub struct Cluster {
    /// `None` only while it is dropped.
    universe: Mutex<Option<Universe>>,
    /// The only thread that may call MPI, if there is such a limit.
    only_thread: Option<ThreadId>,
    rank: i32,
    size: i32,
}

impl Cluster {
    /// Initialises MPI. That works once in a process, and gives `None` afterwards. So does an MPI
    /// that allows no threads at all, since a rank that is alone runs its members on them.
    pub fn join() -> Option<Self> {
        let (universe, granted) = mpi::initialize_with_threading(Threading::Serialized)?;
        let (rank, size) = (universe.world().rank(), universe.world().size());
        let only_thread = (granted < Threading::Serialized).then(|| thread::current().id());
        let universe = Mutex::new(Some(universe));
        (granted >= Threading::Funneled).then_some(Self { universe, only_thread, rank, size })
    }

    /// Whether this is the process that hands out members and receives their outcomes.
    pub fn is_root(&self) -> bool {
        self.rank == ROOT
    }

    pub(crate) fn is_alone(&self) -> bool {
        self.size == 1
    }

    fn is_on_its_thread(&self) -> bool {
        self.only_thread.is_none_or(|only| only == thread::current().id())
    }

    /// Lets `work` call MPI, if this thread may do so now.
    fn with_world<R>(&self, work: impl FnOnce(&World) -> Result<R, Error>) -> Result<R, Error> {
        let universe = self.universe.try_lock().ok().filter(|_| self.is_on_its_thread());
        let Some(universe) = universe.as_deref().and_then(Option::as_ref) else {
            let requirement = "is in use, or this MPI serves only the thread that joined it";
            return Err(InputError::out_of_range("the cluster", requirement).into());
        };
        work(&universe.world())
    }

    /// Checks that all ranks give the same `settings`, such as the text of a problem file that
    /// each has read for itself. Every rank must call this.
    ///
    /// # Errors
    /// On every rank, if any differs from the root. Also if this thread may not use the cluster.
    pub fn agree(&self, settings: &str) -> Result<(), Error> {
        self.with_world(|world| agree(world, settings))
    }
}

fn agree(world: &World, settings: &str) -> Result<(), Error> {
    let root = world.process_at_rank(ROOT);
    let (mut length, mut roots) = (settings.len() as u64, settings.as_bytes().to_vec());
    root.broadcast_into(&mut length);
    roots.resize(length as usize, 0);
    root.broadcast_into(&mut roots[..]);
    let mut differs = vec![0u8; world.size() as usize];
    world.all_gather_into(&u8::from(roots != settings.as_bytes()), &mut differs[..]);
    let Some(rank) = differs.iter().position(|&differs| differs != 0) else { return Ok(()) };
    let requirement = format!("must be the same on all ranks, but differ on rank {rank}");
    Err(InputError::out_of_range("the problem and its settings", requirement).into())
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let universe = self.universe.get_mut().unwrap_or_else(PoisonError::into_inner).take();
        match universe {
            Some(universe) if !self.is_on_its_thread() => std::mem::forget(universe),
            Some(universe) if thread::panicking() => universe.world().abort(1),
            _ => {}
        }
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cluster").field("rank", &self.rank).finish()
    }
}

impl<'a, T: RealField> Ensemble<'a, T> {
    /// Runs the members `member(index)` for each of `indices`. Every rank must call this.
    ///
    /// Only the root's `indices` and `sink` are used. It hands out an index whenever a rank is
    /// free, and runs members itself only if it is alone. Numbers travel as exact decimal text.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the ranks' settings differ; only
    /// [`Cluster::agree`] can compare what their systems are made from. On the root, also if
    /// `member` panics on another rank. `sink` has then had all the outcomes before that one.
    pub fn run_on(
        &self,
        cluster: &Cluster,
        indices: impl IntoIterator<Item = usize>,
        member: impl Fn(usize) -> Member<'a, T>,
        sink: impl FnMut(Outcome<T>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        // First, so that the check fails on every rank or on none.
        cluster.agree(&self.fingerprint())?;
        self.check()?;
        if cluster.is_alone() {
            self.run(indices.into_iter().map(member), sink)
        } else if cluster.is_root() {
            cluster.with_world(|world| hand_out(world, indices, sink))
        } else {
            cluster.with_world(|world| {
                self.serve(world, member);
                Ok(())
            })
        }
    }

    fn serve(&self, world: &World, member: impl Fn(usize) -> Member<'a, T>) {
        let root = world.process_at_rank(ROOT);
        while let [place, index] = root.receive_vec::<u64>().0[..] {
            let (tag, outcome) = match catch_unwind(AssertUnwindSafe(|| member(index as usize))) {
                Ok(member) => (RAN, self.run_member(place as usize, member)),
                Err(panic) => {
                    let (rank, message) = (world.rank(), message_of(&*panic));
                    let mut outcome = Outcome::at_start(place as usize, T::zero(), Vec::new());
                    outcome.failure = Some(format!("{index} panicked on rank {rank}: {message}"));
                    (NOT_MADE, outcome)
                }
            };
            root.send_with_tag(wire::encode(&outcome).as_bytes(), tag);
        }
    }
}

fn hand_out<T: RealField>(
    world: &World,
    indices: impl IntoIterator<Item = usize>,
    mut sink: impl FnMut(Outcome<T>) -> ControlFlow<()>,
) -> Result<(), Error> {
    let free = RefCell::new((1..world.size()).collect::<Vec<_>>());
    let (not_made, mut reason) = (RefCell::new(BTreeMap::new()), None);
    let submit = |place: usize, index: usize| {
        let rank = free.borrow_mut().pop().expect("no more members are out than ranks");
        world.process_at_rank(rank).send(&[place as u64, index as u64][..]);
    };
    let receive = || {
        let (bytes, status) = world.any_process().receive_vec::<u8>();
        free.borrow_mut().push(status.source_rank());
        let mut outcome = wire::decode(&String::from_utf8_lossy(&bytes));
        if status.tag() == NOT_MADE {
            not_made.borrow_mut().extend(outcome.failure.take().map(|why| (outcome.index, why)));
        }
        outcome
    };
    schedule::in_order(indices, world.size() as usize - 1, submit, receive, |outcome| {
        reason = not_made.borrow_mut().remove(&outcome.index);
        if reason.is_some() { ControlFlow::Break(()) } else { sink(outcome) }
    });
    (1..world.size()).for_each(|rank| world.process_at_rank(rank).send::<[u64]>(&[]));
    reason.map_or(Ok(()), |reason| Err(InputError::out_of_range("making member", reason).into()))
}
