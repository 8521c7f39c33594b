//! One epoch after another, each starting from the last.

use tectomo_geometry::Grid;
use tectomo_gnss::Epoch;
use tectomo_solver::Solution;

use super::execution::Execution;
use super::spread::Spread;
use crate::evidence::{self, Tuned};
use crate::inversion::timed;
use crate::model::{Evidence, Model, Posed, Traced, no_rays};
use crate::plan::{Budget, Plan, Request};
use crate::progress::Watch;
use crate::{
    ErrorMethod, FittedRay, Inversion, Progress, Report, Result, Seconds, Settings, Solver,
};

/// Inverts epochs on one grid. In a series, each estimate and each set of weights is the starting
/// point of the next, and the kind of formal errors stays that of the first while memory allows.
pub struct Inverter<'a> {
    grid: &'a Grid,
    settings: Settings,
    budget: Budget,
    last_estimate: Option<Vec<f64>>,
    last_report: Option<Report>,
}

/// A model's problem, solved.
struct Solved {
    solution: Solution,
    spread: Spread,
    sigmas: Vec<f64>,
    /// A x, in units of each ray's σ.
    fits: Vec<f64>,
    /// What the plan and the search have to report.
    report: Report,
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
            last_report: None,
        })
    }

    /// Starts the next epoch from an earlier result, as if this inverter had just made it. One that
    /// is missing, or on a grid of another size, is of no use and changes nothing.
    pub fn continue_from(&mut self, earlier: &Inversion) {
        if earlier.anomaly.len() == self.grid.cells() {
            self.last_estimate = Some(earlier.anomaly.clone());
            self.last_report = Some(earlier.report.clone());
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
        let watch = Watch::new(&self.settings, progress);
        watch.step(Progress::Tracing)?;
        let mut seconds = Seconds::default();
        let traced = timed(&mut seconds.trace, || Traced::new(self.grid, epoch, self.budget))?;
        let first = self.invert_traced(traced, seconds, watch)?;
        self.continue_from(&first);
        if !self.settings.reject_outliers || first.report.outliers == 0 {
            return Ok(first);
        }
        let Inversion { time, rays, paths: Some(paths), report, .. } = first else {
            return Ok(first);
        };
        let reasons: Vec<_> =
            rays.iter().map(|fitted| fitted.outlier.then_some("outlier")).collect();
        let rays = rays.into_iter().map(|fitted| fitted.ray).collect();
        let traced = Traced { time, rays, paths, dropped: report.dropped }.without(&reasons);
        let second =
            self.invert_traced(traced, report.seconds, Watch::new(&self.settings, progress))?;
        self.continue_from(&second);
        Ok(second)
    }

    fn invert_traced(
        &self,
        traced: Traced,
        mut seconds: Seconds,
        watch: Watch<'_>,
    ) -> Result<Inversion> {
        if traced.rays.is_empty() {
            let report = Report { dropped: traced.dropped, seconds, ..Report::default() };
            return Ok(Inversion { report, ..Inversion::missing(traced.time) });
        }
        let Solved { solution, spread, sigmas, fits, report } =
            self.solve(&Model::new(self.grid, &self.settings, &traced), &mut seconds, watch)?;
        let (ray_count, path_length) = timed(&mut seconds.trace, || traced.coverage());
        let rays = spread.fit_rays(traced.rays, &sigmas, &fits, self.settings.outlier_threshold);
        let report = Report {
            rays_used: rays.len(),
            dropped: traced.dropped,
            iterations: solution.iterations,
            relative_residual: solution.relative_residual,
            rms_before: rms(&rays, |fitted| fitted.ray.anomaly),
            rms_after: rms(&rays, |fitted| fitted.residual),
            outliers: rays.iter().filter(|fitted| fitted.outlier).count(),
            seconds,
            ..report
        };
        Ok(Inversion {
            time: traced.time,
            anomaly: solution.estimate,
            formal_error: spread.errors,
            formal_error_uncertainty: spread.uncertainties,
            ray_count,
            path_length,
            rays,
            paths: Some(traced.paths),
            report,
        })
    }

    /// Plans, chooses any free weights, and solves.
    fn solve(&self, model: &Model<'_>, seconds: &mut Seconds, watch: Watch<'_>) -> Result<Solved> {
        let last = self.last_report.as_ref();
        let start = model.starting_weights(last.map(|report| &report.hyperparameters));
        let mut posed = timed(&mut seconds.solve, || model.pose(&start))?;
        let plan = self.plan(model, &posed, seconds, watch)?;

        let (mut hyperparameters, mut last_step) = (model.hyperparameters(&start), None);
        if model.evidence() != Evidence::None {
            let weights;
            Tuned { weights, hyperparameters, last_step } =
                timed(&mut seconds.solve, || evidence::tune(model, start, &plan, watch))?;
            posed = timed(&mut seconds.solve, || model.pose(&weights))?;
        }
        let (solution, spread) = match (last_step, plan.solver, plan.errors) {
            // The search's last step has factored and inverted this very problem.
            (Some((solution, covariance)), Solver::Cholesky, ErrorMethod::Exact) => {
                (solution, Spread::exact(covariance))
            }
            (Some((solution, _)), Solver::Cholesky, ErrorMethod::None) => {
                (solution, Spread::default())
            }
            _ => Execution { plan: &plan, posed: &posed, settings: &self.settings, watch }
                .run(self.last_estimate.as_deref(), seconds)?,
        };
        let report = Report {
            solver: plan.solver,
            errors: plan.errors,
            choice: plan.why,
            hyperparameters,
            ..Report::default()
        };
        let fits = posed.problem.predict(&solution.estimate);
        Ok(Solved { solution, spread, sigmas: posed.sigmas, fits, report })
    }

    fn plan(
        &self,
        model: &Model<'_>,
        posed: &Posed,
        seconds: &mut Seconds,
        watch: Watch<'_>,
    ) -> Result<Plan> {
        let request = Request {
            settings: &self.settings,
            evidence: model.evidence(),
            earlier_errors: self.last_report.as_ref().map(|report| report.errors),
        };
        let mut taken = 0.0;
        let plan =
            timed(&mut taken, || Plan::choose(&posed.problem, &request, self.budget, watch))?;
        // Planning is mostly the analysis, which is charged to whatever needed it.
        let is_only_for_errors = plan.solver != Solver::Cholesky
            && self.settings.errors != ErrorMethod::None
            && request.evidence == Evidence::None;
        if is_only_for_errors {
            seconds.errors += taken;
        } else {
            seconds.solve += taken;
        }
        Ok(plan)
    }
}

fn rms(rays: &[FittedRay], value: fn(&FittedRay) -> f64) -> f64 {
    (rays.iter().map(|ray| value(ray).powi(2)).sum::<f64>() / rays.len() as f64).sqrt()
}
