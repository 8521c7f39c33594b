//! A thin drifting front, integrated along each ray.

use std::f64::consts::LN_2;

use tectomo_geometry::{Earth, Geodetic, Grid, PATH_UNIT_KM, Sight};

use super::Pattern;
use super::pattern::for_each_cell;
use crate::Result;

const USUAL_HEIGHTS: [f64; 2] = [102.5, 107.5];

/// In metres.
const MEAN_RADIUS: f64 = 6_371e3;

/// The density is taken as zero beyond this many thicknesses from the middle, where it is 1.5e-5
/// of its peak.
const REACH: f64 = 2.0;

/// Midpoint samples across that reach. The rule converges faster than any power on a Gaussian.
const SAMPLES: u32 = 32;

/// Metres east and north of `origin` along the sphere at `origin`'s height.
pub(crate) fn offset(origin: Geodetic, point: Geodetic) -> [f64; 2] {
    let radius = MEAN_RADIUS + origin.height;
    let east = (point.lon - origin.lon + 180.0).rem_euclid(360.0) - 180.0;
    [
        radius * origin.lat.to_radians().cos() * east.to_radians(),
        radius * (point.lat - origin.lat).to_radians(),
    ]
}

/// Lengths are in metres, and are full widths at half the peak.
pub(super) struct Front {
    earth: Earth,
    centre: Geodetic,
    amplitude: f64,
    thickness: f64,
    extent: [f64; 2],
    /// The sine and cosine of the strike.
    strike: (f64, f64),
    velocity: [f64; 2],
}

impl Front {
    pub fn new(grid: &Grid, pattern: &Pattern) -> Result<Self> {
        let [from, to] = pattern.heights.unwrap_or(USUAL_HEIGHTS);
        pattern.middle_layer(grid, [from, to])?;
        let [lat, lon] = pattern.centre_on(grid)?;
        Ok(Self {
            earth: grid.earth(),
            centre: Geodetic::new(lat, lon, 500.0 * (from + to)),
            amplitude: pattern.amplitude,
            thickness: 1e3 * (to - from),
            extent: pattern.extent_km.map(|km| 1e3 * km),
            strike: pattern.strike.to_radians().sin_cos(),
            velocity: pattern.velocity,
        })
    }

    /// Along and across the front, in units of its extent.
    fn place(&self, point: Geodetic, seconds: f64) -> [f64; 2] {
        let [east, north] = offset(self.centre, point);
        let (east, north) = (east - self.velocity[0] * seconds, north - self.velocity[1] * seconds);
        let (sin, cos) = self.strike;
        [(east * sin + north * cos) / self.extent[0], (east * cos - north * sin) / self.extent[1]]
    }

    fn density(&self, point: Geodetic, seconds: f64) -> f64 {
        let [along, across] = self.place(point, seconds);
        let up = (point.height - self.centre.height) / self.thickness;
        self.amplitude * (-4.0 * LN_2 * (along * along + across * across + up * up)).exp()
    }

    fn heights(&self) -> [f64; 2] {
        [-REACH, REACH].map(|thicknesses| self.centre.height + thicknesses * self.thickness)
    }

    /// The slant TEC along a sight, `seconds` after the start.
    pub fn integrate(&self, sight: &Sight, seconds: f64) -> f64 {
        let [near, far] = self.heights().map(|height| sight.rises_through(self.earth, height));
        let Some(far) = far else { return 0.0 };
        let near = near.unwrap_or(0.0);
        let middle = self.earth.to_geodetic(sight.at(0.5 * (near + far)));
        let [along, across] = self.place(middle, seconds);
        // Most rays pass far from the front, where it is under 10⁻¹⁶ of its peak.
        let half_path = (far - near) / self.extent[0].min(self.extent[1]);
        if along.hypot(across) - half_path > 2.0 * REACH {
            return 0.0;
        }
        // A low ray may cross the front's width in less than its thickness.
        let samples =
            SAMPLES.max((4.0 * (far - near) / self.extent[0].min(self.extent[1])).min(1e5) as u32);
        let step = (far - near) / f64::from(samples);
        let density = |sample| {
            self.density(
                self.earth.to_geodetic(sight.at(near + step * (f64::from(sample) + 0.5))),
                seconds,
            )
        };
        (0..samples).map(density).sum::<f64>() * step / (1e3 * PATH_UNIT_KM)
    }

    /// Adds the front's mean density in each cell to `values`.
    pub fn add_cell_means(&self, grid: &Grid, seconds: f64, values: &mut [f64]) {
        const ACROSS: [f64; 3] = [1.0 / 6.0, 0.5, 5.0 / 6.0];
        let [bottom, top] = self.heights();
        let [layers, rows, columns] = grid.shape();
        let within = |edges: &[f64], cell: usize, share: f64| {
            edges[cell] + share * (edges[cell + 1] - edges[cell])
        };
        for layer in 0..layers {
            let [floor, ceiling] = [layer, layer + 1].map(|edge| 1e3 * grid.height().edges()[edge]);
            let (from, to) = (floor.max(bottom), ceiling.min(top));
            if from >= to || self.amplitude == 0.0 {
                continue;
            }
            // The front is a product of a vertical and a horizontal profile.
            let height =
                |sample| from + (to - from) * (f64::from(sample) + 0.5) / f64::from(SAMPLES);
            let profile = |sample| {
                self.density(Geodetic { height: height(sample), ..self.centre }, 0.0)
                    / self.amplitude
            };
            let share = (0..SAMPLES).map(profile).sum::<f64>() / f64::from(SAMPLES) * (to - from)
                / (ceiling - floor);
            for_each_cell([layer..layer + 1, 0..rows, 0..columns], |index @ [_, row, column]| {
                for (north, east) in
                    ACROSS.iter().flat_map(|&north| ACROSS.map(|east| (north, east)))
                {
                    let point = Geodetic::new(
                        within(grid.lat().edges(), row, north),
                        within(grid.lon().edges(), column, east),
                        self.centre.height,
                    );
                    values[grid.cell(index)] += share * self.density(point, seconds) / 9.0;
                }
            });
        }
    }
}
