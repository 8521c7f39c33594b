//! The weights that a search may change, as variances: each free layer's s², and then σ².

use crate::inversion::least_sigma;
use crate::model::{Model, Weights};

/// A layer at the lower bound holds no anomaly that the data can see.
const STRENGTH_BOUNDS: [f64; 2] = [1e-4, 1e3];

/// In TECU.
const GREATEST_SIGMA: f64 = 1e4;

#[derive(Clone, Copy)]
pub(super) enum Variance {
    Layer(usize),
    Noise { least: f64 },
}

impl Variance {
    pub fn free_in(model: &Model<'_>) -> Vec<Self> {
        let is_free = |&layer: &usize| model.layers[layer].strength.is_free();
        let layers = (0..model.layers.len()).filter(is_free).map(Self::Layer);
        let least = least_sigma(model.has_shells());
        layers.chain(model.settings.estimate_sigma.then_some(Self::Noise { least })).collect()
    }

    pub fn value(self, weights: &Weights) -> f64 {
        let root = match self {
            Self::Layer(layer) => weights.strengths[layer],
            Self::Noise { .. } => weights.sigma,
        };
        root * root
    }

    /// The least and the greatest factor allowed on it in a step that changes none by more than
    /// the factor `stride`.
    pub fn limits(self, weights: &Weights, stride: f64) -> [f64; 2] {
        let bounds = match self {
            Self::Layer(_) => STRENGTH_BOUNDS,
            Self::Noise { least } => [least, GREATEST_SIGMA],
        };
        let [least, most] = bounds.map(|bound| bound * bound / self.value(weights));
        [least.clamp(stride.recip(), 1.0), most.clamp(1.0, stride)]
    }

    /// Multiplies it by a factor, within the limits.
    pub fn scale(self, weights: &mut Weights, factor: f64, stride: f64) {
        let [least, most] = self.limits(weights, stride);
        let root = match self {
            Self::Layer(layer) => &mut weights.strengths[layer],
            Self::Noise { .. } => &mut weights.sigma,
        };
        *root *= factor.clamp(least, most).sqrt();
    }
}
