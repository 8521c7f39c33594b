//! The solver's settings, as an inversion's settings ask for them.

use tectomo_solver::{Iterative, IterativeSettings, Method, Problem};

use crate::{Result, Settings, Solver};

/// The residual accepted in solves that only steer a search or estimate a trace.
pub(crate) const ROUGH_TOLERANCE: f64 = 1e-3;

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
