//! A model: its basis, its prior and its noise, as a least-squares problem that depends on weights.
//!
//! The inverter, the search, the planner and the analyses see only a [`Model`]. A new prior is a new
//! [`Field`], which [`Model::new`] chooses.

mod cells;
mod field;
mod traced;

use tectomo_geometry::Grid;
use tectomo_solver::{Penalty, Problem};

use self::cells::Cells;
use self::field::Field;
pub(crate) use self::field::{Layer, Strength};
pub(crate) use self::traced::{Traced, no_rays, sight};
use crate::{Hyperparameters, Result, Settings};

/// A layer that was silent in the last epoch starts no weaker than this, so that it can wake.
const WEAKEST_START: f64 = 0.003;

/// What a model needs of the marginal likelihood.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    None,
    /// Its value and slopes, which may be sampled.
    Any,
    /// Those, from a factor.
    Exact,
}

/// The numbers on which a model's problem depends.
#[derive(Clone)]
pub(crate) struct Weights {
    /// The standard error of a ray that has none of its own.
    pub sigma: f64,
    /// For each layer that has a strength.
    pub strengths: Vec<f64>,
}

/// A model of one epoch.
pub(crate) struct Model<'a> {
    pub settings: &'a Settings,
    pub layers: Vec<Layer>,
    traced: &'a Traced,
    field: Box<dyn Field + 'a>,
}

/// A model's problem under some weights, with each ray's row divided by its standard error.
pub(crate) struct Posed {
    pub problem: Problem,
    pub penalty: Penalty,
    pub y: Vec<f64>,
    pub sigmas: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(grid: &'a Grid, settings: &'a Settings, traced: &'a Traced) -> Self {
        let field = Box::new(Cells { grid, settings });
        Self { settings, layers: field.layers(), traced, field }
    }

    pub fn evidence(&self) -> Evidence {
        let has_strengths = self.layers.iter().any(|layer| layer.strength != Strength::None);
        if has_strengths || self.settings.estimate_sigma { Evidence::Any } else { Evidence::None }
    }

    /// Whether anything is to be chosen from the data.
    pub fn tunes(&self) -> bool {
        self.settings.estimate_sigma || self.layers.iter().any(|layer| layer.strength.is_free())
    }

    /// The weights given; and for those to be chosen, the last epoch's if there was one.
    pub fn starting_weights(&self, last: Option<&Hyperparameters>) -> Weights {
        let last = last.filter(|last| !last.unsettled && last.sigma > 0.0);
        let kinds = self.layers.iter().map(|layer| layer.strength);
        let mut strengths: Vec<f64> = kinds.clone().filter_map(Strength::value).collect();
        if let Some(last) = last.filter(|last| last.strengths.len() == strengths.len()) {
            for ((strength, earlier), kind) in strengths.iter_mut().zip(&last.strengths).zip(kinds)
            {
                if kind.is_free() {
                    *strength = earlier.max(WEAKEST_START);
                }
            }
        }
        let sigma = last
            .filter(|_| self.settings.estimate_sigma)
            .map_or(self.settings.sigma, |last| last.sigma);
        Weights { sigma, strengths }
    }

    /// The weights that an inversion of this model ended with.
    pub fn weights_of(&self, chosen: &Hyperparameters) -> Weights {
        Weights { sigma: chosen.sigma, strengths: chosen.strengths.clone() }
    }

    pub fn hyperparameters(&self, weights: &Weights) -> Hyperparameters {
        let Weights { sigma, strengths } = weights.clone();
        Hyperparameters { sigma, strengths, ..Hyperparameters::default() }
    }

    /// Each ray's standard error. Those with a σ of their own are scaled as the common one is.
    pub fn sigmas(&self, weights: &Weights) -> Vec<f64> {
        let scale = weights.sigma / self.settings.sigma;
        self.traced
            .rays
            .iter()
            .map(|ray| ray.sigma.unwrap_or(self.settings.sigma) * scale)
            .collect()
    }

    pub fn pose(&self, weights: &Weights) -> Result<Posed> {
        let sigmas = self.sigmas(weights);
        let mut data = self.traced.paths.clone();
        for (mut row, sigma) in data.outer_iterator_mut().zip(&sigmas) {
            let weight = sigma.recip();
            row.map_inplace(|length| length * weight);
        }
        let y =
            self.traced.rays.iter().zip(&sigmas).map(|(ray, sigma)| ray.anomaly / sigma).collect();
        let penalty = self.field.penalty(&weights.strengths)?;
        Ok(Posed { problem: Problem::new(data, penalty.clone())?, penalty, y, sigmas })
    }

    /// ln det RᵀR, over the eigenvalues that are not zero.
    pub fn log_determinant(&self, weights: &Weights) -> Result<f64> {
        self.field.log_determinant(&weights.strengths)
    }

    /// The independent fields that the prior leaves free.
    pub fn nullity(&self) -> usize {
        self.field.nullity()
    }
}
