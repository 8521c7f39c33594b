//! The least-squares problem as a function of its weights.

use tectomo_geometry::Grid;
use tectomo_regularization::Stencil;
use tectomo_solver::Problem;

use crate::invert::traced::Traced;
use crate::{Hyperparameters, Prior, Result, Settings};

/// Every layer starts alike, so that nothing is assumed of where an anomaly lies.
const STARTING_STRENGTH: f64 = 0.1;

/// A layer that was silent in the last epoch starts no weaker than this, so that it can wake.
const WEAKEST_START: f64 = 0.003;

pub(crate) struct Model<'a> {
    pub grid: &'a Grid,
    pub settings: &'a Settings,
    pub traced: &'a Traced,
}

impl Model<'_> {
    /// The weights given; and for those to be chosen, the last epoch's if there was one.
    pub fn starting_weights(&self, last: Option<&Hyperparameters>) -> Hyperparameters {
        let layers = self.grid.shape()[0];
        let last = last.filter(|last| !last.unsettled && last.sigma > 0.0);
        let strengths = match (self.settings.prior, &self.settings.strengths, last) {
            (Prior::Continuity, ..) => Vec::new(),
            (_, Some(given), _) => given.clone(),
            (_, None, Some(last)) if last.strengths.len() == layers => {
                last.strengths.iter().map(|strength| strength.max(WEAKEST_START)).collect()
            }
            _ => vec![STARTING_STRENGTH; layers],
        };
        let sigma = last
            .filter(|_| self.settings.estimate_sigma)
            .map_or(self.settings.sigma, |last| last.sigma);
        Hyperparameters { sigma, strengths, ..Hyperparameters::default() }
    }

    /// Rays with a σ of their own are scaled as the common one is.
    pub fn sigmas(&self, weights: &Hyperparameters) -> Vec<f64> {
        let scale = weights.sigma / self.settings.sigma;
        self.traced.sigmas(self.settings.sigma).into_iter().map(|sigma| sigma * scale).collect()
    }

    pub fn stencil(&self, weights: &Hyperparameters) -> Result<Stencil> {
        self.settings.constraints(self.grid, &weights.strengths)
    }

    pub fn problem(&self, weights: &Hyperparameters) -> Result<(Problem, Vec<f64>)> {
        self.traced.weighted(&self.sigmas(weights), self.stencil(weights)?)
    }
}
