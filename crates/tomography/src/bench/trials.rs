//! Each solver in turn, timed and measured.

use tectomo_solver::{
    self as solver, Analysis, DirectSettings, Form, Iterative, Ordering, Penalty, Preconditioner,
};

use super::{LeastSquares, baseline};
use crate::error::check_range;
use crate::inversion::timed;
use crate::memory::{Bytes, with_peak};
use crate::plan::Budget;
use crate::progress::Watch;
use crate::solving::iterative_settings;
use crate::{Error, Progress, Result, Settings, Solver};

/// A factorisation of more operations than this, a minute or more, is counted but not run.
const MAX_FLOPS: f64 = 4e12;

/// How one solver did. A value is `None` where it does not apply or was not reached.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The solver and its variant, such as `cholesky-nd-augmented` or `cg-multigrid`.
    pub name: String,
    /// Why it was not run or did not succeed; `None` if it met the tolerance.
    pub failure: Option<String>,
    /// Seconds of ordering and analysis, or of building the preconditioner.
    pub setup_seconds: f64,
    /// Seconds of numerical factorisation.
    pub factor_seconds: f64,
    /// Seconds of substitution or of iteration.
    pub solve_seconds: f64,
    /// How far the resident memory rose, on Linux. Memory that an earlier trial freed and the
    /// allocator kept is not counted, so small figures are low.
    pub peak_bytes: Option<u64>,
    /// The non-zero entries of the factor.
    pub fill: Option<u64>,
    /// The operations of the factorisation.
    pub flops: Option<f64>,
    /// Iterations of CG or LSQR.
    pub iterations: Option<usize>,
    /// ‖N x − b‖ / ‖b‖.
    pub relative_residual: Option<f64>,
    /// The largest difference from the estimate of least residual, over that one's largest value.
    pub distance: Option<f64>,
    /// The relative residual at the start and after each iteration.
    pub history: Vec<f64>,
}

impl Trial {
    /// The seconds of all phases.
    pub fn seconds(&self) -> f64 {
        self.setup_seconds + self.factor_seconds + self.solve_seconds
    }
}

#[derive(Clone, Copy)]
enum Candidate {
    Direct(Ordering, Form),
    Baseline,
    Iterative(Solver, Preconditioner),
}

fn candidates(on_grid: bool) -> Vec<(String, Candidate)> {
    let mut list = Vec::new();
    // Without a grid, nested dissection is METIS's.
    let orderings = [
        ("nd", Ordering::NestedDissection),
        ("metis", Ordering::Metis),
        ("amd", Ordering::MinimumDegree),
    ];
    for (name, ordering) in
        orderings.into_iter().filter(|entry| on_grid || entry.1 != Ordering::Metis)
    {
        for (form_name, form) in [("augmented", Form::Augmented), ("normal", Form::Normal)] {
            list.push((format!("cholesky-{name}-{form_name}"), Candidate::Direct(ordering, form)));
        }
    }
    list.push(("cholesky-nalgebra".to_owned(), Candidate::Baseline));
    for solver in [Solver::Cg, Solver::Lsqr] {
        for (name, kind) in [
            ("multigrid", Preconditioner::Multigrid),
            ("jacobi", Preconditioner::Jacobi),
            ("none", Preconditioner::None),
        ] {
            list.push((format!("{}-{name}", solver.name()), Candidate::Iterative(solver, kind)));
        }
    }
    list
}

/// Runs every solver whose name contains one of `only`, or all if that is empty, to the tolerance
/// and within the memory of `settings`. A solver that fails is reported, and the rest go on.
pub fn compare(
    system: &LeastSquares,
    settings: &Settings,
    only: &[String],
    progress: &dyn Fn(Progress),
) -> Result<Vec<Trial>> {
    check_range("tolerance", settings.tolerance, 1e-30..=0.5)?;
    let all = candidates(matches!(system.penalty, Penalty::Stencil(_)));
    if let Some(unknown) =
        only.iter().find(|part| !all.iter().any(|(name, _)| name.contains(part.as_str())))
    {
        let names: Vec<&str> = all.iter().map(|(name, _)| name.as_str()).collect();
        return Err(Error::Setting(format!(
            "no solver's name contains {unknown:?}; they are {}",
            names.join(", ")
        )));
    }
    let chosen: Vec<_> = all
        .into_iter()
        .filter(|(name, _)| only.is_empty() || only.iter().any(|part| name.contains(part.as_str())))
        .collect();
    let room = Budget::new(settings).beside(&system.problem);

    let total = chosen.len();
    let (mut trials, mut estimates) = (Vec::new(), Vec::new());
    for (done, (name, candidate)) in chosen.into_iter().enumerate() {
        Watch::new(settings, progress).step(Progress::Trial { done, total })?;
        let mut trial = Trial { name, ..Trial::default() };
        let (estimate, peak_bytes) =
            with_peak(|| run(candidate, system, settings, room, &mut trial));
        match estimate {
            Ok(estimate) => {
                let residual = system.problem.relative_residual(&system.y, &estimate).ok();
                if !residual.is_some_and(|residual| residual <= settings.tolerance) {
                    trial.failure.get_or_insert_with(|| "missed the tolerance".to_owned());
                }
                (trial.peak_bytes, trial.relative_residual) = (peak_bytes, residual);
                estimates.extend(residual.map(|residual| (done, residual, estimate)));
            }
            Err(failure) => trial.failure = Some(failure),
        }
        trials.push(trial);
    }
    if let Some((_, _, best)) = estimates.iter().min_by(|a, b| a.1.total_cmp(&b.1)) {
        let size = best.iter().fold(f64::MIN_POSITIVE, |size, x| x.abs().max(size));
        for (index, _, estimate) in &estimates {
            trials[*index].distance = Some(
                estimate.iter().zip(best).fold(0.0, |most, (a, b)| (a - b).abs().max(most)) / size,
            );
        }
    }
    Ok(trials)
}

fn run(
    candidate: Candidate,
    system: &LeastSquares,
    settings: &Settings,
    room: u64,
    trial: &mut Trial,
) -> Result<Vec<f64>, String> {
    let problem = &system.problem;
    let too_large = |bytes: u64| format!("not run: needs {} or more", Bytes(bytes));
    let explain = |error: solver::Error| match error {
        solver::Error::Memory { needed, .. } => too_large(needed),
        other => other.to_string(),
    };
    let outcome = match candidate {
        Candidate::Baseline if problem.unknowns() > baseline::MAX_UNKNOWNS => {
            return Err(format!("not run: over {} unknowns", baseline::MAX_UNKNOWNS));
        }
        Candidate::Baseline if 48 * problem.unknowns().pow(2) as u64 > room => {
            return Err(too_large(48 * problem.unknowns().pow(2) as u64));
        }
        Candidate::Baseline => return baseline::solve(system, trial),
        Candidate::Direct(ordering, form) => {
            let mut direct = DirectSettings::default();
            direct.ordering = ordering;
            direct.form = Some(form);
            direct.max_memory = Some(room);
            let analysis = timed(&mut trial.setup_seconds, || Analysis::new(problem, &direct))
                .map_err(explain)?;
            let cost = analysis.cost();
            (trial.fill, trial.flops) = (Some(cost.fill), Some(cost.flops));
            if cost.factor_bytes > room {
                return Err(too_large(cost.factor_bytes));
            } else if cost.flops > MAX_FLOPS {
                return Err(format!("not run: over {} Tflop", MAX_FLOPS / 1e12));
            }
            let factor =
                timed(&mut trial.factor_seconds, || analysis.factor(problem)).map_err(explain)?;
            timed(&mut trial.solve_seconds, || factor.solve(&system.y, settings.tolerance))
        }
        Candidate::Iterative(solver, kind) => {
            let iterative = iterative_settings(settings, solver);
            if Iterative::bytes(problem, iterative.method) > room {
                return Err(too_large(Iterative::bytes(problem, iterative.method)));
            }
            let mut solver =
                timed(&mut trial.setup_seconds, || Iterative::with_preconditioner(problem, kind))
                    .map_err(|error| format!("not run: {error}"))?;
            timed(&mut trial.solve_seconds, || solver.solve(&system.y, None, &iterative))
        }
    };
    let solution = match outcome {
        Ok(solution) => solution,
        Err(solver::Error::NotConverged { best, .. }) => {
            trial.failure = Some("did not converge".to_owned());
            *best
        }
        Err(error) => return Err(explain(error)),
    };
    if matches!(candidate, Candidate::Iterative(..)) {
        trial.iterations = Some(solution.iterations);
        trial.history =
            solution.history.into_iter().take_while(|residual| residual.is_finite()).collect();
    }
    Ok(solution.estimate)
}
