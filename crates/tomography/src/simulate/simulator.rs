//! Rays through a pattern.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use tectomo_geometry::{Grid, Sight};
use tectomo_gnss::{Epoch, UtcTime};

use super::front::Front;
use super::{Pattern, Shape};
use crate::model::sight;
use crate::plan::Budget;
use crate::{Result, Settings};

/// A pattern placed on a grid.
pub struct Simulator<'a> {
    grid: &'a Grid,
    pattern: Pattern,
    start: UtcTime,
    /// `None` where they are all zero.
    cell_values: Option<Vec<f64>>,
    front: Option<Front>,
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
        Ok(Self { grid, pattern: pattern.clone(), start, cell_values, front })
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
    pub fn observe(&self, epoch: &mut Epoch) {
        let sights: Vec<Sight> = epoch.rays.iter().map(sight).collect();
        let seconds = epoch.time.seconds_since(self.start);
        let mut anomalies: Vec<f64> = sights
            .par_iter()
            .map(|sight| self.front.as_ref().map_or(0.0, |front| front.integrate(sight, seconds)))
            .collect();
        if let Some(values) = &self.cell_values {
            for (anomaly, row) in
                anomalies.iter_mut().zip(self.grid.trace(&sights).outer_iterator())
            {
                *anomaly += row.iter().map(|(cell, length)| length * values[cell]).sum::<f64>();
            }
        }
        let stream: u64 = Xoshiro256PlusPlus::seed_from_u64(self.pattern.seed).random();
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(stream ^ epoch.time.unix_nanoseconds() as u64);
        for (ray, anomaly) in epoch.rays.iter_mut().zip(anomalies) {
            ray.anomaly = anomaly + self.pattern.noise * random.sample::<f64, _>(StandardNormal);
            (ray.stec, ray.arc) = (None, None);
        }
    }
}
