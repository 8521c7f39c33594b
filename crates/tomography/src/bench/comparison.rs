//! Each solver in turn, timed and measured, round after round.

use tectomo_solver::{Form, Ordering, Precision, Preconditioner};

use super::attempt::{Attempt, Candidate};
use super::source::LeastSquares;
use super::trial::Trial;
use crate::error::check_range;
use crate::memory::with_peak;
use crate::plan::Budget;
use crate::progress::Watch;
use crate::{Error, Progress, Result, Settings, Solver};

/// After a first run that warms it up, a solver is timed this often, or as often as fits in these
/// seconds. If not even once, the first run counts.
const MOST_RUNS: usize = 7;
const SECONDS_OF_RUNS: f64 = 4.0;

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
            list.push((
                format!("cholesky-{name}-{form_name}"),
                Candidate::Direct(ordering, Some(form), Precision::Double),
            ));
        }
    }
    list.push(("cholesky-nalgebra".to_owned(), Candidate::Nalgebra));
    for solver in [Solver::Cg, Solver::Lsqr] {
        for (name, kind) in [
            ("multigrid", Preconditioner::Multigrid),
            ("jacobi", Preconditioner::Jacobi),
            ("none", Preconditioner::None),
        ] {
            let best = if on_grid { Preconditioner::Multigrid } else { Preconditioner::Jacobi };
            let samples = solver == Solver::Cg && kind == best;
            list.push((
                format!("{}-{name}", solver.name()),
                Candidate::Iterative(solver, kind, samples),
            ));
        }
    }
    list.push((
        "cholesky-single".to_owned(),
        Candidate::Direct(Ordering::NestedDissection, None, Precision::Single),
    ));
    list.push(("cholesky-faer".to_owned(), Candidate::Faer));
    list
}

/// Runs every solver whose name contains one of `only`, or all if that is empty, to the tolerance
/// and within the memory of `settings`. A solver that fails is reported, and the rest go on.
/// Formal errors are timed too, unless the settings ask for none or only for the other kind.
pub fn compare(
    system: &LeastSquares,
    settings: &Settings,
    only: &[String],
    progress: &dyn Fn(Progress),
) -> Result<Vec<Trial>> {
    check_range("tolerance", settings.tolerance, 1e-30..=0.5)?;
    let all = candidates(system.is_on_grid);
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
    let attempt = Attempt { system, settings, room: Budget::new(settings).beside(&system.problem) };
    let watch = Watch::new(settings, progress);

    let (mut trials, mut estimates) = (Vec::new(), Vec::new());
    for (done, (name, candidate)) in chosen.iter().enumerate() {
        watch.step(Progress::Trial { done, total: chosen.len() })?;
        let (trial, estimate) = first_run(&attempt, name, *candidate);
        trials.push(trial);
        estimates.push(estimate);
    }
    measure_distances(&mut trials, &estimates);
    drop(estimates);

    // The solvers take turns, so that a slow spell of the machine falls on all alike.
    let repeats: Vec<usize> = trials.iter().map(repeats).collect();
    let turns: Vec<usize> = (0..MOST_RUNS)
        .flat_map(|round| {
            (0..trials.len()).filter(|&index| round < repeats[index]).collect::<Vec<_>>()
        })
        .collect();
    let mut runs = vec![Vec::new(); trials.len()];
    for (done, &index) in turns.iter().enumerate() {
        watch.step(Progress::Trial { done, total: turns.len() })?;
        let mut run = Trial::default();
        if attempt.run(chosen[index].1, &mut run).is_ok() {
            runs[index].push(run);
        }
    }
    trials.iter_mut().zip(runs).for_each(|(trial, runs)| take_median(trial, runs));
    Ok(trials)
}

fn first_run(attempt: &Attempt<'_>, name: &str, candidate: Candidate) -> (Trial, Option<Vec<f64>>) {
    let mut trial = Trial { name: name.to_owned(), ..Trial::default() };
    let (outcome, peak_bytes) = with_peak(|| attempt.run(candidate, &mut trial));
    let estimate = outcome.map_err(|failure| trial.failure = Some(failure)).ok();
    if let Some(estimate) = &estimate {
        trial.peak_bytes = peak_bytes;
        trial.relative_residual =
            attempt.system.problem.relative_residual(&attempt.system.y, estimate).ok();
        if !trial.relative_residual.is_some_and(|residual| residual <= attempt.settings.tolerance) {
            trial.failure = Some("did not converge".to_owned());
        }
        (trial.runs, trial.spread) = (1, [trial.seconds(); 2]);
    }
    let estimate = estimate.filter(|_| trial.relative_residual.is_some());
    (trial, estimate)
}

fn measure_distances(trials: &mut [Trial], estimates: &[Option<Vec<f64>>]) {
    let solved = trials
        .iter()
        .zip(estimates)
        .filter_map(|(trial, x)| trial.relative_residual.zip(x.as_ref()));
    let Some((_, best)) = solved.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    let size = best.iter().fold(f64::MIN_POSITIVE, |size, x| x.abs().max(size));
    for (trial, estimate) in trials.iter_mut().zip(estimates) {
        let miss =
            |x: &Vec<f64>| x.iter().zip(best).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
        trial.distance = estimate.as_ref().map(|x| miss(x) / size);
    }
}

fn repeats(first: &Trial) -> usize {
    let seconds = first.seconds() + first.errors.map_or(0.0, |errors| errors.1);
    if first.failure.is_some() { 0 } else { MOST_RUNS.min((SECONDS_OF_RUNS / seconds) as usize) }
}

fn take_median(trial: &mut Trial, mut runs: Vec<Trial>) {
    runs.sort_by(|a, b| a.seconds().total_cmp(&b.seconds()));
    let (Some(quickest), Some(slowest)) = (runs.first(), runs.last()) else { return };
    let median = &runs[(runs.len() - 1) / 2];
    trial.setup_seconds = median.setup_seconds;
    trial.factor_seconds = median.factor_seconds;
    trial.solve_seconds = median.solve_seconds;
    trial.runs = runs.len();
    trial.spread = [quickest.seconds(), slowest.seconds()];
    let mut errors: Vec<_> = runs.iter().filter_map(|run| run.errors).collect();
    errors.sort_by(|a, b| a.1.total_cmp(&b.1));
    trial.errors = errors.get(errors.len().saturating_sub(1) / 2).copied();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorMethod;

    #[test]
    fn one_slow_run_shows_in_the_spread_and_not_in_the_time() {
        let run = |seconds| Trial {
            factor_seconds: seconds,
            errors: Some((ErrorMethod::Exact, 1.0 - seconds)),
            ..Trial::default()
        };
        let mut trial = run(0.5);
        take_median(&mut trial, [0.25, 0.75, 0.125].map(run).to_vec());
        assert_eq!((trial.seconds(), trial.spread, trial.runs), (0.25, [0.125, 0.75], 3));
        assert_eq!(trial.errors, Some((ErrorMethod::Exact, 0.75)));
    }
}
