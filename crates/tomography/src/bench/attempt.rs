//! One run of one solver.

use tectomo_solver::{
    self as solver, Analysis, DirectSettings, Form, Iterative, Ordering, Precision, Preconditioner,
    SamplingSettings, Solution,
};

use super::source::LeastSquares;
use super::trial::{MAX_FLOPS, Trial, too_large, too_long};
use super::{baseline, faer};
use crate::inversion::timed;
use crate::solving::iterative_settings;
use crate::{ErrorMethod, Settings, Solver};

#[derive(Clone, Copy)]
pub(super) enum Candidate {
    Direct(Ordering, Option<Form>, Precision),
    Nalgebra,
    Faer,
    /// With whether it also samples errors.
    Iterative(Solver, Preconditioner, bool),
}

pub(super) struct Attempt<'a> {
    pub system: &'a LeastSquares,
    pub settings: &'a Settings,
    /// The bytes that it may take.
    pub room: u64,
}

fn explain(error: solver::Error) -> String {
    match error {
        solver::Error::Memory { needed, .. } => too_large(needed),
        other => other.to_string(),
    }
}

/// The best that a solver reached, even if it fell short.
fn reached(outcome: Result<Solution, solver::Error>) -> Result<Solution, String> {
    match outcome {
        Err(solver::Error::NotConverged { best, .. }) => Ok(*best),
        other => other.map_err(explain),
    }
}

impl Attempt<'_> {
    /// Fills in the times and counts, and returns the estimate.
    pub fn run(&self, candidate: Candidate, trial: &mut Trial) -> Result<Vec<f64>, String> {
        match candidate {
            Candidate::Direct(ordering, form, precision) => {
                let mut direct = DirectSettings::default();
                direct.ordering = ordering;
                direct.form = form;
                direct.max_memory = Some(self.room);
                self.factor(&direct, precision, trial)
            }
            Candidate::Nalgebra => baseline::solve(self.system, self.room, trial),
            Candidate::Faer => faer::solve(self.system, self.room, trial),
            Candidate::Iterative(solver, kind, samples) => {
                self.iterate(solver, kind, samples, trial)
            }
        }
    }

    fn wants(&self, errors: ErrorMethod) -> bool {
        [ErrorMethod::Auto, errors].contains(&self.settings.errors)
    }

    fn factor(
        &self,
        direct: &DirectSettings,
        precision: Precision,
        trial: &mut Trial,
    ) -> Result<Vec<f64>, String> {
        let LeastSquares { problem, y, .. } = self.system;
        let analysis =
            timed(&mut trial.setup_seconds, || Analysis::new(problem, direct)).map_err(explain)?;
        let cost = analysis.cost();
        (trial.fill, trial.flops) = (Some(cost.fill), Some(cost.flops));
        if cost.factor_bytes > self.room {
            return Err(too_large(cost.factor_bytes));
        } else if cost.flops > MAX_FLOPS {
            return Err(too_long());
        }
        let factor = timed(&mut trial.factor_seconds, || analysis.factor_in(problem, precision))
            .map_err(explain)?;
        let is_double = precision == Precision::Double;
        let tolerance = precision.refined(self.settings.tolerance);
        let solution = reached(timed(&mut trial.solve_seconds, || factor.solve(y, tolerance)))?;
        if is_double
            && self.wants(ErrorMethod::Exact)
            && cost.covariance_bytes <= self.room
            && 2.0 * cost.flops <= MAX_FLOPS
        {
            timed(&mut trial.errors.insert((ErrorMethod::Exact, 0.0)).1, || factor.covariance());
        }
        Ok(solution.estimate)
    }

    fn iterate(
        &self,
        solver: Solver,
        kind: Preconditioner,
        samples: bool,
        trial: &mut Trial,
    ) -> Result<Vec<f64>, String> {
        let LeastSquares { problem, y, .. } = self.system;
        let iterative = iterative_settings(self.settings, solver);
        let bytes = Iterative::bytes(problem, iterative.method);
        if bytes > self.room {
            return Err(too_large(bytes));
        }
        let mut solver =
            timed(&mut trial.setup_seconds, || Iterative::with_preconditioner(problem, kind))
                .map_err(|error| format!("not run: {error}"))?;
        let solution =
            reached(timed(&mut trial.solve_seconds, || solver.solve(y, None, &iterative)))?;
        trial.iterations = Some(solution.iterations);
        trial.history =
            solution.history.into_iter().take_while(|residual| residual.is_finite()).collect();

        let mut sampling = SamplingSettings::default();
        sampling.draws = self.settings.samples;
        sampling.seed = self.settings.seed;
        sampling.max_iterations = self.settings.max_iterations;
        if samples
            && self.wants(ErrorMethod::Sampled)
            && bytes + sampling.bytes(problem) <= self.room
        {
            let mut seconds = 0.0;
            let sampled = timed(&mut seconds, || solver.sample_covariance(&sampling, &|_| {}));
            trial.errors = sampled.is_ok().then_some((ErrorMethod::Sampled, seconds));
        }
        Ok(solution.estimate)
    }
}
