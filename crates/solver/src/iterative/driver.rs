//! Running a Krylov method until the true residual, not only its own estimate, is small enough.

use super::multigrid::Cycle;
use super::preconditioner::Prepared;
use super::{Preconditioner, cg, lsqr};
use crate::buffer::Buffer;
use crate::error::{check_tolerance, check_vector};
use crate::{Error, Operator, Problem, Solution, StopReason, vector};

/// A Krylov method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Conjugate gradients on the normal equations, which are never formed.
    #[default]
    Cg,
    /// LSQR on the stacked system. It takes the same steps in exact arithmetic, at more cost.
    Lsqr,
}

/// How to iterate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IterativeSettings {
    /// The method.
    pub method: Method,
    /// The largest ‖N x − Aᵀy‖ / ‖Aᵀy‖ accepted; 1e-8 by default.
    pub tolerance: f64,
    /// 20,000 by default.
    pub max_iterations: usize,
}

impl Default for IterativeSettings {
    fn default() -> Self {
        Self { method: Method::Cg, tolerance: 1e-8, max_iterations: 20_000 }
    }
}

/// An operator with its preconditioner and workspace, for any number of solves.
pub struct Iterative<'a> {
    pub(super) operator: &'a dyn Operator,
    pub(super) problem: Option<&'a Problem>,
    pub(super) preconditioner: Prepared,
    pub(super) workspace: Option<Workspace>,
}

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
    pub preconditioner: &'a Prepared,
    pub settings: &'a IterativeSettings,
    /// ‖b‖.
    pub size: f64,
    pub history: Vec<f64>,
}

impl Run<'_> {
    /// Records an iteration's residual norm, and says whether to go on.
    pub fn proceed(&mut self, residual: f64) -> bool {
        self.history.push(residual / self.size);
        residual > self.settings.tolerance * self.size
            && self.history.len() <= self.settings.max_iterations
    }

    /// Solves N x = b from the given x, restarting `method` from the true residual while that helps.
    pub fn converge(
        mut self,
        b: &[f64],
        mut x: Vec<f64>,
        workspace: &mut Workspace,
        method: impl Fn(&mut Self, &mut [f64], &mut Workspace),
    ) -> Result<Solution, Error> {
        let mut before = f64::INFINITY;
        let stop = loop {
            self.operator.multiply_normal(&x, &mut workspace.r, &mut workspace.scratch);
            let relative = vector::combine(1.0, b, -1.0, &mut workspace.r).sqrt() / self.size;
            self.history.pop();
            self.history.push(relative);
            if relative <= self.settings.tolerance {
                break StopReason::Converged;
            } else if self.history.len() > self.settings.max_iterations {
                break StopReason::IterationLimit;
            } else if relative > 0.7 * before || !relative.is_finite() {
                break StopReason::Stagnated;
            }
            before = relative;
            method(&mut self, &mut x, workspace);
        };
        Solution::new(x, self.history, stop).within(self.settings.tolerance)
    }
}

impl<'a> Iterative<'a> {
    /// With the best preconditioner for the problem: multigrid for a stencil, otherwise Jacobi.
    pub fn new(problem: &'a Problem) -> Result<Self, Error> {
        let kind = if problem.stencil().is_some() {
            Preconditioner::Multigrid
        } else {
            Preconditioner::Jacobi
        };
        Self::with_preconditioner(problem, kind)
    }

    /// With a preconditioner of the caller's choice.
    pub fn with_preconditioner(problem: &'a Problem, kind: Preconditioner) -> Result<Self, Error> {
        let preconditioner = Prepared::new(problem, kind)?;
        Ok(Self { operator: problem, problem: Some(problem), preconditioner, workspace: None })
    }

    /// For minimising ‖B x − c‖² with any operator B. Given the diagonal of BᵀB, it is
    /// preconditioned by Jacobi. If B is rank-deficient, one of the many minimisers is found.
    pub fn on_operator(
        operator: &'a dyn Operator,
        normal_diagonal: Option<&[f64]>,
    ) -> Result<Self, Error> {
        let preconditioner = match normal_diagonal {
            Some(diagonal) => {
                check_vector("diagonal", diagonal, operator.shape().1)?;
                Prepared::from_diagonal(diagonal)?
            }
            None => Prepared::Identity,
        };
        Ok(Self { operator, problem: None, preconditioner, workspace: None })
    }

    /// Peak bytes of a solve by `method` with multigrid, beyond the problem's own data matrix.
    pub fn bytes(problem: &Problem, method: Method) -> u64 {
        let rows = if method == Method::Lsqr { problem.shape().0 } else { problem.observations() };
        (72 * problem.unknowns() + 16 * problem.data().nnz() + 8 * rows) as u64
    }

    /// Roughly the iterations that the default preconditioner and tolerance take. They grow with
    /// the square root of how far one observation outweighs the penalty.
    pub fn expected_iterations(problem: &Problem) -> f64 {
        let Some(stencil) = problem.stencil() else {
            return 10.0 * (problem.unknowns() as f64).sqrt();
        };
        let ties =
            stencil.layers().iter().map(|layer| layer.horizontal.powi(2) + layer.upward.powi(2));
        let flexibility = ties.map(f64::recip).sum::<f64>() / stencil.layers().len() as f64;
        let weight = problem.data().data().iter().map(|a| a * a).sum::<f64>()
            / problem.observations().max(1) as f64;
        12.0 + 55.0 * (weight * flexibility).sqrt()
    }

    /// The estimate for the observations `y`, from `start` if one is given and from zero if not.
    ///
    /// `y` has a value for each row of a problem's data matrix, or of a bare operator.
    pub fn solve(
        &mut self,
        y: &[f64],
        start: Option<&[f64]>,
        settings: &IterativeSettings,
    ) -> Result<Solution, Error> {
        check_tolerance(settings.tolerance)?;
        let (rows, unknowns) = self.operator.shape();
        start.map_or(Ok(()), |start| check_vector("starting estimate", start, unknowns))?;
        let b = if let Some(problem) = self.problem {
            problem.back_project(y)?
        } else {
            check_vector("right-hand side", y, rows)?;
            let mut b = vec![0.0; unknowns];
            self.operator.multiply_transposed(y, 0.0, &mut b);
            b
        };
        let size = vector::norm(&b);
        if size == 0.0 {
            return Ok(Solution::zero(unknowns));
        }

        // A failed solve may leave values that are not finite, so its workspace is not kept.
        let mut workspace = self.workspace.take().unwrap_or_else(|| Workspace::new(unknowns));
        let mut x = vec![0.0; unknowns];
        if let Some(start) = start {
            // The multiple of the start that is nearest to the solution is never worse than zero.
            let energy =
                self.operator.multiply_normal(start, &mut workspace.r, &mut workspace.scratch);
            if energy > 0.0 {
                vector::combine(vector::dot(start, &b) / energy, start, 0.0, &mut x);
            }
        }
        let run = Run {
            operator: self.operator,
            preconditioner: &self.preconditioner,
            settings,
            size,
            history: Vec::new(),
        };
        let solution = match settings.method {
            Method::Cg => run.converge(&b, x, &mut workspace, cg::iterate),
            Method::Lsqr => run.converge(&b, x, &mut workspace, |run, x, workspace| {
                lsqr::iterate(run, y, x, workspace)
            }),
        }?;
        self.workspace = Some(workspace);
        Ok(solution)
    }
}
