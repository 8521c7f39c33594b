//! Data simulated from the model itself, which probe a trace where no factor fits.
//!
//! A draw from the layered prior only scales with each layer's strength, so one set of draws serves
//! every step of a search.

use std::cell::RefCell;
use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_solver::{Iterative, IterativeSettings, Matrix, Problem, Stencil};

use super::terms;
use crate::Result;
use crate::model::{Model, Posed};
use crate::plan::Plan;
use crate::solving::ROUGH_TOLERANCE;

pub(crate) struct Probes {
    /// How many are solved for at once.
    pub lanes: usize,
    draws: RefCell<Vec<Draw>>,
}

/// How many probes a trace gets. Its error costs about 1/probes in −2 ln L, for each weight.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// Far from the maximum.
    Steering = 4,
    Usual = 12,
    /// So near to the exact trace that the first exact step is likely to be the last.
    BeforeExact = 64,
}

struct Draw {
    /// For each layer at a strength of 1, the TEC that it adds to each ray.
    by_layer: Vec<Vec<f32>>,
    /// In units of each ray's σ.
    noise: Vec<f64>,
}

/// Apart from the streams of the simulator, whose noise would otherwise be a probe.
pub(super) fn generator(seed: u64, probe: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(!seed ^ (probe as u64) << 32)
}

impl Probes {
    pub fn new(plan: &Plan) -> Self {
        Self { lanes: plan.sampling.batch.unwrap_or(1), draws: RefCell::default() }
    }

    /// So many sets of observations, in units of σ, from a layered `stencil` and the noise.
    pub(super) fn observations(
        &self,
        model: &Model<'_>,
        posed: &Posed,
        stencil: &Stencil,
        count: usize,
    ) -> Result<Vec<Vec<f64>>> {
        let mut draws = self.draws.borrow_mut();
        if draws.len() < count {
            let more = self.draw(model, posed, draws.len()..count)?;
            draws.extend(more);
        }
        let observe = |draw: &Draw| {
            let mut y = draw.noise.clone();
            for (tec, layer) in draw.by_layer.iter().zip(stencil.layers()) {
                for ((y, &tec), sigma) in y.iter_mut().zip(tec).zip(&posed.sigmas) {
                    *y += f64::from(tec) / (layer.horizontal * sigma);
                }
            }
            y
        };
        Ok(draws[..count].iter().map(observe).collect())
    }

    /// A draw from the prior has no rays in it. Its system is well conditioned, and is always solved
    /// in this way, whatever the settings say of the inversion's.
    fn draw(&self, model: &Model<'_>, posed: &Posed, probes: Range<usize>) -> Result<Vec<Draw>> {
        let (seed, stencil) = (model.settings.seed, model.unit_stencil()?);
        let prior = Problem::new(Matrix::zero((0, stencil.cells())), stencil.clone())?;
        let mut roughly = IterativeSettings::default();
        roughly.tolerance = ROUGH_TOLERANCE;
        let normals = |stream: usize, length: usize| -> Vec<f64> {
            generator(seed, stream).sample_iter(StandardNormal).take(length).collect()
        };
        let force = |probe: usize| {
            let mut force = vec![0.0; stencil.cells()];
            stencil.multiply_transposed(
                &normals(2 * (probes.start + probe), stencil.observations()),
                0.0,
                &mut force,
            );
            Ok(force)
        };
        let observe = |probe: usize, field: &[f64]| {
            let by_layer = terms::fits_by_layer(posed, &model.layers, field);
            let in_tecu = |fits: Vec<f64>| {
                fits.iter().zip(&posed.sigmas).map(|(fit, sigma)| (fit * sigma) as f32).collect()
            };
            Draw {
                by_layer: by_layer.into_iter().map(in_tecu).collect(),
                noise: normals(2 * (probes.start + probe) + 1, posed.y.len()),
            }
        };
        Ok(Iterative::new(&prior)?.apply_inverse_roughly(
            probes.len(),
            self.lanes,
            &roughly,
            force,
            observe,
        )?)
    }
}
