//! Running a Krylov method until the true residual, not only its own estimate, is small enough, and
//! so is the error that it may hide.

use super::multigrid::Cycle;
use super::preconditioner::Prepared;
use super::settings::IterativeSettings;
use crate::accuracy::Excess;
use crate::buffer::Buffer;
use crate::{Error, Operator, Problem, Solution, StopReason, vector};

/// Rounding has overtaken a method whose true residual is this many times what it believes.
const BROKEN_PROMISE: f64 = 10.0;

/// Where the error is too large, the residual is lowered by this much more than should be needed,
/// but by no more than the second factor at a time.
const MARGIN: f64 = 3.0;
const LONGEST_PASS: f64 = 1e10;

pub(super) struct Workspace {
    /// The residual of the normal equations, on entry to a method.
    pub r: Buffer<f64>,
    pub vectors: [Buffer<f64>; 3],
    /// For LSQR, a value for each row.
    pub rows: Buffer<f64>,
    pub scratch: Vec<f64>,
    pub cycle: Cycle,
}

impl Workspace {
    pub fn new(unknowns: usize) -> Self {
        let vectors = std::array::from_fn(|_| Buffer::zeroed(unknowns));
        Self {
            r: Buffer::zeroed(unknowns),
            vectors,
            rows: Buffer::zeroed(0),
            scratch: Vec::new(),
            cycle: Cycle::default(),
        }
    }
}

/// One run of a method: what it works on, when it stops, and what it records.
pub(super) struct Run<'a> {
    pub operator: &'a dyn Operator,
    pub problem: Option<&'a Problem>,
    pub preconditioner: &'a Prepared<'a>,
    pub settings: &'a IterativeSettings,
    /// ‖b‖.
    pub size: f64,
    /// The relative residual at which a method returns: the tolerance, or less if accuracy needs it.
    pub aim: f64,
    pub history: Vec<f64>,
}

impl Run<'_> {
    /// Records an iteration's residual norm, and says whether to go on.
    pub fn proceed(&mut self, residual: f64) -> bool {
        self.history.push(residual / self.size);
        residual > self.aim * self.size
            && self.history.len() <= self.settings.max_iterations
            && !self.is_cancelled()
    }

    fn is_cancelled(&self) -> bool {
        self.problem.is_some_and(Problem::is_cancelled)
    }

    /// Sets r to b − N x, and returns its norm.
    fn true_residual(&self, b: &[f64], x: &[f64], workspace: &mut Workspace) -> f64 {
        if self.history.is_empty() && x.iter().all(|&x| x == 0.0) {
            return vector::combine(1.0, b, 0.0, &mut workspace.r).sqrt();
        }
        self.operator.multiply_normal(x, &mut workspace.r, &mut workspace.scratch);
        vector::combine(1.0, b, -1.0, &mut workspace.r).sqrt()
    }

    /// Solves N x = b from the given x, restarting `method` from the true residual while that helps.
    /// For as long as it keeps its word, `quick` takes its place.
    pub fn converge(
        mut self,
        (b, mut x): (&[f64], Vec<f64>),
        excess_of: &mut Excess<'_>,
        workspace: &mut Workspace,
        quick: impl Fn(&mut Self, &mut [f64], &mut Workspace) -> Option<f64>,
        method: impl Fn(&mut Self, &mut [f64], &mut Workspace),
    ) -> Result<Solution, Error> {
        let tolerance = self.settings.tolerance;
        let mut before = [f64::INFINITY; 2];
        let mut promised = Some(f64::INFINITY);
        let stop = loop {
            let relative = self.true_residual(b, &x, workspace) / self.size;
            self.history.pop();
            self.history.push(relative);
            let mut excess = f64::INFINITY;
            if relative <= tolerance || self.aim < tolerance {
                excess = excess_of(&workspace.r, &x)?;
                let lowered = relative.max(f64::EPSILON) / (MARGIN * excess).min(LONGEST_PASS);
                self.aim = lowered.min(tolerance);
            }
            let has_improved = relative <= 0.7 * before[0] || excess < 0.7 * before[1];
            if relative <= tolerance && excess <= 1.0 {
                break StopReason::Converged;
            } else if self.is_cancelled() {
                return Err(Error::Cancelled);
            } else if self.history.len() > self.settings.max_iterations {
                break StopReason::IterationLimit;
            } else if !has_improved || !relative.is_normal() {
                break StopReason::Stagnated;
            }
            promised = promised
                .filter(|promised| relative < BROKEN_PROMISE * promised && relative > self.aim)
                .and_then(|_| quick(&mut self, &mut x, workspace))
                .map(|reached| if reached < relative { reached } else { 0.0 });
            if promised.is_none() {
                before = [before[0].min(relative), before[1].min(excess)];
                method(&mut self, &mut x, workspace);
            }
        };
        Ok(Solution::new(x, self.history, stop))
    }
}
