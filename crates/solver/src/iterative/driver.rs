//! An operator with its preconditioner, ready to be solved by a Krylov method.

use std::fmt;

use super::preconditioner::Prepared;
use super::run::{Run, Workspace};
use super::{IterativeSettings, Method, Preconditioner, cg, lsqr};
use crate::accuracy::{Accuracy, Excess};
use crate::error::{check_tolerance, check_vector, check_vectors};
use crate::stiffness::is_evenly_weighted;
use crate::{Error, Factor, Operator, Problem, Solution, vector};

/// An operator with its preconditioner and workspace, for any number of solves.
pub struct Iterative<'a> {
    pub(super) operator: &'a dyn Operator,
    pub(super) problem: Option<&'a Problem>,
    /// Of the problem; a bare operator has none.
    pub(super) accuracy: Option<Accuracy>,
    pub(super) preconditioner: Prepared<'a>,
    pub(super) workspace: Option<Workspace>,
}

impl<'a> Iterative<'a> {
    /// With the best preconditioner for the problem: multigrid on a box, otherwise Jacobi.
    pub fn new(problem: &'a Problem) -> Result<Self, Error> {
        let kind = if problem.nearest_stencil().is_some() {
            Preconditioner::Multigrid
        } else {
            Preconditioner::Jacobi
        };
        Self::with_preconditioner(problem, kind)
    }

    /// With a preconditioner of the caller's choice.
    pub fn with_preconditioner(problem: &'a Problem, kind: Preconditioner) -> Result<Self, Error> {
        Ok(Self::on_problem(problem, Prepared::new(problem, kind)?))
    }

    fn on_problem(problem: &'a Problem, preconditioner: Prepared<'a>) -> Self {
        Self {
            operator: problem,
            problem: Some(problem),
            accuracy: Some(Accuracy::new(problem)),
            preconditioner,
            workspace: None,
        }
    }

    /// For minimising ‖B x − c‖² with any operator B. Given the diagonal of BᵀB, it is
    /// preconditioned by Jacobi. If B is rank-deficient, one of the many minimisers is found.
    ///
    /// Only the residual is judged, since an operator does not show its weights. If they are uneven,
    /// use a [`Problem`], or a tolerance that allows for the square of their ratio.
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
        Ok(Self { operator, problem: None, accuracy: None, preconditioner, workspace: None })
    }

    /// The same solver, with a preconditioner of the caller's own. `apply(r, z)` sets z to M⁻¹r, for
    /// a symmetric positive definite M that is near N. A poor one costs iterations or convergence,
    /// but the true residual is checked as always.
    #[must_use]
    pub fn preconditioned_by(self, apply: &'a (dyn Fn(&[f64], &mut [f64]) + Sync)) -> Self {
        Self { preconditioner: Prepared::Own(apply), ..self }
    }

    /// Preconditioned by the factor of a problem of as many unknowns, such as the same one under
    /// other weights.
    pub fn with_factor(problem: &'a Problem, factor: &'a Factor<'a>) -> Result<Self, Error> {
        if factor.problem().unknowns() != problem.unknowns() {
            return Err(Error::Invalid(format!(
                "the factor has {} unknowns, and the problem {}",
                factor.problem().unknowns(),
                problem.unknowns()
            )));
        }
        Ok(Self::on_problem(problem, Prepared::Factor(factor)))
    }

    /// Peak bytes of a solve by `method` with multigrid, beyond the problem's own data matrix.
    pub fn bytes(problem: &Problem, method: Method) -> u64 {
        let rows = if method == Method::Lsqr { problem.shape().0 } else { problem.observations() };
        (76 * problem.unknowns() + 32 * problem.data().nnz() + 8 * rows) as u64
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
        let entries = problem.data().indices().iter().zip(problem.data().data());
        let scaled = entries.map(|(&j, a)| a * problem.constraints.scale(j as usize));
        let weight = scaled.map(|a| a * a).sum::<f64>() / problem.observations().max(1) as f64;
        12.0 + 55.0 * (weight * flexibility).sqrt()
    }

    /// The estimate for the observations `y`, from `start` if one is given and from zero if not.
    ///
    /// `y` has a value for each row of a problem's data matrix, or of a bare operator. A singular
    /// problem gives one of its many minimisers if its weights are even, and is refused if not.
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
            problem.right_hand_side(y)?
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
        let solution = match settings.method {
            Method::Cg => self.solve_normal(&b, x, settings, &mut workspace)?,
            Method::Lsqr => {
                let virtual_observations = self.problem.and_then(Problem::virtual_observations);
                let c = [y, &virtual_observations.unwrap_or_default()].concat();
                self.accurately(&b, settings, |excess| {
                    self.run(settings, size).converge(
                        (&b, x),
                        excess,
                        &mut workspace,
                        |_, _, _| None,
                        |run, x, workspace| lsqr::iterate(run, &c, x, workspace),
                    )
                })?
            }
        };
        self.workspace = Some(workspace);
        Ok(solution)
    }

    /// N⁻¹b for any vectors b that lie one after another, each with a value for each unknown. The
    /// results lie likewise. The method is CG, since LSQR needs observations and not b.
    pub fn apply_inverse(
        &mut self,
        vectors: &[f64],
        settings: &IterativeSettings,
    ) -> Result<Vec<f64>, Error> {
        check_tolerance(settings.tolerance)?;
        let unknowns = self.operator.shape().1;
        check_vectors(vectors, unknowns)?;
        let mut workspace = self.workspace.take().unwrap_or_else(|| Workspace::new(unknowns));
        let mut solved = Vec::with_capacity(vectors.len());
        for b in vectors.chunks(unknowns.max(1)) {
            let start = vec![0.0; unknowns];
            solved.append(&mut self.solve_normal(b, start, settings, &mut workspace)?.estimate);
        }
        self.workspace = Some(workspace);
        Ok(solved)
    }

    /// N⁻¹b by CG from x.
    pub(super) fn solve_normal(
        &self,
        b: &[f64],
        x: Vec<f64>,
        settings: &IterativeSettings,
        workspace: &mut Workspace,
    ) -> Result<Solution, Error> {
        self.accurately(b, settings, |excess| self.run_cg((b, x), excess, settings, workspace))
    }

    pub(super) fn run_cg(
        &self,
        (b, x): (&[f64], Vec<f64>),
        excess: &mut Excess<'_>,
        settings: &IterativeSettings,
        workspace: &mut Workspace,
    ) -> Result<Solution, Error> {
        let size = vector::norm(b);
        if size == 0.0 {
            return Ok(Solution::zero(b.len()));
        }
        self.run(settings, size).converge((b, x), excess, workspace, cg::correct, cg::iterate)
    }

    /// Runs a method under the test of accuracy, and fails unless it passed.
    fn accurately(
        &self,
        b: &[f64],
        settings: &IterativeSettings,
        method: impl FnOnce(&mut Excess<'_>) -> Result<Solution, Error>,
    ) -> Result<Solution, Error> {
        let probe = |force: &[f64], excess: &mut Excess<'_>| self.solve_probe(force, excess);
        let solution = match self.problem.zip(self.accuracy.as_ref()) {
            Some((problem, accuracy)) => {
                let mut excess = accuracy.excess(problem, b, settings.tolerance, &probe);
                method(&mut |r, x| match excess(r, x) {
                    // Of many minimisers any will do, as long as its residual can be believed.
                    Err(Error::Singular { .. }) if is_evenly_weighted(problem) => Ok(0.0),
                    judged => judged,
                })
            }
            None => method(&mut |_, _| Ok(0.0)),
        };
        solution?.within(settings.tolerance)
    }

    /// A probe is judged by its `excess` alone.
    pub(super) fn solve_probe(
        &self,
        force: &[f64],
        excess: &mut Excess<'_>,
    ) -> Result<Solution, Error> {
        let settings = IterativeSettings { tolerance: f64::MAX, ..IterativeSettings::default() };
        let start = vec![0.0; force.len()];
        self.run_cg((force, start), excess, &settings, &mut Workspace::new(force.len()))
    }

    pub(super) fn run<'b>(&'b self, settings: &'b IterativeSettings, size: f64) -> Run<'b> {
        let Self { operator, preconditioner, .. } = self;
        Run {
            operator: *operator,
            problem: self.problem,
            preconditioner,
            settings,
            size,
            aim: settings.tolerance,
            history: Vec::new(),
        }
    }
}

impl fmt::Debug for Iterative<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iterative").field("shape", &self.operator.shape()).finish_non_exhaustive()
    }
}
