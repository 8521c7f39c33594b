//! One epoch after another, each starting from the last.

use tectomo_geometry::Grid;
use tectomo_gnss::Epoch;
use tectomo_solver::Solution;

use super::execution::Execution;
use super::outside_signal;
use super::spread::{Spread, rms, rms_leave_one_out};
use crate::evidence::{self, Tuned};
use crate::inversion::timed;
use crate::model::{Domain, Evidence, Memory, Model, Origin, Posed, Traced, Weights, no_rays};
use crate::plan::{Budget, Plan, Request};
use crate::progress::Watch;
use crate::{ErrorMethod, Inversion, Outside, Progress, Report, Result, Seconds, Settings, Solver};

/// Inverts epochs on one grid. In a series, each estimate and each set of weights is the starting
/// point of the next, and the kind of formal errors stays that of the first while memory allows.
pub struct Inverter<'a> {
    domain: Domain<'a>,
    settings: Settings,
    budget: Budget,
    memory: Option<Memory>,
}

/// A model's problem, solved.
struct Solved {
    solution: Solution,
    spread: Spread,
    posed: Posed,
    weights: Weights,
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
            domain: Domain::new(grid, settings)?,
            settings: settings.clone(),
            budget,
            memory: None,
        })
    }

    /// Starts the next epoch from an earlier result, as if this inverter had just made it. One that
    /// is missing, or on a grid of another size, is of no use and changes nothing.
    pub fn continue_from(&mut self, earlier: &Inversion) {
        if earlier.anomaly.len() == self.domain.grid.cells() {
            self.memory = Some(Memory::of(earlier));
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
        let trace = || Traced::new(&self.domain, self.settings.basis, epoch, self.budget);
        let traced = timed(&mut seconds.trace, trace)?;
        let for_second_pass = self.settings.reject_outliers.then(|| traced.clone());
        let first = self.invert_traced(traced, seconds, watch)?;
        self.continue_from(&first);
        let Some(traced) = for_second_pass.filter(|_| first.report.outliers > 0) else {
            return Ok(first);
        };
        let reasons: Vec<_> =
            first.rays.iter().map(|fitted| fitted.outlier.then_some("outlier")).collect();
        let seconds = first.report.seconds;
        drop(first);
        let watch = Watch::new(&self.settings, progress);
        let second = self.invert_traced(traced.without(&reasons), seconds, watch)?;
        self.continue_from(&second);
        Ok(second)
    }

    fn invert_traced(
        &self,
        traced: Traced,
        mut seconds: Seconds,
        watch: Watch<'_>,
    ) -> Result<Inversion> {
        let mut inversion = Inversion::missing(traced.time);
        if traced.rays.is_empty() {
            inversion.report = Report { dropped: traced.dropped, seconds, ..Report::default() };
            return Ok(inversion);
        }
        let model = timed(&mut seconds.trace, || Model::new(&self.domain, &self.settings, &traced));
        let Solved { solution, mut spread, posed, weights, report } =
            self.solve(&model, &mut seconds, watch)?;
        let x = solution.estimate;
        let fits = posed.problem.predict(&x);
        let in_shells = model.in_shells(&x);
        inversion.column = model.column(&x, spread.variances.as_deref(), &weights);
        inversion.formal_error =
            spread.errors.take().map(|errors| model.errors_on_grid(&x, errors, &weights));
        inversion.anomaly = model.on_grid(x);
        inversion.formal_error_uncertainty =
            spread.uncertainties.take().map(|values| model.on_grid(values));
        inversion.resolution = spread.resolution.take().map(|values| model.on_grid(values));
        inversion.local_strengths = model.local_strengths(&weights);
        inversion.system = model.system(&weights)?;
        let paths_on_grid = model.paths_on_grid();
        drop((model, posed.problem));

        (inversion.ray_count, inversion.path_length) =
            timed(&mut seconds.trace, || traced.coverage(&self.domain, self.settings.basis));
        inversion.paths = Some(paths_on_grid.unwrap_or(traced.paths));
        let threshold = self.settings.outlier_threshold;
        inversion.rays = spread.fit_rays(
            traced.rays,
            (&posed.sigmas, &weights.faults),
            &fits,
            in_shells.as_deref(),
            threshold,
        );
        let rays = &inversion.rays;
        let outside_signal = (inversion.paths.as_ref())
            .filter(|_| self.settings.outside == Outside::Ignored)
            .and_then(|paths| {
                outside_signal::find(self.domain.grid, &inversion.anomaly, paths, rays)
            });
        inversion.report = Report {
            rays_used: rays.len(),
            dropped: traced.dropped,
            iterations: solution.iterations,
            relative_residual: solution.relative_residual,
            rms_before: rms(rays, |fitted| fitted.ray.anomaly),
            rms_after: rms(rays, |fitted| fitted.residual),
            rms_leave_one_out: rms_leave_one_out(rays),
            outside_signal,
            outliers: rays.iter().filter(|fitted| fitted.outlier).count(),
            seconds,
            ..report
        };
        Ok(inversion)
    }

    /// Plans, chooses any free weights, and solves.
    fn solve(&self, model: &Model<'_>, seconds: &mut Seconds, watch: Watch<'_>) -> Result<Solved> {
        let mut weights = model.starting_weights(self.memory.as_ref());
        let mut posed = timed(&mut seconds.solve, || model.pose(&weights))?;
        let plan = self.plan(model, &posed, seconds, watch)?;

        let (mut hyperparameters, mut last_step) = (model.hyperparameters(&weights), None);
        let is_only_for_abic =
            !model.tunes() && !plan.exact_evidence && plan.errors == ErrorMethod::None;
        if model.evidence() != Evidence::None && (self.settings.abic || !is_only_for_abic) {
            Tuned { weights, hyperparameters, last_step } =
                timed(&mut seconds.solve, || self.search(model, weights, &plan, watch))?;
            posed = timed(&mut seconds.solve, || model.pose(&weights))?;
        }
        let start = self.memory.as_ref().and_then(|memory| model.unknowns_of(&memory.anomaly));
        let (solution, spread) = match (last_step, plan.solver, plan.errors) {
            // The search's last step has factored and inverted this very problem.
            (Some((solution, covariance)), Solver::Cholesky, ErrorMethod::Exact) => {
                (solution, Spread::exact(covariance))
            }
            (Some((solution, _)), Solver::Cholesky, ErrorMethod::None) => {
                (solution, Spread::default())
            }
            _ => Execution { plan: &plan, posed: &posed, settings: &self.settings, watch }
                .run(start, seconds)?,
        };
        let report = Report {
            solver: plan.solver,
            errors: plan.errors,
            choice: plan.why,
            hyperparameters,
            ..Report::default()
        };
        Ok(Solved { solution, spread, posed, weights, report })
    }

    /// Chooses the free weights. If an earlier epoch's local strengths do not settle, it starts afresh.
    fn search(
        &self,
        model: &Model<'_>,
        mut start: Weights,
        plan: &Plan,
        watch: Watch<'_>,
    ) -> Result<Tuned> {
        let mut earlier_steps = 0;
        if let Some(half) = model.rehearsal(&start) {
            let rehearsed = self.rehearse(half, watch)?;
            earlier_steps = rehearsed.report.hyperparameters.steps;
            start = Weights { origin: Origin::Rehearsal, ..model.weights_of(&rehearsed) };
        }
        let is_inherited = start.scales.is_some() && start.origin == Origin::EarlierEpoch;
        let mut tuned = evidence::tune(model, start, plan, watch)?;
        if is_inherited && tuned.hyperparameters.unsettled {
            earlier_steps = tuned.hyperparameters.steps;
            tuned = self.search(model, model.starting_weights(None), plan, watch)?;
        }
        tuned.hyperparameters.steps += earlier_steps;
        Ok(tuned)
    }

    /// Inverts some of an epoch's rays, only for the weights that they choose.
    fn rehearse(&self, traced: Traced, watch: Watch<'_>) -> Result<Inversion> {
        let settings = Settings {
            solver: Solver::Auto,
            errors: ErrorMethod::None,
            column: None,
            ..self.settings.clone()
        };
        let inverter =
            Self { domain: self.domain.clone(), settings, budget: self.budget, memory: None };
        inverter.invert_traced(traced, Seconds::default(), watch)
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
            form: model.form(),
            earlier_errors: self.memory.as_ref().map(|memory| memory.errors),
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
