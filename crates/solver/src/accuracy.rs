//! Whether a small residual r = b − N x also means that x is right.
//!
//! It need not: one heavy row fills b, and the rest of the problem is then lost in the tolerance. So
//! every solve also judges ‖N⁻¹r‖ / ‖x‖, the share by which x may be off, with the rounding of b
//! counted into r. The [`Stiffness`] of the lightest ties gives that at no cost. Where it is too
//! cautious or shows nothing, N⁻¹ is probed with a random force (Kenney and Laub, 1994). Such a force
//! acts on every field alike, so none can hide, and it cannot be balanced if N is singular.

use std::sync::OnceLock;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::stiffness::Stiffness;
use crate::{Error, Problem, Solution, StopReason, vector};

/// An estimate may be off by this many times the tolerance, within these shares of its size.
const AMPLIFICATION: f64 = 2e3;
const ERROR_LIMITS: [f64; 2] = [2e-5, 0.05];

/// A probe puts a force of about 1 on every field, and is solved until no more than this is left.
const PROBE_RESIDUAL: f64 = 1e-3;

/// An unknown that a probe moves so many times too far is free, even if the iterations never ended.
const FREE_SHIFT: f64 = 1e9;

/// A single probe can miss the softest field by chance, so a problem this small gets several.
const SMALL_PROBLEM: usize = 2000;
const SMALL_PROBLEM_PROBES: u64 = 4;

/// Given r and x: how many times too large the error is.
pub(crate) type Excess<'a> = dyn FnMut(&[f64], &[f64]) -> Result<f64, Error> + 'a;

/// Solves N x = b for a given b, until the excess is at most 1 or falls no further.
pub(crate) type Solve<'a> = dyn Fn(&[f64], &mut Excess<'_>) -> Result<Solution, Error> + 'a;

/// The share of its size by which an estimate to this tolerance may be off.
pub(crate) fn error_limit(tolerance: f64) -> f64 {
    (AMPLIFICATION * tolerance).clamp(ERROR_LIMITS[0], ERROR_LIMITS[1])
}

pub(crate) struct Accuracy {
    pub stiffness: Stiffness,
    probed: OnceLock<Result<Response, Error>>,
}

/// ‖N⁻¹r‖ ≤ gain ‖r / S‖, where S is the root of N's diagonal.
pub(crate) struct Response {
    roots: Vec<f64>,
    gain: f64,
}

impl Accuracy {
    pub fn new(problem: &Problem) -> Self {
        Self { stiffness: Stiffness::of(problem), probed: OnceLock::new() }
    }

    /// The [`Excess`] of solutions of N x = b. It probes only once the stiffness cannot be satisfied.
    pub fn excess<'a>(
        &'a self,
        problem: &'a Problem,
        b: &'a [f64],
        tolerance: f64,
        solve: &'a Solve<'a>,
    ) -> impl FnMut(&[f64], &[f64]) -> Result<f64, Error> + 'a {
        let rounding = f64::EPSILON * self.stiffness.shift(b);
        let mut before = f64::INFINITY;
        move |r, x| {
            let allowed = error_limit(tolerance) * vector::norm(x);
            let excess = (self.stiffness.shift(r) + rounding) / allowed;
            let is_within_reach = rounding < 0.1 * allowed && excess < 0.5 * before;
            before = excess;
            if excess <= 1.0 || is_within_reach {
                return Ok(excess);
            }
            let response = self.probe(problem, solve)?;
            Ok(excess.min((response.shift(r) + f64::EPSILON * response.shift(b)) / allowed))
        }
    }

    /// Fails if the problem is singular to working precision.
    pub fn probe(&self, problem: &Problem, solve: &Solve<'_>) -> Result<&Response, Error> {
        // Threads must not wait for each other here, as the one that probes may take up their work.
        let probed = match self.probed.get() {
            Some(probed) => probed,
            None => match Response::measure(problem, solve) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                measured => self.probed.get_or_init(|| measured),
            },
        };
        probed.as_ref().map_err(Error::clone)
    }
}

impl Response {
    fn measure(problem: &Problem, solve: &Solve<'_>) -> Result<Self, Error> {
        let roots: Vec<f64> = problem.normal_diagonal().into_iter().map(f64::sqrt).collect();
        let probes = if roots.len() < SMALL_PROBLEM { SMALL_PROBLEM_PROBES } else { 1 };
        let mut gain = 0.0_f64;
        for seed in 0..probes {
            let normals = Xoshiro256PlusPlus::seed_from_u64(seed).sample_iter(StandardNormal);
            let force: Vec<f64> = normals.zip(&roots).map(|(z, root): (f64, _)| z * root).collect();
            let solution = solve(&force, &mut |r, _| Ok(scaled_norm(r, &roots) / PROBE_RESIDUAL))?;
            let (unknown, shift) = most_moved(&solution.estimate, &roots);
            match solution.stop {
                StopReason::Converged => gain = gain.max(vector::norm(&solution.estimate)),
                stop @ StopReason::IterationLimit if shift < FREE_SHIFT => {
                    return Err(Error::Inaccurate { stop });
                }
                _ => return Err(Error::Singular { unknown }),
            }
        }
        Ok(Self { roots, gain })
    }

    fn shift(&self, force: &[f64]) -> f64 {
        self.gain * scaled_norm(force, &self.roots)
    }
}

fn scaled_norm(force: &[f64], roots: &[f64]) -> f64 {
    force.iter().zip(roots).map(|(force, root)| (force / root).powi(2)).sum::<f64>().sqrt()
}

/// The unknown that a probe moved the most, and by how many times what its diagonal entry would allow.
fn most_moved(shifts: &[f64], roots: &[f64]) -> (usize, f64) {
    let moved = shifts.iter().zip(roots).map(|(shift, root)| (shift * root).abs()).enumerate();
    moved.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}
