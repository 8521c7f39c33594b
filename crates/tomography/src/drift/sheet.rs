//! The marginal likelihood of a thin sheet at a given height and velocity.

use tectomo_geometry::{Earth, Geodetic, Grid, PATH_UNIT_KM, Sight};
use tectomo_regularization::Stencil;
use tectomo_solver::{Analysis, DirectSettings, Form, Matrix, Problem};

use crate::lengths::KM_PER_DEGREE;
use crate::simulate::front::offset;
use crate::simulate::pattern::for_each_cell;
use crate::small_matrix::dot;
use crate::{Inversion, Result};

/// Observations within this many metres, east or north, of the centre are fitted.
const WINDOW: f64 = 200e3;

/// The sheet is bilinear between nodes this many metres apart.
const SPACING: f64 = 15e3;

/// The nodes reach past the window, for observations that a trial height or velocity moves out.
const NODES: usize = 41;

/// In nodes.
const CORRELATION_LENGTH: f64 = 5.0;

/// A measurement of the sheet's vertical TEC.
struct Sample {
    /// The ray; or `None` for a cell of a map, which is at `place` whatever the height.
    sight: Option<Sight>,
    place: Geodetic,
    /// Since the first epoch.
    seconds: f64,
    /// In TECU.
    value: f64,
    sigma: f64,
}

/// What is tried.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    /// In metres.
    pub height: f64,
    /// East and north, in m/s.
    pub velocity: [f64; 2],
    /// The prior's strength, in TECU.
    pub strength: f64,
    /// The unit vector, east and north, along the patch's length.
    pub along: [f64; 2],
    /// How many times further apart the nodes are along that direction than across it.
    pub stretch: f64,
}

impl Guess {
    /// A round patch at rest.
    pub fn at(height: f64) -> Self {
        Self { height, velocity: [0.0; 2], strength: 0.0, along: [1.0, 0.0], stretch: 1.0 }
    }

    /// In m/s, toward a unit vector east and north.
    pub fn speed_toward(self, [east, north]: [f64; 2]) -> f64 {
        east * self.velocity[0] + north * self.velocity[1]
    }

    /// Metres east and north, from a step along the patch in stretched metres and one across it.
    pub fn to_ground(self, [along, across]: [f64; 2]) -> [f64; 2] {
        let ([east, north], along) = (self.along, along * self.stretch);
        [along * east - across * north, along * north + across * east]
    }

    fn to_sheet(self, [east, north]: [f64; 2]) -> [f64; 2] {
        [
            (east * self.along[0] + north * self.along[1]) / self.stretch,
            north * self.along[0] - east * self.along[1],
        ]
    }
}

/// How well a guess does.
pub(super) struct Verdict {
    /// −2 ln L, less its value with no sheet at all. Negative is better.
    pub deviance: f64,
    /// The mean squared misfit in units of σ², which is near 1 if the model holds.
    pub misfit: f64,
    /// The sum of the squared residuals in units of σ², without the prior's terms.
    pub residuals: f64,
    /// Where the sheet is densest.
    pub peak: Geodetic,
}

/// The observations around a point.
pub(super) struct Window {
    earth: Earth,
    centre: Geodetic,
    samples: Vec<Sample>,
}

impl Window {
    /// The rays that pierce `centre`'s height near it.
    pub fn of_rays(earth: Earth, centre: Geodetic, epochs: &[&Inversion]) -> Self {
        let samples = epochs.iter().flat_map(|epoch| {
            epoch.rays.iter().filter_map(|fitted| {
                let sight = fitted.ray.sight();
                let place = sight.pierce_point(earth, centre.height)?;
                let seconds = epoch.time.seconds_since(epochs[0].time);
                Some(Sample {
                    sight: Some(sight),
                    place,
                    seconds,
                    value: fitted.ray.anomaly - fitted.outside.unwrap_or(0.0),
                    sigma: fitted.sigma,
                })
            })
        });
        Self::around(earth, centre, samples)
    }

    /// The cells near `centre` that rays cross, in its layer.
    pub fn of_maps(grid: &Grid, centre: Geodetic, epochs: &[&Inversion]) -> Self {
        let [_, rows, columns] = grid.shape();
        let layer = grid.height().locate(centre.height / 1e3).unwrap_or(0);
        let depth =
            (grid.height().edges()[layer + 1] - grid.height().edges()[layer]) / PATH_UNIT_KM;
        let (lats, lons) = (grid.lat().centres(), grid.lon().centres());
        let mut samples = Vec::new();
        for epoch in epochs {
            let noise = map_noise(epoch, layer * rows * columns..(layer + 1) * rows * columns);
            // Cells smaller than the sheet's nodes are not independent of each other.
            let crowding = (SPACING
                / (1e3 * KM_PER_DEGREE * (grid.lat().end() - grid.lat().start()) / rows as f64))
                .max(1.0);
            for_each_cell([layer..layer + 1, 0..rows, 0..columns], |index @ [_, row, column]| {
                if epoch.ray_count.get(grid.cell(index)).is_none_or(|&rays| rays > 0) {
                    samples.push(Sample {
                        sight: None,
                        place: Geodetic::new(lats[row], lons[column], centre.height),
                        seconds: epoch.time.seconds_since(epochs[0].time),
                        value: depth * epoch.anomaly[grid.cell(index)],
                        sigma: depth * noise * crowding,
                    });
                }
            });
        }
        Self::around(grid.earth(), centre, samples.into_iter())
    }

    fn around(earth: Earth, centre: Geodetic, samples: impl Iterator<Item = Sample>) -> Self {
        let is_near = |sample: &Sample| {
            offset(centre, sample.place).iter().all(|metres| metres.abs() <= WINDOW)
        };
        Self { earth, centre, samples: samples.filter(is_near).collect() }
    }

    pub fn judge(&self, guess: Guess) -> Result<Verdict> {
        let origin = Geodetic { height: guess.height, ..self.centre };
        let middle = 0.5 * (NODES - 1) as f64;
        let (mut nodes, mut weights) = (Vec::new(), Vec::new());
        for sample in &self.samples {
            let (place, slant) = sample
                .sight
                .and_then(|sight| self.pierce(&sight, guess.height))
                .unwrap_or((sample.place, 1.0));
            let position = offset(origin, place);
            let at_start = guess.to_sheet(
                [0, 1].map(|axis| position[axis] - guess.velocity[axis] * sample.seconds),
            );
            let [x, y] = at_start
                .map(|metres| (middle + metres / SPACING).clamp(0.0, (NODES - 1) as f64 - 1e-9));
            let (corner, east, north) =
                ((y as usize * NODES + x as usize) as u32, x.fract(), y.fract());
            nodes.extend([0, 1, NODES as u32, NODES as u32 + 1].map(|step| corner + step));
            let shares = [
                (1.0 - east) * (1.0 - north),
                east * (1.0 - north),
                (1.0 - east) * north,
                east * north,
            ];
            weights.extend(shares.map(|share| share * slant / sample.sigma));
        }
        let y: Vec<f64> = self.samples.iter().map(|sample| sample.value / sample.sigma).collect();
        let data = Matrix::new(
            (y.len(), NODES * NODES),
            (0..=y.len()).map(|row| 4 * row).collect(),
            nodes,
            weights,
        );
        let prior = Stencil::layered([1, NODES, NODES], &[guess.strength], CORRELATION_LENGTH)?;
        let prior_volume = prior.log_determinant();
        let problem = Problem::new(data, prior)?;

        let mut direct = DirectSettings::default();
        direct.form = Some(Form::Normal);
        let analysis = Analysis::new(&problem, &direct)?;
        let factor = analysis.factor(&problem)?;
        let sheet = factor.solve(&y, 1e-8)?.estimate;
        // At the minimum, ‖A x − y‖² + ‖R x‖² = yᵀy − yᵀA x.
        let fit = problem.predict(&sheet);
        let explained = dot(&y, &fit);
        let densest = (0..sheet.len()).max_by(|&a, &b| sheet[a].total_cmp(&sheet[b])).unwrap_or(0);
        let [east, north] = guess.to_ground(
            [densest % NODES, densest / NODES].map(|node| (node as f64 - middle) * SPACING),
        );
        let [per_degree_east, per_degree_north] =
            offset(origin, Geodetic::new(origin.lat + 1.0, origin.lon + 1.0, 0.0));
        Ok(Verdict {
            deviance: factor.log_determinant() - prior_volume - explained,
            misfit: (dot(&y, &y) - explained) / y.len().max(1) as f64,
            residuals: y.iter().zip(&fit).map(|(y, fit)| (y - fit).powi(2)).sum(),
            peak: Geodetic::new(
                origin.lat + north / per_degree_north,
                origin.lon + east / per_degree_east.max(1.0),
                guess.height,
            ),
        })
    }

    /// Where a ray meets a height, and 1 / cos ζ there.
    fn pierce(&self, sight: &Sight, height: f64) -> Option<(Geodetic, f64)> {
        let distance = sight.rises_through(self.earth, height)?;
        let place = self.earth.to_geodetic(sight.at(distance));
        let cosine = place.east_north_up()[2].dot(sight.at(distance + 1.0) - sight.at(distance));
        Some((place, cosine.max(0.05).recip()))
    }
}

/// The scatter of a map among the cells that rays cross, from their median absolute value, and at
/// least a twentieth of its peak, which a noise-free map needs.
pub(super) fn map_noise(epoch: &Inversion, cells: std::ops::Range<usize>) -> f64 {
    let crossed = cells.filter(|&cell| epoch.ray_count.get(cell).is_none_or(|&rays| rays > 0));
    let mut sizes: Vec<f64> = crossed.map(|cell| epoch.anomaly[cell].abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let (median, peak) = (sizes.get(sizes.len() / 2).unwrap_or(&0.0), sizes.last().unwrap_or(&0.0));
    (1.4826 * median).max(0.05 * peak).max(1e-9)
}
