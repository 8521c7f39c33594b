//! The processes that share a series: MPI ranks, or this one alone.

use std::fmt;

use crate::{Error, Result};

/// How this process was started, by what its environment says.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Launch {
    Alone,
    /// By an MPI launcher, with so many ranks if it says.
    Mpi(Option<usize>),
    /// By Slurm, which says the same of MPI ranks as of independent tasks with an output each.
    Slurm,
}

impl Launch {
    fn of(variable: impl Fn(&str) -> Option<String>) -> Self {
        let count = |name: &str| variable(name)?.parse::<usize>().ok();
        let several = |name: &str| count(name).filter(|&count| count > 1);
        // Of Open MPI, and of MVAPICH's mpirun_rsh.
        let own_size = several("OMPI_COMM_WORLD_SIZE").or_else(|| several("MV2_COMM_WORLD_SIZE"));
        // Of Hydra, which starts MPICH and Intel MPI, and of Cray's PALS.
        let on_this_machine = count("MPI_LOCALNRANKS").or_else(|| count("PALS_LOCAL_SIZE"));
        // srun sets PMI_SIZE too, but only to the tasks of its step. A launcher within a Slurm job
        // has no step, or one of a helper for each machine.
        let tasks = several("SLURM_STEP_NUM_TASKS");
        let pmi_size =
            several("PMI_SIZE").filter(|&size| on_this_machine.is_some() || Some(size) != tasks);
        match own_size.or(pmi_size) {
            Some(size) => Self::Mpi(Some(size)),
            None if on_this_machine > Some(1) => Self::Mpi(None),
            None if tasks.is_some() => Self::Slurm,
            None => Self::Alone,
        }
    }
}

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
    universe: Option<std::sync::Arc<Session>>,
}

#[cfg(feature = "mpi")]
struct Session(mpi::environment::Universe);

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

impl Ranks {
    /// Joins the ranks that `mpirun` or `srun` started with this process, if there are any. That
    /// needs the feature `mpi`, and can be done once; MPI ends when the last clone is dropped.
    pub fn join() -> Result<Self> {
        match Launch::of(|name| std::env::var(name).ok()) {
            Launch::Alone => Ok(Self::default()),
            launch => Self::start(launch),
        }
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

    /// Fails on all ranks unless they have the same description of `what`.
    pub(crate) fn require_same(&self, what: &str, description: &str) -> Result<()> {
        let own = crc32fast::hash(description.as_bytes()).to_le_bytes();
        if self.gather(own.to_vec()).chunks(own.len()).all(|other| other == own) {
            return Ok(());
        }
        Err(Error::Ranks(format!(
            "the ranks differ in their {what}; MPI ranks share one job, so start different jobs apart"
        )))
    }

    /// Every rank's texts, one after another.
    pub(crate) fn gather_texts(&self, own: &[String]) -> Vec<String> {
        let all = self.gather(own.iter().flat_map(|text| text.bytes().chain([0])).collect());
        String::from_utf8_lossy(&all).split_terminator('\0').map(str::to_owned).collect()
    }

    /// This rank's part of a list: a run of neighbours, so that it reads one span of time and each
    /// epoch starts from the one before.
    pub(crate) fn share<'a, T>(&self, items: &'a [T]) -> &'a [T] {
        &items[items.len() * self.rank / self.size..items.len() * (self.rank + 1) / self.size]
    }
}

#[cfg(not(feature = "mpi"))]
impl Ranks {
    fn start(launch: Launch) -> Result<Self> {
        if launch != Launch::Slurm {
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

    use super::{Launch, Ranks, Session};
    use crate::{Error, Result};

    impl Drop for Session {
        /// To finalise is to wait for every rank, and they would wait for this one for ever.
        fn drop(&mut self) {
            if std::thread::panicking() {
                self.0.world().abort(101);
            }
        }
    }

    impl Ranks {
        pub(super) fn start(launch: Launch) -> Result<Self> {
            let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
                .ok_or_else(|| Error::Ranks("cannot start MPI a second time".to_owned()))?;
            let world = universe.world();
            if let Launch::Mpi(Some(size)) = launch
                && size != world.size() as usize
            {
                return Err(Error::Ranks(format!(
                    "the launcher started {size} ranks, but MPI sees {}; use the launcher of the MPI library that tectomo was built with",
                    world.size()
                )));
            }
            let neighbours = world.split_shared(0).size() as usize;
            Ok(Self {
                rank: world.rank() as usize,
                size: world.size() as usize,
                neighbours,
                universe: Some(Arc::new(Session(universe))),
            })
        }

        pub(super) fn all(&self, well: bool) -> bool {
            let Some(universe) = &self.universe else { return well };
            let world = universe.0.world();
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
                universe.0.world().process_at_rank(0).broadcast_into(flags);
            }
        }

        /// Every rank's bytes, one after another.
        pub(crate) fn gather(&self, own: Vec<u8>) -> Vec<u8> {
            let Some(universe) = &self.universe else { return own };
            let (world, mut all) = (universe.0.world(), Vec::new());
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

#[cfg(test)]
mod tests {
    use super::Launch;

    #[test]
    fn only_an_mpi_launcher_promises_ranks() {
        let cases = [
            ("PMI_SIZE=1 SLURM_STEP_NUM_TASKS=1", Launch::Alone),
            ("PMI_SIZE=1 MPI_LOCALNRANKS=1 SLURM_PROCID=0", Launch::Alone),
            ("SLURM_STEP_NUM_TASKS=4", Launch::Slurm),
            ("PMI_SIZE=4 SLURM_STEP_NUM_TASKS=4", Launch::Slurm),
            ("PMI_SIZE=4", Launch::Mpi(Some(4))),
            ("PMI_SIZE=4 SLURM_PROCID=0", Launch::Mpi(Some(4))),
            ("PMI_SIZE=4 SLURM_STEP_NUM_TASKS=2", Launch::Mpi(Some(4))),
            ("PMI_SIZE=4 SLURM_STEP_NUM_TASKS=4 MPI_LOCALNRANKS=1", Launch::Mpi(Some(4))),
            ("OMPI_COMM_WORLD_SIZE=3 SLURM_PROCID=0", Launch::Mpi(Some(3))),
            ("MV2_COMM_WORLD_SIZE=3 SLURM_PROCID=0", Launch::Mpi(Some(3))),
            ("MPI_LOCALNRANKS=2 SLURM_PROCID=0", Launch::Mpi(None)),
        ];
        for (environment, expected) in cases {
            let variable = |name: &str| {
                let mut entries = environment.split(' ').filter_map(|entry| entry.split_once('='));
                entries.find(|entry| entry.0 == name).map(|entry| entry.1.to_owned())
            };
            assert_eq!(Launch::of(variable), expected, "{environment}");
        }
    }
}
