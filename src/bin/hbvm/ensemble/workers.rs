//! Where the members run: on threads, or on the ranks of an MPI job.

use std::ops::{ControlFlow, Range};

use hbvm::ensemble::Outcome as MemberOutcome;
use hbvm::runtime::{Ensemble, Number};

use crate::stop::{Outcome, Stop};

pub enum Workers {
    Threads,
    #[cfg(feature = "mpi")]
    Ranks(hbvm::ensemble::Cluster),
}

impl Workers {
    pub fn new(use_mpi: bool) -> Outcome<Self> {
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

    pub fn is_root(&self) -> bool {
        match self {
            Self::Threads => true,
            #[cfg(feature = "mpi")]
            Self::Ranks(cluster) => cluster.is_root(),
        }
    }

    /// Refuses ranks that were given different `settings`.
    #[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
    pub fn agree(&self, settings: &str) -> Outcome {
        match self {
            Self::Threads => Ok(()),
            #[cfg(feature = "mpi")]
            Self::Ranks(cluster) => cluster.agree(settings).map_err(|error| self.once(error)),
        }
    }

    /// The root reports an error that every rank has. The others leave the status to it, since
    /// `mpirun` would otherwise end it before it could speak.
    #[cfg(feature = "mpi")]
    fn once(&self, error: hbvm::Error) -> Stop {
        if self.is_root() { error.into() } else { Stop::Unheard }
    }

    pub fn run(
        &self,
        ensemble: &Ensemble,
        indices: Range<usize>,
        sink: impl FnMut(MemberOutcome<Number>) -> ControlFlow<()>,
    ) -> Outcome {
        match self {
            Self::Threads => ensemble.run(indices, sink),
            #[cfg(feature = "mpi")]
            Self::Ranks(cluster) => {
                let ran = ensemble.run_on(cluster, indices, sink);
                ran.map_err(|error| Stop::Failed(error.to_string()))?;
            }
        }
        Ok(())
    }
}
