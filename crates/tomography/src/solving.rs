//! The solver's settings, as an inversion's settings ask for them.

use tectomo_solver::{
    Analysis, Factor, Iterative, IterativeSettings, Method, Precision, Problem, Solution,
};

use crate::{Result, Settings, Solver};

/// The residual accepted in solves that only steer a search or estimate a trace.
pub(crate) const ROUGH_TOLERANCE: f64 = 1e-3;

/// A factorisation of fewer operations takes too little time for its precision to matter.
const LEAST_SINGLE_FLOPS: f64 = 1e9;

/// A single-precision factor is kept if so few corrections bring its estimate to this residual, near
/// that of a double one. It is then good to three digits or more itself.
const MOST_CORRECTIONS: usize = 3;
const REFINED_TOLERANCE: f64 = 1e-12;

/// A factor and the estimate from it: in single precision if that is allowed, pays and works.
pub(crate) fn factor_and_solve<'a>(
    analysis: &'a Analysis,
    (problem, y): (&'a Problem, &[f64]),
    tolerance: f64,
    least: Precision,
) -> Result<(Factor<'a>, Solution), tectomo_solver::Error> {
    if least == Precision::Single
        && analysis.cost().flops > LEAST_SINGLE_FLOPS
        && let Ok(factor) = analysis.factor_in(problem, Precision::Single)
        && let Ok(solution) = factor.solve(y, tolerance.min(REFINED_TOLERANCE))
        && solution.iterations <= MOST_CORRECTIONS
    {
        return Ok((factor, solution));
    }
    let factor = analysis.factor(problem)?;
    let solution = factor.solve(y, tolerance)?;
    Ok((factor, solution))
}

pub(crate) fn iterative<'a>(problem: &'a Problem, settings: &Settings) -> Result<Iterative<'a>> {
    Ok(Iterative::with_preconditioner(problem, settings.preconditioner)?)
}

pub(crate) fn iterative_settings(settings: &Settings, solver: Solver) -> IterativeSettings {
    let mut iterative = IterativeSettings::default();
    iterative.method = if solver == Solver::Lsqr { Method::Lsqr } else { Method::Cg };
    iterative.tolerance = settings.tolerance;
    iterative.max_iterations = settings.max_iterations;
    iterative
}
