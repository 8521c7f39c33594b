//! The result of one epoch.

use std::collections::BTreeMap;
use std::ops::AddAssign;
use std::time::Instant;

use tectomo_geometry::PathMatrix;
use tectomo_gnss::{Ray, Satellite, UtcTime};

use crate::fitted::errors;
use crate::{ErrorMethod, OutsideSignal, Solver};

/// The result of one epoch.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inversion {
    /// The epoch.
    pub time: UtcTime,
    /// Each cell's density anomaly. Empty if the epoch [is missing](Self::is_missing).
    pub anomaly: Vec<f64>,
    /// Each cell's formal error, √diag(N⁻¹).
    pub formal_error: Option<Vec<f64>>,
    /// With sampled errors, the standard error of each formal error.
    pub formal_error_uncertainty: Option<Vec<f64>>,
    /// With exact errors, diag(N⁻¹AᵀA): the share of an anomaly in one cell alone that the estimate
    /// returns there. It is 0 where no ray passes.
    pub resolution: Option<Vec<f64>>,
    /// The rays that cross each cell.
    pub ray_count: Vec<u32>,
    /// The length of all rays within each cell, in km.
    pub path_length: Vec<f64>,
    /// The rays used.
    pub rays: Vec<FittedRay>,
    /// Their path lengths in 100 km, a row for each.
    pub paths: Option<PathMatrix>,
    /// The vertical TEC of some layers, if that was [asked for](crate::Settings::column).
    pub column: Option<Column>,
    /// Each cell's strength under the local prior.
    pub local_strengths: Option<LocalStrengths>,
    /// The whole problem, where its unknowns are not just the grid's cells.
    pub system: Option<System>,
    /// How it went.
    pub report: Report,
}

impl Inversion {
    /// An epoch without a result.
    pub fn missing(time: UtcTime) -> Self {
        Self {
            time,
            anomaly: Vec::new(),
            formal_error: None,
            formal_error_uncertainty: None,
            resolution: None,
            ray_count: Vec::new(),
            path_length: Vec::new(),
            rays: Vec::new(),
            paths: None,
            column: None,
            local_strengths: None,
            system: None,
            report: Report::default(),
        }
    }

    /// Whether no ray crossed the grid, so that there are no maps.
    pub fn is_missing(&self) -> bool {
        self.anomaly.is_empty()
    }
}

/// The vertical TEC of some layers, in TECU, for each row and column of the grid.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The sum of each layer's anomaly times its thickness.
    pub content: Vec<f64>,
    /// Its formal error, which holds the covariance between the layers.
    pub error: Option<Vec<f64>>,
}

/// The strengths of the local prior.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LocalStrengths {
    /// For each cell.
    pub grid: Vec<f64>,
    /// For each cell of the rim, if the outside is modelled. Only the next epoch's search reads them.
    pub rim: Vec<f64>,
}

/// The matrices of min ‖(A x − y)/σ‖² + ‖R x‖², over all of a model's unknowns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct System {
    /// A, with a row for each ray used.
    pub paths: PathMatrix,
    /// R.
    pub constraints: PathMatrix,
    /// Each unknown's cell; `None` outside the grid. A cell that is far from every ray has no unknown.
    pub cells: Vec<Option<u32>>,
}

impl System {
    /// From its parts.
    pub fn new(paths: PathMatrix, constraints: PathMatrix, cells: Vec<Option<u32>>) -> Self {
        Self { paths, constraints, cells }
    }
}

/// A ray, and how the estimate fits it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedRay {
    /// As it was given.
    pub ray: Ray,
    /// The standard error that it was weighted by, in TECU.
    pub sigma: f64,
    /// Its anomaly less the estimate's, in TECU.
    pub residual: f64,
    /// How far its fit follows its own anomaly, from 0 to 1. It comes with the formal errors.
    pub leverage: Option<f64>,
    /// residual / (sigma √(1 − leverage)), the leverage being 0 where it is not known.
    pub studentised_residual: f64,
    /// Whether that passes the outlier threshold. Under the local prior such a ray's sigma is widened,
    /// and this says whether it would have passed otherwise.
    pub outlier: bool,
    /// Where the outside is modelled: the part of its anomaly that the shells take, in TECU.
    pub outside: Option<f64>,
}

impl FittedRay {
    /// A ray of unknown leverage that is no outlier.
    pub fn new(ray: Ray, sigma: f64, residual: f64) -> Self {
        Self {
            ray,
            sigma,
            residual,
            leverage: None,
            studentised_residual: residual / sigma,
            outlier: false,
            outside: None,
        }
    }
}

/// How an inversion went.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The rays in the solution.
    pub rays_used: usize,
    /// The observations left out, by reason: the readers' reasons, `below_horizon`, `missed_grid`
    /// and `outlier`.
    pub dropped: BTreeMap<String, u64>,
    /// The solver that was used; `Auto` only for a missing epoch.
    pub solver: Solver,
    /// The kind of formal errors held.
    pub errors: ErrorMethod,
    /// Why those were used.
    pub choice: String,
    /// Iterations of CG or LSQR, or refinements after Cholesky.
    pub iterations: usize,
    /// ‖N x − b‖ / ‖b‖, computed afresh from the estimate.
    pub relative_residual: f64,
    /// The root mean square of the rays' anomalies, in TECU.
    pub rms_before: f64,
    /// The root mean square of their residuals.
    pub rms_after: f64,
    /// The root mean square of residual / (1 − leverage), by which the other rays would miss each
    /// one. It comes with the formal errors.
    pub rms_leave_one_out: Option<f64>,
    /// A sign that the fit has taken signal from outside the grid, if it shows one.
    pub outside_signal: Option<OutsideSignal>,
    /// The rays used that are flagged as outliers.
    pub outliers: usize,
    /// The weights that were used.
    pub hyperparameters: Hyperparameters,
    /// Where the time went.
    pub seconds: Seconds,
}

impl Default for Report {
    fn default() -> Self {
        Self {
            rays_used: 0,
            dropped: BTreeMap::new(),
            solver: Solver::Auto,
            errors: ErrorMethod::None,
            choice: String::new(),
            iterations: 0,
            relative_residual: 0.0,
            rms_before: 0.0,
            rms_after: 0.0,
            rms_leave_one_out: None,
            outside_signal: None,
            outliers: 0,
            hyperparameters: Hyperparameters::default(),
            seconds: Seconds::default(),
        }
    }
}

/// The weights of an inversion, given or chosen by marginal likelihood.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hyperparameters {
    /// The standard error, in TECU, of a ray that has none of its own.
    pub sigma: f64,
    /// Each layer's strength under the layered prior, and its greatest under the local one;
    /// otherwise empty.
    pub strengths: Vec<f64>,
    /// The shells, where the outside is modelled.
    pub shells: Vec<Shell>,
    /// −2 ln(marginal likelihood) + 2 × the weights chosen, under the layered prior, with σ
    /// estimated, or if [asked for](crate::Settings::abic). Given strengths that are solved for by
    /// iterating, without errors, have none unless it is asked for. Lower is better. It is an
    /// estimate where no factorisation was made. Local strengths count as many as are in effect free.
    pub abic: Option<f64>,
    /// The steps of the search, with those of any rehearsal or false start; 0 if nothing was chosen.
    pub steps: usize,
    /// Whether the search stopped short of a maximum, so that these are only its best so far.
    pub unsettled: bool,
}

impl Hyperparameters {
    /// Whether σ is the least that a search may choose. If it was chosen, it is then a bound and no
    /// estimate.
    pub fn is_sigma_at_floor(&self) -> bool {
        (self.sigma / least_sigma(!self.shells.is_empty()) - 1.0).abs() < 1e-3
    }
}

/// In TECU.
pub(crate) fn least_sigma(beside_shells: bool) -> f64 {
    if beside_shells { errors::LEAST_SIGMA_TECU } else { 1e-3 }
}

/// A thin layer outside the grid that stands for part of the F region.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shell {
    /// Its height.
    pub height_km: f64,
    /// The only satellite whose rays see it, for the short waves that show from one direction.
    pub satellite: Option<Satellite>,
    /// The strength of its prior, in TECU.
    pub strength: f64,
}

impl Shell {
    /// From its parts.
    pub fn new(height_km: f64, satellite: Option<Satellite>, strength: f64) -> Self {
        Self { height_km, satellite, strength }
    }
}

/// Wall-clock seconds. They add with `+=`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Seconds {
    /// From rays to the matrix of path lengths.
    pub trace: f64,
    /// From there to the estimate: constraints, ordering, preconditioner, factorisation and any
    /// search for weights.
    pub solve: f64,
    /// The formal errors, with the ordering and factorisation if only they needed one.
    pub errors: f64,
}

impl AddAssign for Seconds {
    fn add_assign(&mut self, other: Self) {
        self.trace += other.trace;
        self.solve += other.solve;
        self.errors += other.errors;
    }
}

/// Runs `work`, and adds the time that it took to `seconds`.
pub fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}
