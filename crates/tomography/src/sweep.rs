//! Choosing the continuity tolerance: the same rays, solved under each of a list.

use std::collections::BTreeMap;

use tectomo_geometry::Grid;
use tectomo_gnss::{Epoch, UtcTime};
use tectomo_solver::Precision;

use crate::error::check_range;
use crate::evidence::{Effort, Evaluator, Judge, Probes};
use crate::model::{Domain, Evidence, Model, Traced};
use crate::plan::{Budget, Plan, Request};
use crate::progress::Watch;
use crate::resolution::Scores;
use crate::simulate::{Pattern, Simulator};
use crate::{Error, ErrorMethod, Prior, Progress, Result, Settings, Solver};

/// What one tolerance gives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The continuity tolerance τ.
    pub continuity: f64,
    /// The share of the simulated patch's density that is not recovered.
    pub shortfall: f64,
    /// The largest anomaly in the layers above the simulated patch, as a share of its density.
    pub false_anomaly: f64,
    /// ‖(A x − y)/σ‖, for the rays' own anomalies as all that follows.
    pub residual_norm: f64,
    /// τ ‖R x‖: the norm of the differences between neighbours.
    pub roughness_norm: f64,
    /// The number of parameters that the data determine, tr(A N⁻¹Aᵀ).
    pub effective_parameters: f64,
    /// Generalised cross-validation: m ‖(A x − y)/σ‖² / (m − effective parameters)² for m rays.
    pub gcv: f64,
    /// −2 ln(marginal likelihood) + 2.
    pub abic: f64,
}

/// The outcome of a sweep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The epoch.
    pub time: UtcTime,
    /// The rays in the grid.
    pub rays_used: usize,
    /// The observations left out, by reason.
    pub dropped: BTreeMap<String, u64>,
    /// Whether traces and determinants are exact, and not estimated from random probes.
    pub exact: bool,
    /// By ascending tolerance.
    pub points: Vec<SweepPoint>,
}

impl Sweep {
    /// The recommended tolerance: that of least ABIC.
    pub fn recommended(&self) -> f64 {
        self.least(|point| point.abic)
    }

    /// The tolerance of least generalised cross-validation.
    pub fn best_by_gcv(&self) -> f64 {
        self.least(|point| point.gcv)
    }

    /// The tolerance at which the L-curve bends most toward its corner, if it does anywhere.
    pub fn corner(&self) -> Option<f64> {
        let curvature = |three: &[SweepPoint]| {
            let [a, b, c] =
                [0, 1, 2].map(|i| [three[i].residual_norm.ln(), three[i].roughness_norm.ln()]);
            let length = |p: [f64; 2], q: [f64; 2]| (q[0] - p[0]).hypot(q[1] - p[1]);
            // Menger's curvature. With τ ascending the curve runs left, then turns clockwise and up.
            let turn = (b[1] - a[1]) * (c[0] - b[0]) - (b[0] - a[0]) * (c[1] - b[1]);
            (2.0 * turn / (length(a, b) * length(b, c) * length(a, c)), three[1].continuity)
        };
        let bends = self.points.windows(3).map(curvature).filter(|(curvature, _)| *curvature > 0.0);
        bends.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, continuity)| continuity)
    }

    fn least(&self, value: impl Fn(&SweepPoint) -> f64) -> f64 {
        self.points
            .iter()
            .min_by(|a, b| value(a).total_cmp(&value(b)))
            .map_or(0.0, |point| point.continuity)
    }
}

/// Solves an epoch, and `pattern` observed along the same rays, under each of `tolerances`. The
/// rays are traced and the matrix is analysed once. A vertical tolerance keeps its ratio to τ.
pub fn sweep(
    grid: &Grid,
    epoch: Epoch,
    tolerances: &[f64],
    pattern: &Pattern,
    settings: &Settings,
    progress: &dyn Fn(Progress),
) -> Result<Sweep> {
    settings.validate(grid)?;
    let conflicts = [
        (tolerances.is_empty(), "needs at least one tolerance"),
        (
            settings.prior != Prior::Continuity,
            "varies the continuity prior; the layered prior chooses its own strengths in an inversion",
        ),
        (
            !settings.is_on_grid_alone(),
            "cannot model the outside, whose strengths an inversion chooses",
        ),
        (
            settings.estimate_sigma,
            "needs a fixed sigma; estimate it in an inversion, and give its value",
        ),
        (
            settings.reject_outliers,
            "cannot reject outliers, as every tolerance must see the same rays",
        ),
    ];
    if let Some((_, why)) = conflicts.iter().find(|(applies, _)| *applies) {
        return Err(Error::Setting(format!("a sweep {why}")));
    }
    tolerances
        .iter()
        .try_for_each(|&tolerance| check_range("continuity tolerance", tolerance, 1e-12..=1e12))?;
    let mut tolerances = tolerances.to_vec();
    tolerances.sort_by(f64::total_cmp);
    tolerances.dedup();

    let budget = Budget::new(settings);
    let simulator = Simulator::new(grid, pattern, epoch.time)?;
    let watch = Watch::new(settings, progress);
    watch.step(Progress::Tracing)?;
    let domain = Domain::new(grid, settings)?;
    let traced = Traced::new(&domain, settings.basis, epoch, budget)?.nonempty()?;
    let model = Model::new(&domain, settings, &traced);
    let posed = model.pose(&model.starting_weights(None))?;
    let test = PatchTest::new(grid, &simulator, &traced, &posed.sigmas)?;

    // Exact traces come with a factor, as exact errors do.
    let iterating = matches!(settings.solver, Solver::Cg | Solver::Lsqr)
        && settings.errors != ErrorMethod::Exact;
    let planning = Settings {
        errors: if iterating { ErrorMethod::None } else { settings.errors },
        ..settings.clone()
    };
    let request = Request {
        settings: &planning,
        evidence: Evidence::Any,
        form: model.form(),
        earlier_errors: None,
    };
    let plan = Plan::choose(&posed.problem, &request, budget, watch)?;
    drop((posed, model));
    let (analysis, probes) = (plan.analysis_for_evidence(), Probes::new(&plan));
    let judge = analysis.map_or(Judge::Sampled(&probes, Effort::Usual), |analysis| {
        Judge::Exact(analysis, Precision::Single)
    });

    let mut points = Vec::new();
    for (done, &continuity) in tolerances.iter().enumerate() {
        watch.step(Progress::Trial { done, total: tolerances.len() })?;
        let vertical_continuity = settings
            .vertical_continuity
            .map(|vertical| vertical * continuity / settings.continuity);
        let settings = &Settings { continuity, vertical_continuity, ..settings.clone() };
        let model = Model::new(&domain, settings, &traced);
        let weights = model.starting_weights(None);
        let posed = model.pose(&weights)?;
        let mut evaluator = Evaluator::new(&model, &posed, judge)?;
        let evaluation = evaluator.evaluate()?;
        let (shortfall, false_anomaly) = test.score(grid, &evaluator.solve(&test.y)?.estimate);
        let rays = traced.rays.len() as f64;
        let effective_parameters: f64 = evaluation.determined.iter().sum();
        points.push(SweepPoint {
            continuity,
            shortfall,
            false_anomaly,
            residual_norm: evaluation.misfit().sqrt(),
            roughness_norm: continuity * evaluation.roughness.iter().sum::<f64>().max(0.0).sqrt(),
            effective_parameters,
            gcv: rays * evaluation.misfit() / (rays - effective_parameters).max(1e-6).powi(2),
            abic: evaluator.deviance(&weights, &evaluation)? + 2.0,
        });
    }
    Ok(Sweep {
        time: traced.time,
        rays_used: traced.rays.len(),
        dropped: traced.dropped.clone(),
        exact: analysis.is_some(),
        points,
    })
}

/// The simulated half of a sweep.
struct PatchTest {
    truth: Vec<f64>,
    y: Vec<f64>,
    peak: f64,
    /// The first cell of the layers above the pattern.
    above: usize,
}

impl PatchTest {
    fn new(
        grid: &Grid,
        simulator: &Simulator<'_>,
        traced: &Traced,
        sigmas: &[f64],
    ) -> Result<Self> {
        let mut epoch = Epoch::new(traced.time, traced.rays.clone());
        simulator.observe(&mut epoch);
        let y = epoch.rays.iter().zip(sigmas).map(|(ray, sigma)| ray.anomaly / sigma).collect();
        let truth = simulator.truth(traced.time);
        let peak = truth.iter().fold(0.0, |peak, value| value.abs().max(peak));
        let last = truth.iter().rposition(|value| value.abs() > 0.01 * peak);
        let last = last.ok_or_else(|| {
            Error::Setting("the sweep's pattern has no density; give it an amplitude".to_owned())
        })?;
        Ok(Self {
            above: (last + 1).next_multiple_of(grid.cells() / grid.shape()[0]),
            truth,
            y,
            peak,
        })
    }

    fn score(&self, grid: &Grid, estimate: &[f64]) -> (f64, f64) {
        let recovered = Scores::new(grid, &self.truth, estimate).overall.recovered.unwrap_or(0.0);
        (
            1.0 - recovered,
            estimate[self.above..].iter().fold(0.0, |largest, x| x.abs().max(largest)) / self.peak,
        )
    }
}
