//! The processes that share a series: MPI ranks, or this one alone.

use std::fmt;

use crate::{Error, Result};

/// MPI's launchers announce the number of ranks in one of these.
const MPI_SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

/// Slurm sets this for MPI ranks, but also for independent tasks with an output each.
const SLURM_SIZE_VARIABLE: &str = "SLURM_STEP_NUM_TASKS";

/// The processes that share a series. The default is this one alone.
///
/// Every rank makes the same call to [`invert`](crate::invert()), on the thread that joined.
#[derive(Clone)]
pub struct Ranks {
    rank: usize,
    size: usize,
    /// The ranks on this machine, which share its memory.
    pub(crate) neighbours: usize,
    #[cfg(feature = "mpi")]
    universe: Option<std::sync::Arc<mpi::environment::Universe>>,
}

impl Default for Ranks {
    fn default() -> Self {
        Self {
            rank: 0,
            size: 1,
            neighbours: 1,
            #[cfg(feature = "mpi")]
            universe: None,
        }
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.size)
    }
}

fn is_launched() -> bool {
    MPI_SIZE_VARIABLES
        .iter()
        .chain([&SLURM_SIZE_VARIABLE])
        .filter_map(|name| std::env::var(name).ok()?.parse::<usize>().ok())
        .any(|size| size > 1)
}

impl Ranks {
    /// Joins the ranks that `mpirun` or `srun` started with this process, if there are any. That
    /// needs the feature `mpi`, and can be done once; MPI ends when the last clone is dropped.
    pub fn join() -> Result<Self> {
        if is_launched() { Self::start() } else { Ok(Self::default()) }
    }

    /// This process's number. Rank 0 writes the result.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Waits for every rank, and fails on all if `outcome` is a failure on any.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let all_well = self.all(outcome.is_ok());
        if outcome.is_ok() && !all_well {
            return Err(Error::Ranks(format!("rank {} stops, as another has failed", self.rank)));
        }
        outcome
    }

    /// This rank's part of a list: a run of neighbours, so that it reads one span of time and each
    /// epoch starts from the one before.
    pub(crate) fn share<'a, T>(&self, items: &'a [T]) -> &'a [T] {
        &items[items.len() * self.rank / self.size..items.len() * (self.rank + 1) / self.size]
    }
}

#[cfg(not(feature = "mpi"))]
impl Ranks {
    fn start() -> Result<Self> {
        if MPI_SIZE_VARIABLES.iter().any(|name| std::env::var_os(name).is_some()) {
            let cause =
                "this build cannot share work among MPI ranks; install it with `--features mpi`";
            return Err(Error::Ranks(cause.to_owned()));
        }
        Ok(Self::default())
    }

    fn all(&self, well: bool) -> bool {
        well
    }

    /// Replaces every rank's flags with rank 0's.
    pub(crate) fn broadcast(&self, _flags: &mut [bool]) {}

    /// Every rank's bytes, one after another.
    pub(crate) fn gather(&self, own: Vec<u8>) -> Vec<u8> {
        own
    }
}

#[cfg(feature = "mpi")]
mod with_mpi {
    use std::sync::Arc;
    use std::time::Duration;

    use mpi::collective::SystemOperation;
    use mpi::traits::{Communicator, CommunicatorCollectives, Root};

    use super::Ranks;
    use crate::{Error, Result};

    impl Ranks {
        pub(super) fn start() -> Result<Self> {
            let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
                .ok_or_else(|| Error::Ranks("cannot start MPI a second time".to_owned()))?;
            let world = universe.world();
            let neighbours = world.split_shared(0).size() as usize;
            Ok(Self {
                rank: world.rank() as usize,
                size: world.size() as usize,
                neighbours,
                universe: Some(Arc::new(universe)),
            })
        }

        pub(super) fn all(&self, well: bool) -> bool {
            let Some(universe) = &self.universe else { return well };
            let world = universe.world();
            // A blocking wait would spin, and take a core from the ranks that are still working.
            let mut barrier = world.immediate_barrier();
            while let Err(pending) = barrier.test() {
                barrier = pending;
                std::thread::sleep(Duration::from_millis(5));
            }
            let mut all = 0_u8;
            world.all_reduce_into(&u8::from(well), &mut all, SystemOperation::min());
            all == 1
        }

        /// Replaces every rank's flags with rank 0's.
        pub(crate) fn broadcast(&self, flags: &mut [bool]) {
            if let Some(universe) = &self.universe {
                universe.world().process_at_rank(0).broadcast_into(flags);
            }
        }

        /// Every rank's bytes, one after another.
        pub(crate) fn gather(&self, own: Vec<u8>) -> Vec<u8> {
            let Some(universe) = &self.universe else { return own };
            let (world, mut all) = (universe.world(), Vec::new());
            for rank in 0..self.size {
                let (sender, mut length) = (world.process_at_rank(rank as i32), own.len());
                sender.broadcast_into(&mut length);
                let mut part = if rank == self.rank { own.clone() } else { vec![0; length] };
                // An empty vector's address is 1, which Open MPI takes for MPI_IN_PLACE.
                if length > 0 {
                    sender.broadcast_into(&mut part[..]);
                }
                all.append(&mut part);
            }
            all
        }
    }
}
