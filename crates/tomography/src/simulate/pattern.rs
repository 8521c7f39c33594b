//! Known fields to simulate.

use std::f64::consts::TAU;
use std::ops::Range;

use tectomo_geometry::{Axis, Grid};

use crate::choices::named_choice;
use crate::error::check_range;
use crate::lengths::KM_PER_DEGREE;
use crate::{Error, Result};

named_choice! {
    /// The kind of a pattern.
    Shape {
        /// Blocks of cells of alternating sign, filling the grid.
        Checkerboard "checkerboard",
        /// One box of cells.
        Patch "patch",
        /// One cell.
        Spike "spike",
        /// A thin, long Gaussian sheet that drifts. It knows nothing of the cells.
        Front "front",
    }
}

named_choice! {
    /// What the rays cross besides the pattern.
    Sky {
        /// Nothing: an anomaly is the pattern's, plus white noise. This is the best case.
        Empty "empty",
        /// An F region with waves of 30 to 600 km, in many directions. Slant TEC is simulated over
        /// time, and its reference is taken off as it would be off observations.
        Day "day",
        /// The same, with the long bands of a summer night as well.
        Night "night",
    }
}

/// The height of a patch, a spike or a front unless another is given, in km: sporadic E's.
const USUAL_HEIGHTS: [f64; 2] = [90.0, 120.0];

/// A wave fills the layers above this height, in km.
const WAVE_BASE: f64 = 210.0;
const WAVELENGTH_KM: f64 = 200.0;

/// A known field, and the noise on its observations.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// The kind.
    pub shape: Shape,
    /// The density at its peak (0.6; for a front 20, which is about 1 TECU straight up).
    pub amplitude: f64,
    /// Its centre as latitude and longitude; by default the grid's.
    pub centre: Option<[f64; 2]>,
    /// From and to, in km. A patch takes the layers whose centres lie between, and a spike the one
    /// in the middle (90 to 120). A front has half its density there (102.5 to 107.5).
    pub heights: Option<[f64; 2]>,
    /// Checkerboard: the layers, rows and columns of a block (4, 6, 8).
    pub block: [usize; 3],
    /// Patch: its rows and columns (3, 9).
    pub size: [usize; 2],
    /// Front: its length and width at half its density, in km (200, 40).
    pub extent_km: [f64; 2],
    /// Front: the direction of its length, in degrees clockwise from north (90).
    pub strike: f64,
    /// Front: its velocity east and north, in m/s (0, −60).
    pub velocity: [f64; 2],
    /// The amplitude of a wave of 200 km, with crests from north-west to south-east, that is added
    /// in the layers above 210 km (0).
    pub wave: f64,
    /// What else the rays cross (nothing).
    pub sky: Sky,
    /// The root mean square of that sky's waves straight up, in TECU (0.25).
    pub sky_rms: f64,
    /// The standard deviation of the noise on each ray, in TECU (0). Under a sky that is not empty
    /// it is that of a ray straight up, and grows toward the horizon.
    pub noise: f64,
    /// The seed of the noise and of the sky (0).
    pub seed: u64,
}

impl Pattern {
    /// The usual pattern of a kind, without noise.
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            amplitude: if shape == Shape::Front { 20.0 } else { 0.6 },
            centre: None,
            heights: None,
            block: [4, 6, 8],
            size: [3, 9],
            extent_km: [200.0, 40.0],
            strike: 90.0,
            velocity: [0.0, -60.0],
            wave: 0.0,
            sky: Sky::Empty,
            sky_rms: 0.25,
            noise: 0.0,
            seed: 0,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        check_range("amplitude", self.amplitude, -1e6..=1e6)?;
        check_range("wave's amplitude", self.wave, -1e6..=1e6)?;
        check_range("size of the sky's waves", self.sky_rms, 0.0..=1e3)?;
        check_range("noise", self.noise, 0.0..=1e6)?;
        check_range("strike", self.strike, -360.0..=360.0)?;
        self.extent_km.iter().try_for_each(|&km| check_range("front's extent", km, 0.1..=1e6))?;
        self.velocity.iter().try_for_each(|&speed| check_range("velocity", speed, -1e4..=1e4))?;
        self.block
            .iter()
            .chain(&self.size)
            .try_for_each(|&cells| check_range("size in cells", cells as f64, 1.0..=1e9))?;
        match self.heights {
            Some([from, to]) if !(from.is_finite() && to.is_finite() && from < to) => {
                Err(Error::Setting(format!(
                    "the pattern's heights must ascend, not run from {from} to {to} km"
                )))
            }
            _ => Ok(()),
        }
    }

    /// The centre, with its longitude counted as the grid's are.
    pub(super) fn centre_on(&self, grid: &Grid) -> Result<[f64; 2]> {
        let middle = |axis: &Axis| axis.centres()[axis.cells() / 2];
        let Some([lat, lon]) = self.centre else {
            return Ok([middle(grid.lat()), middle(grid.lon())]);
        };
        if grid.lat().locate(lat).is_none() || grid.lon().locate(grid.unwrap_lon(lon)).is_none() {
            return Err(Error::Setting(format!(
                "the {}'s centre, latitude {lat} and longitude {lon}, is outside the grid, which spans latitudes {} and longitudes {}",
                self.shape.name(),
                span(grid.lat()),
                span(grid.lon()),
            )));
        }
        Ok([lat, grid.unwrap_lon(lon)])
    }

    /// The layer that holds the middle of some heights.
    pub(super) fn middle_layer(&self, grid: &Grid, [from, to]: [f64; 2]) -> Result<usize> {
        grid.height().locate(0.5 * (from + to)).ok_or_else(|| {
            Error::Setting(format!(
                "the {} at {from} to {to} km is outside the grid, which spans {} km",
                self.shape.name(),
                span(grid.height())
            ))
        })
    }

    /// The layers, rows and columns of a patch or a spike.
    pub(crate) fn cells_on(&self, grid: &Grid) -> Result<[Range<usize>; 3]> {
        let [from, to] = self.heights.unwrap_or(USUAL_HEIGHTS);
        let middle = self.middle_layer(grid, [from, to])?;
        let centres = grid.height().centres();
        let between = centres.partition_point(|&height| height < from)
            ..centres.partition_point(|&height| height <= to);
        let is_spike = self.shape == Shape::Spike;
        let layers = if is_spike || between.is_empty() { middle..middle + 1 } else { between };

        let ([lat, lon], [rows, columns]) =
            (self.centre_on(grid)?, if is_spike { [1, 1] } else { self.size });
        let around = |axis: &Axis, centre: f64, cells: usize| {
            let start = axis.locate(centre)?.checked_sub(cells / 2)?;
            (start + cells <= axis.cells()).then_some(start..start + cells)
        };
        match (around(grid.lat(), lat, rows), around(grid.lon(), lon, columns)) {
            (Some(rows), Some(columns)) => Ok([layers, rows, columns]),
            _ => Err(Error::Setting(format!(
                "a patch of {rows} by {columns} cells centred on latitude {lat:.2} and longitude {lon:.2} reaches outside the grid; \
                 move it or make it smaller"
            ))),
        }
    }

    /// All of the field that is constant within cells: everything but a front.
    pub(super) fn cell_values(&self, grid: &Grid) -> Result<Vec<f64>> {
        let mut values = vec![0.0; grid.cells()];
        let [layers, rows, columns] = grid.shape();
        let everywhere = [0..layers, 0..rows, 0..columns];
        match self.shape {
            Shape::Checkerboard => for_each_cell(everywhere.clone(), |index| {
                let blocks: usize =
                    index.iter().zip(self.block).map(|(index, block)| index / block).sum();
                values[grid.cell(index)] =
                    if blocks.is_multiple_of(2) { self.amplitude } else { -self.amplitude };
            }),
            Shape::Patch | Shape::Spike => for_each_cell(self.cells_on(grid)?, |index| {
                values[grid.cell(index)] = self.amplitude
            }),
            Shape::Front => {}
        }
        if self.wave != 0.0 {
            let (heights, lats, lons) =
                (grid.height().centres(), grid.lat().centres(), grid.lon().centres());
            if heights[layers - 1] < WAVE_BASE {
                return Err(Error::Setting(format!(
                    "the wave lies above {WAVE_BASE} km, outside the grid"
                )));
            }
            let shrink = lats[rows / 2].to_radians().cos();
            for_each_cell(everywhere, |[layer, row, column]| {
                let north_east = KM_PER_DEGREE * (lats[row] + shrink * lons[column]) / 2_f64.sqrt();
                let wave = if heights[layer] >= WAVE_BASE { self.wave } else { 0.0 };
                values[grid.cell([layer, row, column])] +=
                    wave * (TAU * north_east / WAVELENGTH_KM).sin();
            });
        }
        Ok(values)
    }
}

pub(crate) fn for_each_cell(
    [layers, rows, columns]: [Range<usize>; 3],
    mut visit: impl FnMut([usize; 3]),
) {
    for layer in layers {
        for row in rows.clone() {
            columns.clone().for_each(|column| visit([layer, row, column]));
        }
    }
}

fn span(axis: &Axis) -> String {
    format!("{:.2} to {:.2}", axis.start(), axis.end())
}
