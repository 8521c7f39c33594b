//! Many solves to a few digits, for estimates by random probes.

use rayon::prelude::*;

use super::preconditioner::Prepared;
use super::run::Workspace;
use super::{Iterative, IterativeSettings};
use crate::accuracy::error_limit;
use crate::error::{check_tolerance, check_vector};
use crate::stiffness::has_even_rows;
use crate::{Error, vector};

/// Down to this residual, CG's own record of it holds in single precision.
const TRUSTED_TOLERANCE: f64 = 1e-4;

impl Iterative<'_> {
    /// N⁻¹b for each of `count` vectors b, which `vector` makes from their numbers. Each result goes
    /// to `reduce`, and what that returns is kept.
    ///
    /// So many `lanes` are solved at once, each in a workspace of its own, which is quicker than to
    /// share every solve among the threads. To a tolerance of 1e-4 or looser, the true residual is
    /// not checked. The results are meant for products with the data, so their own accuracy is judged
    /// only if some rows of the data are far heavier than most.
    pub fn apply_inverse_roughly<T: Send>(
        &self,
        count: usize,
        lanes: usize,
        settings: &IterativeSettings,
        vector: impl Fn(usize) -> Result<Vec<f64>, Error> + Sync,
        reduce: impl Fn(usize, &[f64]) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        check_tolerance(settings.tolerance)?;
        let unknowns = self.operator.shape().1;
        self.prepare_for_lanes();
        let is_judged = self.problem.is_some_and(|problem| !has_even_rows(problem.data()));
        let share = count.div_ceil(lanes.max(1)).max(1);
        let lane = |first: usize| {
            let mut workspace = Workspace::new(unknowns);
            let solve = |index: usize| {
                let b = vector(index)?;
                check_vector("right-hand side", &b, unknowns)?;
                Ok(reduce(index, &self.solve_roughly(&b, settings, is_judged, &mut workspace)?))
            };
            (first..count.min(first + share)).map(solve).collect::<Result<Vec<T>, Error>>()
        };
        let results: Result<Vec<_>, _> =
            (0..count).into_par_iter().step_by(share).map(lane).collect();
        Ok(results?.into_iter().flatten().collect())
    }

    /// Builds once what each lane would otherwise build for itself.
    pub(super) fn prepare_for_lanes(&self) {
        if let Prepared::Multigrid(multigrid) = &self.preconditioner {
            multigrid.prepare_corrections();
        }
    }

    /// N⁻¹b, which `is_judged` by its accuracy as well as by its residual.
    pub(super) fn solve_roughly(
        &self,
        b: &[f64],
        settings: &IterativeSettings,
        is_judged: bool,
        workspace: &mut Workspace,
    ) -> Result<Vec<f64>, Error> {
        let (size, mut x) = (vector::norm(b), vec![0.0; b.len()]);
        if let (Prepared::Multigrid(multigrid), Some(accuracy)) =
            (&self.preconditioner, &self.accuracy)
            && size > 0.0
            && settings.tolerance >= TRUSTED_TOLERANCE
            && multigrid.prepare_corrections()
        {
            let mut run = self.run(settings, size);
            multigrid.correct((b, size), &mut x, &mut workspace.cycle, |left| run.proceed(left));
            let is_accurate = |left: f64| {
                left * size / accuracy.stiffness.least()
                    <= error_limit(settings.tolerance) * vector::norm(&x)
            };
            match run.history.last().filter(|&&left| left <= settings.tolerance) {
                Some(&left) if !is_judged || is_accurate(left) => return Ok(x),
                Some(_) => {}
                None => x.fill(0.0),
            }
        }
        let solution = if is_judged {
            self.solve_normal(b, x, settings, workspace)?
        } else {
            self.run_cg((b, x), &mut |_, _| Ok(0.0), settings, workspace)?
                .within(settings.tolerance)?
        };
        Ok(solution.estimate)
    }
}
