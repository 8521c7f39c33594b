//! One epoch after another, each starting from the last.

use tectomo_geometry::Grid;
use tectomo_gnss::Epoch;
use tectomo_solver::{Analysis, Factor, Iterative, IterativeSettings, Method, Problem, Solution};

use super::inversion::timed;
use super::plan::{Budget, Plan};
use super::traced::{Traced, no_rays};
use super::{FittedRay, Hyperparameters, Inversion, Report, Seconds};
use crate::evidence::{self, Model};
use crate::progress::Callback;
use crate::{ErrorMethod, Prior, Progress, Result, Settings, Solver};

/// A sampled leverage can stray up to 1, where it would make an outlier of any residual.
const LARGEST_SAMPLED_LEVERAGE: f64 = 0.9;

/// Inverts epochs on one grid. In a series, each estimate and each set of weights is the starting
/// point of the next.
pub struct Inverter<'a> {
    grid: &'a Grid,
    settings: Settings,
    budget: Budget,
    last_estimate: Option<Vec<f64>>,
    last_weights: Option<Hyperparameters>,
}

/// The maps that come with the formal errors, and the rays' leverages.
#[derive(Default)]
struct Spread {
    errors: Option<Vec<f64>>,
    uncertainties: Option<Vec<f64>>,
    leverages: Option<Vec<f64>>,
}

impl<'a> Inverter<'a> {
    /// Checks the settings, and that the grid can fit in memory at all.
    pub fn new(grid: &'a Grid, settings: &Settings) -> Result<Self> {
        settings.validate(grid)?;
        let budget = Budget::new(settings);
        budget.check_tracing(grid.cells(), 0, 0)?;
        Ok(Self {
            grid,
            settings: settings.clone(),
            budget,
            last_estimate: None,
            last_weights: None,
        })
    }

    /// Starts the next epoch from an earlier result, as if this inverter had just made it. One that
    /// is missing, or on a grid of another size, is of no use and changes nothing.
    pub fn continue_from(&mut self, earlier: &Inversion) {
        if earlier.anomaly.len() == self.grid.cells() {
            self.last_estimate = Some(earlier.anomaly.clone());
            self.last_weights = Some(earlier.report.hyperparameters.clone());
        }
    }

    /// The densities and errors of one epoch. It is an error if no ray crosses the grid.
    pub fn invert(&mut self, epoch: Epoch, progress: &dyn Fn(Progress)) -> Result<Inversion> {
        let inversion = self.invert_or_mark_missing(epoch, progress)?;
        if inversion.is_missing() {
            Err(no_rays(inversion.time, &inversion.report.dropped))
        } else {
            Ok(inversion)
        }
    }

    /// The same for an epoch of a series, which [is missing](Inversion::is_missing) if no ray
    /// crosses the grid.
    pub fn invert_or_mark_missing(
        &mut self,
        epoch: Epoch,
        progress: &dyn Fn(Progress),
    ) -> Result<Inversion> {
        progress(Progress::Tracing);
        let mut seconds = Seconds::default();
        let traced = timed(&mut seconds.trace, || Traced::new(self.grid, epoch, self.budget))?;
        let first = self.solve(traced, seconds, progress)?;
        if !self.settings.reject_outliers || first.report.outliers == 0 {
            return Ok(first);
        }
        let Inversion { time, rays, paths: Some(paths), report, .. } = first else {
            return Ok(first);
        };
        let reasons: Vec<_> =
            rays.iter().map(|fitted| fitted.outlier.then_some("outlier")).collect();
        let rays = rays.into_iter().map(|fitted| fitted.ray).collect();
        self.solve(
            Traced { time, rays, paths, dropped: report.dropped }.without(&reasons),
            report.seconds,
            progress,
        )
    }

    fn solve(
        &mut self,
        traced: Traced,
        mut seconds: Seconds,
        progress: Callback<'_>,
    ) -> Result<Inversion> {
        if traced.rays.is_empty() {
            let report = Report { dropped: traced.dropped, seconds, ..Report::default() };
            return Ok(Inversion { report, ..Inversion::missing(traced.time) });
        }
        let settings = &self.settings;
        let model = Model { grid: self.grid, settings, traced: &traced };
        let mut weights = model.starting_weights(self.last_weights.as_ref());
        let (mut problem, mut y) = timed(&mut seconds.solve, || model.problem(&weights))?;

        let needs_evidence = settings.tunes() || settings.prior == Prior::Layered;
        let mut planning = 0.0;
        let plan = timed(&mut planning, || {
            Plan::choose(&problem, settings, needs_evidence, self.budget, progress)
        })?;
        let only_for_errors = plan.solver != Solver::Cholesky
            && settings.errors != ErrorMethod::None
            && !needs_evidence;
        *(if only_for_errors { &mut seconds.errors } else { &mut seconds.solve }) += planning;

        let mut last_step = None;
        if needs_evidence {
            let start = std::time::Instant::now();
            (weights, last_step) = evidence::tune(&model, weights, &plan, progress)?;
            (problem, y) = model.problem(&weights)?;
            seconds.solve += start.elapsed().as_secs_f64();
        }
        let (solution, spread) = match last_step {
            // The search's last step has factored and inverted this very problem.
            Some((solution, covariance))
                if plan.solver == Solver::Cholesky && plan.errors != ErrorMethod::Sampled =>
            {
                (
                    solution,
                    if plan.errors == ErrorMethod::Exact {
                        Spread::exact(covariance)
                    } else {
                        Spread::default()
                    },
                )
            }
            _ => self.execute(&plan, &problem, &y, &mut seconds, progress)?,
        };

        let sigmas = model.sigmas(&weights);
        let fits = problem.predict(&solution.estimate);
        drop(problem);
        let (ray_count, path_length) = timed(&mut seconds.trace, || traced.coverage());
        let rays = fit_rays(traced.rays, &sigmas, &fits, &spread, settings.outlier_threshold);
        let rms = |value: fn(&FittedRay) -> f64| {
            (rays.iter().map(|ray| value(ray).powi(2)).sum::<f64>() / rays.len() as f64).sqrt()
        };
        let report = Report {
            rays_used: rays.len(),
            dropped: traced.dropped,
            solver: plan.solver,
            errors: plan.errors,
            choice: plan.why,
            iterations: solution.iterations,
            relative_residual: solution.relative_residual,
            rms_before: rms(|fitted| fitted.ray.anomaly),
            rms_after: rms(|fitted| fitted.residual),
            outliers: rays.iter().filter(|fitted| fitted.outlier).count(),
            hyperparameters: weights,
            seconds,
        };
        let inversion = Inversion {
            time: traced.time,
            anomaly: solution.estimate,
            formal_error: spread.errors,
            formal_error_uncertainty: spread.uncertainties,
            ray_count,
            path_length,
            rays,
            paths: Some(traced.paths),
            report,
        };
        self.continue_from(&inversion);
        Ok(inversion)
    }

    fn execute(
        &self,
        plan: &Plan,
        problem: &Problem,
        y: &[f64],
        seconds: &mut Seconds,
        progress: Callback<'_>,
    ) -> Result<(Solution, Spread)> {
        let direct = plan.solver == Solver::Cholesky;
        let factor = |seconds: &mut f64| {
            timed(seconds, || factor(plan.analysis.as_ref(), problem, progress))
        };
        let early_factor = if direct { factor(&mut seconds.solve)? } else { None };
        let solution = timed(&mut seconds.solve, || match &early_factor {
            Some(factor) => factor.solve(y, self.settings.tolerance),
            None => {
                progress(Progress::Iterating);
                let mut solver =
                    Iterative::with_preconditioner(problem, self.settings.preconditioner)?;
                solver.solve(
                    y,
                    self.last_estimate.as_deref(),
                    &iterative_settings(&self.settings, plan.solver),
                )
            }
        })?;

        let spread = match plan.errors {
            ErrorMethod::Exact => {
                let factor = if direct { early_factor } else { factor(&mut seconds.errors)? };
                progress(Progress::Inverting);
                timed(&mut seconds.errors, || {
                    factor.map(|factor| Spread::exact(factor.covariance())).unwrap_or_default()
                })
            }
            ErrorMethod::Sampled => {
                drop(early_factor);
                let report =
                    |done| progress(Progress::Sampling { done, total: plan.sampling.draws });
                report(0);
                Spread::sampled(timed(&mut seconds.errors, || {
                    Iterative::new(problem)?.sample_covariance(&plan.sampling, &report)
                })?)
            }
            _ => Spread::default(),
        };
        Ok((solution, spread))
    }
}

fn factor<'a>(
    analysis: Option<&'a Analysis>,
    problem: &'a Problem,
    progress: Callback<'_>,
) -> Result<Option<Factor<'a>>> {
    progress(Progress::Factoring);
    Ok(analysis.map(|analysis| analysis.factor(problem)).transpose()?)
}

pub(crate) fn iterative_settings(settings: &Settings, solver: Solver) -> IterativeSettings {
    let mut iterative = IterativeSettings::default();
    iterative.method = if solver == Solver::Lsqr { Method::Lsqr } else { Method::Cg };
    (iterative.tolerance, iterative.max_iterations) = (settings.tolerance, settings.max_iterations);
    iterative
}

impl Spread {
    fn exact(covariance: tectomo_solver::Covariance) -> Self {
        let errors =
            covariance.variances.into_iter().map(|variance| variance.max(0.0).sqrt()).collect();
        Self { errors: Some(errors), uncertainties: None, leverages: Some(covariance.leverages) }
    }

    fn sampled(covariance: tectomo_solver::SampledCovariance) -> Self {
        let errors: Vec<f64> = covariance.variances.into_iter().map(f64::sqrt).collect();
        // δ√v = δv / 2√v
        let uncertainties = covariance
            .variance_errors
            .into_iter()
            .zip(&errors)
            .map(|(spread, error)| 0.5 * spread / error)
            .collect();
        let leverages = covariance
            .leverages
            .into_iter()
            .map(|leverage| leverage.min(LARGEST_SAMPLED_LEVERAGE))
            .collect();
        Self {
            errors: Some(errors),
            uncertainties: Some(uncertainties),
            leverages: Some(leverages),
        }
    }
}

/// `fits` are in units of each ray's σ.
fn fit_rays(
    rays: Vec<tectomo_gnss::Ray>,
    sigmas: &[f64],
    fits: &[f64],
    spread: &Spread,
    threshold: f64,
) -> Vec<FittedRay> {
    let fit = |(index, ray): (usize, tectomo_gnss::Ray)| {
        let (sigma, leverage) =
            (sigmas[index], spread.leverages.as_ref().map(|leverages| leverages[index]));
        let residual = ray.anomaly - sigma * fits[index];
        let studentised_residual =
            residual / (sigma * (1.0 - leverage.unwrap_or(0.0)).max(1e-8).sqrt());
        FittedRay {
            ray,
            sigma,
            residual,
            leverage,
            studentised_residual,
            outlier: studentised_residual.abs() > threshold,
        }
    };
    rays.into_iter().enumerate().map(fit).collect()
}
