//! Resolution tests: a known pattern is observed along real rays, and recovered.

use std::collections::BTreeSet;

use tectomo_geometry::Grid;
use tectomo_gnss::{Epoch, System};

use crate::simulate::{Pattern, Simulator};
use crate::small_matrix::dot;
use crate::{Error, ErrorMethod, Inversion, Inverter, Progress, Result, Settings};

/// A cell is outside the pattern if its true density is below this share of the peak.
const OUTSIDE_SHARE: f64 = 0.01;

/// How well some cells were recovered. A value is `None` where it is not defined.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Pearson's correlation of the estimate x with the truth t.
    pub correlation: Option<f64>,
    /// The share of the density that was recovered, Σ x t / Σ t². For a patch it is the mean
    /// estimate within it over the true density.
    pub recovered: Option<f64>,
    /// The root mean square of the estimate outside the pattern.
    pub spurious: Option<f64>,
}

impl Score {
    /// `peak` is the largest true density anywhere.
    fn new(truth: &[f64], estimate: &[f64], peak: f64) -> Self {
        let centred = |values: &[f64]| -> Vec<f64> {
            // Measured from the first value, a constant field's deviations are exactly zero.
            let mean =
                values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64;
            values.iter().map(|value| value - values[0] - mean).collect()
        };
        let (t, x) = (centred(truth), centred(estimate));
        let is_outside = |truth: &f64| truth.abs() <= OUTSIDE_SHARE * peak;
        let outside: Vec<f64> = truth
            .iter()
            .zip(estimate)
            .filter(|(truth, _)| is_outside(truth))
            .map(|(_, x)| *x)
            .collect();
        let ratio = |above: f64, below: f64| (below > 0.0).then(|| above / below);
        let holds_pattern = outside.len() < truth.len();
        Self {
            correlation: ratio(dot(&t, &x), (dot(&t, &t) * dot(&x, &x)).sqrt())
                .filter(|_| holds_pattern),
            recovered: ratio(dot(truth, estimate), dot(truth, truth)).filter(|_| holds_pattern),
            spurious: ratio(dot(&outside, &outside), outside.len() as f64).map(f64::sqrt),
        }
    }
}

/// The scores of a whole map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// Over all cells.
    pub overall: Score,
    /// For each layer, from the lowest.
    pub layers: Vec<Score>,
}

impl Scores {
    /// Compares two maps on a grid.
    ///
    /// # Panics
    /// If a map does not have a value for each cell.
    pub fn new(grid: &Grid, truth: &[f64], estimate: &[f64]) -> Self {
        assert_eq!((truth.len(), estimate.len()), (grid.cells(), grid.cells()));
        let peak = truth.iter().fold(0.0, |peak, value| value.abs().max(peak));
        let area = grid.cells() / grid.shape()[0];
        let layers = truth
            .chunks(area)
            .zip(estimate.chunks(area))
            .map(|(truth, estimate)| Score::new(truth, estimate, peak));
        Self { overall: Score::new(truth, estimate, peak), layers: layers.collect() }
    }
}

/// The outcome of a resolution test.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The pattern's mean density in each cell.
    pub truth: Vec<f64>,
    /// What all the rays recover.
    pub inversion: Inversion,
    /// How well.
    pub scores: Scores,
    /// How well the column was, if one was asked for, in the places where rays cross it.
    pub column: Option<Score>,
    /// What each system's rays recover alone, if that was asked for.
    pub systems: Vec<SystemRecovery>,
}

/// What one satellite system recovers alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SystemRecovery {
    /// The system.
    pub system: System,
    /// Its rays in the grid.
    pub rays_used: usize,
    /// Its estimate.
    pub anomaly: Vec<f64>,
    /// Its scores.
    pub scores: Scores,
}

/// Observes `pattern` along an epoch's rays, whose own anomalies are ignored, and inverts. Each of
/// `compared` is also inverted alone.
pub fn recover(
    grid: &Grid,
    epoch: Epoch,
    pattern: &Pattern,
    settings: &Settings,
    compared: &[System],
    progress: &dyn Fn(Progress),
) -> Result<Recovery> {
    settings.validate(grid)?;
    recover_from(&Simulator::new(grid, pattern, epoch.time)?, epoch, settings, compared, progress)
}

/// The same, with a simulator that the caller has [set up](Simulator::read_with).
pub fn recover_from(
    simulator: &Simulator<'_>,
    mut epoch: Epoch,
    settings: &Settings,
    compared: &[System],
    progress: &dyn Fn(Progress),
) -> Result<Recovery> {
    let grid = simulator.grid();
    let mut inverter = Inverter::new(grid, settings)?;
    simulator.observe(&mut epoch);
    let truth = simulator.truth(epoch.time);

    let without_errors = Settings { errors: ErrorMethod::None, ..settings.clone() };
    let mut systems = Vec::new();
    for system in compared.iter().copied().collect::<BTreeSet<_>>() {
        let rays =
            epoch.rays.iter().filter(|ray| ray.satellite.system() == system).cloned().collect();
        let alone = Inverter::new(grid, &without_errors)?
            .invert_or_mark_missing(Epoch::new(epoch.time, rays), progress)?;
        if alone.is_missing() {
            return Err(Error::Data(format!(
                "no {system} ray crosses the grid at {}, so that system cannot be compared",
                epoch.time
            )));
        }
        let scores = Scores::new(grid, &truth, &alone.anomaly);
        systems.push(SystemRecovery {
            system,
            rays_used: alone.report.rays_used,
            anomaly: alone.anomaly,
            scores,
        });
    }
    let inversion = inverter.invert(epoch, progress)?;
    Ok(Recovery {
        scores: Scores::new(grid, &truth, &inversion.anomaly),
        column: column_score(grid, settings, &truth, &inversion),
        truth,
        inversion,
        systems,
    })
}

fn column_score(
    grid: &Grid,
    settings: &Settings,
    truth: &[f64],
    found: &Inversion,
) -> Option<Score> {
    let content = &found.column.as_ref()?.content;
    let layers = settings.column_layers(grid);
    let cells = |place: usize| {
        layers.iter().map(move |&(layer, thickness)| (thickness, layer * content.len() + place))
    };
    let true_content = |place: usize| -> f64 {
        cells(place).map(|(thickness, cell)| thickness * truth[cell]).sum()
    };
    let seen =
        (0..content.len()).filter(|&place| cells(place).any(|(_, cell)| found.ray_count[cell] > 0));
    let (truth, estimate): (Vec<f64>, Vec<f64>) =
        seen.map(|place| (true_content(place), content[place])).unzip();
    let peak = truth.iter().map(|value| value.abs()).reduce(f64::max)?;
    Some(Score::new(&truth, &estimate, peak))
}
