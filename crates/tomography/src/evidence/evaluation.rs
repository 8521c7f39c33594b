//! The marginal likelihood for one set of weights: from a factor, or else from random probes.

use std::f64::consts::TAU;

use tectomo_solver::{Analysis, Covariance, Factor, Precision, Solution};

use super::probes::{Effort, Probes};
use super::sampled::Sampler;
use super::terms;
use crate::Result;
use crate::model::{Model, Posed, Weights};
use crate::small_matrix::dot;
use crate::solving::ROUGH_TOLERANCE;

/// A problem, ready to be solved for many right-hand sides.
pub(crate) struct Evaluator<'a> {
    model: &'a Model<'a>,
    posed: &'a Posed,
    engine: Engine<'a>,
}

enum Engine<'a> {
    /// With the estimate, until that is taken.
    Exact(Box<Factor<'a>>, Option<Solution>),
    Sampled(Box<Sampler<'a>>),
}

/// Where traces and determinants come from.
#[derive(Clone, Copy)]
pub(crate) enum Judge<'a> {
    /// A factor, in at least this precision.
    Exact(&'a Analysis, Precision),
    Sampled(&'a Probes, Effort),
}

impl Judge<'_> {
    /// For a step that only steers a search.
    pub(super) fn rough(self) -> Self {
        match self {
            Self::Exact(analysis, _) => Self::Exact(analysis, Precision::Single),
            Self::Sampled(probes, _) => Self::Sampled(probes, Effort::Steering),
        }
    }
}

pub(crate) struct Evaluation {
    pub solution: Solution,
    /// y − A x, in units of σ.
    pub residuals: Vec<f64>,
    /// ‖R x‖² by unknown.
    pub energy: Vec<f64>,
    /// ‖R x‖² by layer.
    pub roughness: Vec<f64>,
    /// tr(N⁻¹AᵀA): the number of parameters that the data determine. It is by layer, or one sum
    /// where it was sampled for a prior without strengths.
    pub determined: Vec<f64>,
    pub covariance: Option<Covariance>,
    /// Of the covariance.
    pub precision: Precision,
}

impl Evaluation {
    pub fn misfit(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model<'a>, posed: &'a Posed, judge: Judge<'a>) -> Result<Self> {
        let engine = match judge {
            Judge::Exact(analysis, least) => {
                let (factor, solution) = analysis.factor_and_solve(
                    &posed.problem,
                    &posed.y,
                    model.settings.tolerance,
                    least,
                )?;
                Engine::Exact(Box::new(factor), Some(solution))
            }
            Judge::Sampled(probes, effort) => {
                Engine::Sampled(Box::new(Sampler::new(model, posed, probes, effort)?))
            }
        };
        Ok(Self { model, posed, engine })
    }

    /// To the tolerance of the settings.
    pub fn solve(&mut self, y: &[f64]) -> Result<Solution> {
        match &mut self.engine {
            Engine::Exact(factor, _) => Ok(factor.solve(y, self.model.settings.tolerance)?),
            Engine::Sampled(sampler) => sampler.solve(y),
        }
    }

    /// What is left of each of some observations once they are fitted, roughly.
    pub(super) fn residuals_of(&mut self, observations: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let posed = self.posed;
        match &mut self.engine {
            Engine::Exact(factor, _) => {
                let mut block = Vec::new();
                for y in observations {
                    block.append(&mut posed.problem.back_project(y)?);
                }
                let estimates = factor.apply_inverse(&block, ROUGH_TOLERANCE)?;
                let pairs = observations.iter().zip(estimates.chunks(posed.problem.unknowns()));
                Ok(pairs.map(|(y, x)| terms::residuals(posed, y, x)).collect())
            }
            Engine::Sampled(sampler) => sampler.solve_for_products(observations, |index, x| {
                terms::residuals(posed, &observations[index], x)
            }),
        }
    }

    pub fn evaluate(&mut self) -> Result<Evaluation> {
        let (posed, layers) = (self.posed, &self.model.layers);
        let known = match &mut self.engine {
            Engine::Exact(_, solution) => solution.take(),
            Engine::Sampled(_) => None,
        };
        let solution = known.map_or_else(|| self.solve(&posed.y), Ok)?;
        let (determined, covariance, precision) = match &mut self.engine {
            Engine::Exact(factor, _) => {
                let covariance = factor.try_covariance()?;
                (
                    terms::by_layer(layers, &covariance.resolution),
                    Some(covariance),
                    factor.precision(),
                )
            }
            Engine::Sampled(sampler) => (sampler.determined()?, None, Precision::Single),
        };
        let energy = terms::energy(posed, &solution.estimate);
        Ok(Evaluation {
            residuals: terms::residuals(posed, &posed.y, &solution.estimate),
            roughness: terms::by_layer(layers, &energy),
            energy,
            solution,
            determined,
            covariance,
            precision,
        })
    }

    /// −2 ln L, for the weights that the problem was posed with.
    pub fn deviance(&self, weights: &Weights, evaluation: &Evaluation) -> Result<f64> {
        let volume = match &self.engine {
            Engine::Exact(factor, _) => {
                factor.log_determinant() - self.model.log_determinant(weights)?
            }
            Engine::Sampled(sampler) => sampler.log_determinant_ratio()?,
        };
        let noise: f64 = self.posed.sigmas.iter().map(|sigma| (TAU * sigma * sigma).ln()).sum();
        let fit = evaluation.misfit() + evaluation.roughness.iter().sum::<f64>();
        Ok(noise + volume + fit - self.model.nullity() as f64 * TAU.ln())
    }
}
