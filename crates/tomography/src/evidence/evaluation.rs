//! The terms of the marginal likelihood for one set of weights.

use std::cell::RefCell;
use std::f64::consts::TAU;

use tectomo_regularization::Stencil;
use tectomo_solver::{
    Analysis, Covariance, Factor, Iterative, IterativeSettings, Problem, Solution,
};

use super::{Model, sampled};
use crate::invert::inverter::iterative_settings;
use crate::small_matrix::dot;
use crate::{Hyperparameters, Result, Solver};

/// The residual accepted in solves that only steer a search or estimate a trace.
pub(super) const ROUGH_TOLERANCE: f64 = 1e-4;

/// A problem, ready to be solved for many right-hand sides.
pub(crate) struct Evaluator<'a> {
    pub(super) model: &'a Model<'a>,
    pub(super) weights: &'a Hyperparameters,
    pub(super) problem: &'a Problem,
    pub(super) stencil: Stencil,
    factor: Option<Factor<'a>>,
    iterative: Option<RefCell<Iterative<'a>>>,
}

pub(crate) struct Evaluation {
    pub solution: Solution,
    /// y − A x, in units of σ.
    pub residuals: Vec<f64>,
    /// ‖R x‖² by layer. A tie between layers is shared between them.
    pub roughness: Vec<f64>,
    /// tr(N⁻¹AᵀA): the number of parameters that the data determine. It is by layer, or one sum
    /// where it was sampled under the continuity prior.
    pub determined: Vec<f64>,
    pub covariance: Option<Covariance>,
}

impl Evaluation {
    pub fn misfit(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
    }
}

impl<'a> Evaluator<'a> {
    /// Exact if there is an analysis, and sampled if not.
    pub fn new(
        model: &'a Model<'a>,
        weights: &'a Hyperparameters,
        problem: &'a Problem,
        analysis: Option<&'a Analysis>,
    ) -> Result<Self> {
        let factor = analysis.map(|analysis| analysis.factor(problem)).transpose()?;
        let iterative =
            if factor.is_none() { Some(RefCell::new(Iterative::new(problem)?)) } else { None };
        Ok(Self { model, weights, problem, stencil: model.stencil(weights)?, factor, iterative })
    }

    /// To the tolerance of the settings.
    pub fn solve(&self, y: &[f64]) -> Result<Solution> {
        let solver = self.model.settings.solver;
        self.solve_with(
            y,
            &iterative_settings(
                self.model.settings,
                if solver == Solver::Lsqr { solver } else { Solver::Cg },
            ),
        )
    }

    pub(super) fn solve_roughly(&self, y: &[f64]) -> Result<Vec<f64>> {
        Ok(self.solve_with(y, &rough_settings())?.estimate)
    }

    fn solve_with(&self, y: &[f64], settings: &IterativeSettings) -> Result<Solution> {
        Ok(match (&self.factor, &self.iterative) {
            (Some(factor), _) => factor.solve(y, settings.tolerance)?,
            (None, Some(iterative)) => iterative.borrow_mut().solve(y, None, settings)?,
            (None, None) => unreachable!("`new` makes one of them"),
        })
    }

    pub fn evaluate(&self, y: &[f64]) -> Result<Evaluation> {
        let solution = self.solve(y)?;
        let covariance = self.factor.as_ref().map(Factor::covariance);
        let determined = match &covariance {
            Some(covariance) => covariance
                .resolution
                .chunks(self.layer_cells())
                .map(|layer| layer.iter().sum())
                .collect(),
            None => sampled::determined(self)?,
        };
        let residuals = self.residuals(y, &solution.estimate);
        Ok(Evaluation {
            roughness: self.roughness(&solution.estimate),
            solution,
            residuals,
            determined,
            covariance,
        })
    }

    pub fn residuals(&self, y: &[f64], x: &[f64]) -> Vec<f64> {
        y.iter().zip(self.problem.predict(x)).map(|(y, fit)| y - fit).collect()
    }

    pub(super) fn roughness(&self, x: &[f64]) -> Vec<f64> {
        let mut force = vec![0.0; x.len()];
        self.stencil.multiply_normal(x, 0, &mut force);
        x.chunks(self.layer_cells())
            .zip(force.chunks(self.layer_cells()))
            .map(|(x, force)| dot(x, force))
            .collect()
    }

    pub(super) fn layer_cells(&self) -> usize {
        self.stencil.cells() / self.stencil.layers().len()
    }

    /// −2 ln L.
    pub fn deviance(&self, evaluation: &Evaluation) -> Result<f64> {
        let volume = match &self.factor {
            Some(factor) => factor.log_determinant() - self.stencil.log_determinant(),
            None => sampled::log_determinant_ratio(self)?,
        };
        let noise: f64 =
            self.model.sigmas(self.weights).iter().map(|sigma| (TAU * sigma * sigma).ln()).sum();
        let fit = evaluation.misfit() + evaluation.roughness.iter().sum::<f64>();
        Ok(noise + volume + fit - self.stencil.nullity() as f64 * TAU.ln())
    }
}

pub(super) fn rough_settings() -> IterativeSettings {
    let mut settings = IterativeSettings::default();
    settings.tolerance = ROUGH_TOLERANCE;
    settings
}
