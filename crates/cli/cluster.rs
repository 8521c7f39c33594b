//! The processes that share a series: MPI ranks, or this one alone.

use anyhow::Result;

/// Launchers announce the number of ranks in one of these.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

pub struct Cluster {
    pub rank: usize,
    pub size: usize,
    /// The ranks on this machine, which share its memory.
    pub neighbours: usize,
    #[cfg(feature = "mpi")]
    universe: Option<mpi::environment::Universe>,
}

fn is_launched() -> bool {
    SIZE_VARIABLES
        .iter()
        .filter_map(|name| std::env::var(name).ok()?.parse::<usize>().ok())
        .any(|size| size > 1)
}

impl Cluster {
    /// Waits for every rank, and fails on all if `outcome` is a failure on any.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let all_well = self.all(outcome.is_ok());
        outcome.and_then(|value| {
            all_well
                .then_some(value)
                .ok_or_else(|| anyhow::anyhow!("rank {} stops, as another has failed", self.rank))
        })
    }

    /// This rank's part of a list: a run of neighbours, so that it reads one span of time and each
    /// epoch starts from the one before.
    pub fn share<'a, T>(&self, items: &'a [T]) -> &'a [T] {
        &items[items.len() * self.rank / self.size..items.len() * (self.rank + 1) / self.size]
    }
}

#[cfg(not(feature = "mpi"))]
impl Cluster {
    pub fn join() -> Result<Self> {
        // Slurm also starts independent tasks, each with an output of its own.
        let is_mpi = SIZE_VARIABLES[..2].iter().any(|name| std::env::var_os(name).is_some());
        anyhow::ensure!(
            !(is_mpi && is_launched()),
            "this build cannot share work among MPI ranks; install it with `--features mpi`"
        );
        Ok(Self { rank: 0, size: 1, neighbours: 1 })
    }

    fn all(&self, well: bool) -> bool {
        well
    }

    /// Replaces every rank's flags with rank 0's.
    pub fn broadcast(&self, _flags: &mut [bool]) {}

    /// Every rank's bytes, one after another.
    pub fn gather(&self, own: Vec<u8>) -> Vec<u8> {
        own
    }
}

#[cfg(feature = "mpi")]
mod with_mpi {
    use std::time::Duration;

    use anyhow::{Context, Result};
    use mpi::collective::SystemOperation;
    use mpi::traits::{Communicator, CommunicatorCollectives, Root};

    use super::{Cluster, is_launched};

    impl Cluster {
        pub fn join() -> Result<Self> {
            if !is_launched() {
                return Ok(Self { rank: 0, size: 1, neighbours: 1, universe: None });
            }
            let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
                .context("cannot start MPI")?;
            let world = universe.world();
            let neighbours = world.split_shared(0).size() as usize;
            Ok(Self {
                rank: world.rank() as usize,
                size: world.size() as usize,
                neighbours,
                universe: Some(universe),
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
        pub fn broadcast(&self, flags: &mut [bool]) {
            if let Some(universe) = &self.universe {
                universe.world().process_at_rank(0).broadcast_into(flags);
            }
        }

        /// Every rank's bytes, one after another.
        pub fn gather(&self, own: Vec<u8>) -> Vec<u8> {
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
