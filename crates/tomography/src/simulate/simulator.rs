//! Rays through a pattern.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use tectomo_geometry::{Geodetic, Grid, Sight};
use tectomo_gnss::{Epoch, Orbits, Ray, UtcTime};

use super::front::Front;
use super::real_sky::RealSky;
use super::waves::FRegion;
use super::{Pattern, Shape, Sky};
use crate::plan::Budget;
use crate::{Error, Result, Settings};

/// A pattern placed on a grid.
pub struct Simulator<'a> {
    grid: &'a Grid,
    pattern: Pattern,
    start: UtcTime,
    /// `None` where they are all zero.
    cell_values: Option<Vec<f64>>,
    front: Option<Front>,
    real_sky: Option<RealSky>,
}

impl<'a> Simulator<'a> {
    /// A front is at its centre at the time `start`. A pattern outside the grid is an error.
    pub fn new(grid: &'a Grid, pattern: &Pattern, start: UtcTime) -> Result<Self> {
        pattern.validate()?;
        Budget::new(&Settings::default()).check_tracing(grid.cells(), 0, 0)?;
        let front =
            (pattern.shape == Shape::Front).then(|| Front::new(grid, pattern)).transpose()?;
        let cell_values = Some(pattern.cell_values(grid)?)
            .filter(|values| values.iter().any(|&value| value != 0.0));
        let [lat, lon] =
            pattern.centre_on(grid).unwrap_or([grid.lat().start(), grid.lon().start()]);
        let real_sky = (pattern.sky != Sky::Empty).then(|| RealSky {
            f_region: FRegion::new(
                pattern.sky,
                pattern.sky_rms,
                Geodetic::new(lat, lon, 0.0),
                pattern.seed,
            ),
            reading: tectomo_gnss::Settings::default(),
            orbits: None,
            start,
            noise: pattern.noise,
            seed: pattern.seed,
        });
        Ok(Self { grid, pattern: pattern.clone(), start, cell_values, front, real_sky })
    }

    /// Says how the slant TEC of a sky that is not empty becomes anomalies, and how the satellites
    /// move. By default each arc has its own reference, and satellites are on circular orbits.
    pub fn read_with(
        mut self,
        reading: &tectomo_gnss::Settings,
        orbits: Option<Orbits>,
    ) -> Result<Self> {
        reading.validate().map_err(|error| Error::Setting(error.to_string()))?;
        if let Some(sky) = &mut self.real_sky {
            sky.reading = reading.clone();
            sky.orbits = orbits;
        }
        Ok(self)
    }

    /// The grid.
    pub fn grid(&self) -> &'a Grid {
        self.grid
    }

    /// Each cell's mean density at a time.
    pub fn truth(&self, time: UtcTime) -> Vec<f64> {
        let mut values = self.cell_values.clone().unwrap_or_else(|| vec![0.0; self.grid.cells()]);
        if let Some(front) = &self.front {
            front.add_cell_means(self.grid, time.seconds_since(self.start), &mut values);
        }
        values
    }

    /// Replaces each ray's anomaly with the pattern's, plus noise. The noise depends on the seed,
    /// the time and the ray's place in the epoch, and not on which other epochs are simulated.
    ///
    /// Under a sky that is not empty, each ray also gets its slant TEC and arc, and one whose arc is too
    /// short for a reference is dropped.
    pub fn observe(&self, epoch: &mut Epoch) {
        for ray in &mut epoch.rays {
            ray.stec = None;
            ray.arc = None;
        }
        if let Some(sky) = &self.real_sky {
            return sky.observe(epoch, &|sights, seconds| self.integrate(sights, seconds));
        }
        let sights: Vec<Sight> = epoch.rays.iter().map(Ray::sight).collect();
        let anomalies = self.integrate(&sights, epoch.time.seconds_since(self.start));
        let stream: u64 = Xoshiro256PlusPlus::seed_from_u64(self.pattern.seed).random();
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(stream ^ epoch.time.unix_nanoseconds() as u64);
        for (ray, anomaly) in epoch.rays.iter_mut().zip(anomalies) {
            ray.anomaly = anomaly + self.pattern.noise * random.sample::<f64, _>(StandardNormal);
        }
    }

    /// The pattern's slant TEC along each sight, `seconds` after the start.
    fn integrate(&self, sights: &[Sight], seconds: f64) -> Vec<f64> {
        let mut sums: Vec<f64> = sights
            .par_iter()
            .map(|sight| self.front.as_ref().map_or(0.0, |front| front.integrate(sight, seconds)))
            .collect();
        if let Some(values) = &self.cell_values {
            for (sum, row) in sums.iter_mut().zip(self.grid.trace(sights).outer_iterator()) {
                *sum += row.iter().map(|(cell, length)| length * values[cell]).sum::<f64>();
            }
        }
        sums
    }
}
