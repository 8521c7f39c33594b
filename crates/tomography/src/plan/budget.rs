//! The memory that a job may take, and what it holds whatever the solver.

use tectomo_solver::Problem;

use crate::memory::{Bytes, available_memory};
use crate::{Error, Result, Settings};

/// The program itself, its threads and its buffers.
const PROGRAM_BYTES: u64 = 48 << 20;

/// Eight maps: those of this epoch, and of the one that is still being written.
const HELD_PER_CELL: usize = 64;

/// A ray as read, as traced and as fitted, for both of those epochs.
const HELD_PER_RAY: usize = 600;

/// An entry of A, with and without weights, and in the result that is being written.
const HELD_PER_PATH: usize = 40;

/// CG's vectors with multigrid, and its copies of A, as `Iterative::bytes` has it.
const CG_PER_CELL: usize = 76;
const CG_PER_PATH: usize = 32;

/// The copy by blocks of columns, which a direct solve has too.
pub(super) const BLOCKED_PER_PATH: usize = 16;

/// The bytes that a job may take.
#[derive(Clone, Copy)]
pub(crate) struct Budget(pub u64);

impl Budget {
    pub fn new(settings: &Settings) -> Self {
        Self(settings.max_memory.or_else(available_memory).unwrap_or(u64::MAX))
    }

    /// Refuses, before anything large is allocated, a job that even CG without errors cannot do.
    pub fn check_tracing(self, cells: usize, rays: usize, paths: usize) -> Result<()> {
        let iterating = CG_PER_CELL * cells + CG_PER_PATH * paths;
        let needed = held_bytes(cells, rays, paths) + iterating as u64;
        if needed <= self.0 {
            return Ok(());
        }
        Err(Error::Memory {
            job: format!("a grid of {cells} cells, even by CG without errors,"),
            needed,
            limit: self.0,
            advice: format!("use a coarser grid, or allow `max_memory = {}`", Bytes(needed)),
        })
    }

    /// What is left for the solver's own arrays.
    pub fn beside(self, problem: &Problem) -> u64 {
        self.0.saturating_sub(held(problem))
    }
}

fn held_bytes(cells: usize, rays: usize, paths: usize) -> u64 {
    PROGRAM_BYTES + (HELD_PER_CELL * cells + HELD_PER_RAY * rays + HELD_PER_PATH * paths) as u64
}

pub(super) fn held(problem: &Problem) -> u64 {
    held_bytes(problem.unknowns(), problem.observations(), problem.data().nnz())
}
