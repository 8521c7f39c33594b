//! Variances by Rao-Blackwellised sampling (Sidén, Lindgren, Bolin and Villani, 2018).
//!
//! For random signs ε, z = N⁻¹ Bᵀ ε has covariance N⁻¹. Given all other unknowns, z_i has the
//! known variance 1/N_ii about the mean z_i − (N z)_i / N_ii, so only that mean's spread is sampled.

use std::ops::ControlFlow;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::run::Workspace;
use super::{Iterative, IterativeSettings};
use crate::{Error, Operator, Problem};

/// The solver's error at this residual biases a formal error by under 0.1%, on the built-in grids
/// at a σ of 0.01 to 0.2.
const DRAW_TOLERANCE: f64 = 1e-3;

/// The bits of each byte, as signs.
static SIGNS: [[f64; 8]; 256] = {
    let (mut signs, mut index) = ([[1.0; 8]; 256], 0);
    while index < 8 * 256 {
        if (index / 8) >> (index % 8) & 1 == 1 {
            signs[index / 8][index % 8] = -1.0;
        }
        index += 1;
    }
    signs
};

const NOISE_CHUNK: usize = 1 << 16;

/// How to sample.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SamplingSettings {
    /// The number of draws; 80 by default. The error falls with its square root.
    pub draws: usize,
    /// The same seed gives the same result.
    pub seed: u64,
    /// How many right-hand sides are solved at once, each with a workspace of its own; by default
    /// one for each thread. It does not change the result.
    pub batch: Option<usize>,
    /// The most iterations of CG for one draw; 20,000 by default.
    pub max_iterations: usize,
}

impl Default for SamplingSettings {
    fn default() -> Self {
        let max_iterations = IterativeSettings::default().max_iterations;
        Self { draws: 80, seed: 0, batch: None, max_iterations }
    }
}

impl SamplingSettings {
    /// Peak bytes of sampling, beyond [`Iterative::bytes`].
    pub fn bytes(&self, problem: &Problem) -> u64 {
        let each = 76 * problem.unknowns() + 8 * problem.shape().0;
        (self.batch_size() * each + 32 * problem.unknowns()) as u64
    }

    fn batch_size(&self) -> usize {
        self.batch.unwrap_or_else(rayon::current_num_threads).clamp(1, self.draws.max(1))
    }
}

/// Estimates of the diagonals that follow from N⁻¹.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampledCovariance {
    /// diag(N⁻¹).
    pub variances: Vec<f64>,
    /// The standard error of each of the `variances`.
    pub variance_errors: Vec<f64>,
    /// diag(A N⁻¹ Aᵀ), each with a relative standard error of √(2 / draws).
    pub leverages: Vec<f64>,
    /// fᵀN⁻¹f for each of the problem's [functionals](Problem::with_functionals), likewise.
    pub functionals: Vec<f64>,
}

/// What one of the right-hand sides being solved at once needs.
struct Lane {
    workspace: Workspace,
    noise: Vec<f64>,
    b: Vec<f64>,
}

impl Iterative<'_> {
    /// Estimates variances and leverages from random draws. `progress` is told of the draws done.
    /// A singular problem is refused, as it is by a factor.
    pub fn sample_covariance(
        &mut self,
        settings: &SamplingSettings,
        progress: &dyn Fn(usize),
    ) -> Result<SampledCovariance, Error> {
        self.sample_covariance_until(settings, &|done| {
            progress(done);
            ControlFlow::Continue(())
        })
    }

    /// The same, but it stops with [`Error::Cancelled`] if `progress` breaks.
    pub fn sample_covariance_until(
        &mut self,
        settings: &SamplingSettings,
        progress: &dyn Fn(usize) -> ControlFlow<()>,
    ) -> Result<SampledCovariance, Error> {
        let problem = self.problem.ok_or_else(|| {
            Error::Invalid("sampling needs a problem, not a bare operator".to_owned())
        })?;
        if settings.draws < 2 {
            return Err(Error::Invalid(format!(
                "sampling needs at least 2 draws, not {}",
                settings.draws
            )));
        }
        let (rows, unknowns) = problem.shape();
        self.prepare_for_lanes();
        // A draw has no part in a field that nothing holds, and so would never show that it is free.
        if let Some(accuracy) = self.accuracy.as_ref().filter(|known| !known.stiffness.is_definite)
        {
            accuracy.probe(problem, &|force, excess| self.solve_probe(force, excess))?;
        }
        let diagonal = problem.normal_diagonal();
        let new_lane = |_| {
            let workspace = self.workspace.take().unwrap_or_else(|| Workspace::new(unknowns));
            Lane { workspace, noise: vec![0.0; rows], b: vec![0.0; unknowns] }
        };
        let mut lanes: Vec<Lane> = (0..settings.batch_size()).map(new_lane).collect();
        let mut spread = vec![0.0; unknowns];
        let mut leverages = vec![0.0; problem.observations()];
        let mut functionals =
            vec![0.0; problem.functionals.as_ref().map_or(0, |f| f.matrix.rows())];
        let share = (settings.draws as f64).recip();
        let add_squares = |sums: &mut [f64], values: Vec<f64>| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * value * value);
        };

        for first in (0..settings.draws).step_by(lanes.len()) {
            let batch = lanes.par_iter_mut().zip(first..settings.draws);
            let draws: Vec<Vec<f64>> = batch
                .map(|(lane, draw)| self.draw(lane, settings, draw))
                .collect::<Result<_, _>>()?;
            for (z, lane) in draws.iter().zip(&lanes) {
                let terms = (&mut spread[..], &z[..], &lane.b[..], &diagonal[..]);
                terms.into_par_iter().with_min_len(NOISE_CHUNK).for_each(
                    |(spread, z, b, diagonal)| {
                        *spread += share * (z - b / diagonal).powi(2);
                    },
                );
                add_squares(&mut leverages, problem.predict(z));
                if let Some(matrix) = &problem.functionals {
                    add_squares(&mut functionals, matrix.times(z));
                }
            }
            if progress(first + draws.len()).is_break() {
                return Err(Error::Cancelled);
            }
        }
        drop(lanes);
        Ok(SampledCovariance {
            variances: spread
                .iter()
                .zip(&diagonal)
                .map(|(spread, diagonal)| spread + diagonal.recip())
                .collect(),
            // Each z is nearly normal, and a mean of k squared normal values has a relative variance of 2/k.
            variance_errors: spread
                .into_iter()
                .map(|spread| spread * (2.0 * share).sqrt())
                .collect(),
            leverages: leverages.into_iter().map(|leverage| leverage.min(1.0)).collect(),
            functionals,
        })
    }

    fn draw(
        &self,
        lane: &mut Lane,
        settings: &SamplingSettings,
        draw: usize,
    ) -> Result<Vec<f64>, Error> {
        let stream: u64 = Xoshiro256PlusPlus::seed_from_u64(settings.seed).random();
        lane.noise.par_chunks_mut(NOISE_CHUNK).enumerate().for_each(|(chunk, noise)| {
            let mut random =
                Xoshiro256PlusPlus::seed_from_u64(stream ^ ((draw as u64) << 32 | chunk as u64));
            for noise in noise.chunks_mut(64) {
                let bytes = random.random::<u64>().to_le_bytes();
                let (eights, rest) = noise.as_chunks_mut::<8>();
                eights
                    .iter_mut()
                    .zip(bytes)
                    .for_each(|(signs, byte)| *signs = SIGNS[usize::from(byte)]);
                rest.copy_from_slice(&SIGNS[usize::from(bytes[7])][..rest.len()]);
            }
        });
        self.operator.multiply_transposed(&lane.noise, 0.0, &mut lane.b);
        let settings = IterativeSettings {
            tolerance: DRAW_TOLERANCE,
            max_iterations: settings.max_iterations,
            ..Default::default()
        };
        self.solve_roughly(&lane.b, &settings, true, &mut lane.workspace)
    }
}
