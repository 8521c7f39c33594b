//! The weights that a search may change, as variances: each free layer's s², and then σ².

use crate::model::{Model, Strength, Weights};

/// A layer at the lower bound holds no anomaly that the data can see.
const STRENGTH_BOUNDS: [f64; 2] = [1e-4, 1e3];
pub(super) const SIGMA_BOUNDS: [f64; 2] = [1e-3, 1e4];

/// In one step a variance falls or rises by at most this factor.
const LARGEST_FACTOR: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) enum Variance {
    Layer {
        /// Among the model's layers.
        layer: usize,
        /// Among the weights' strengths.
        slot: usize,
    },
    Noise,
}

impl Variance {
    pub fn free_in(model: &Model<'_>) -> Vec<Self> {
        let layers = model.layers.iter().enumerate();
        let with_strength = layers.filter(|(_, layer)| layer.strength != Strength::None);
        let free = with_strength.enumerate().filter(|(_, (_, layer))| layer.strength.is_free());
        let layers = free.map(|(slot, (layer, _))| Self::Layer { layer, slot });
        layers.chain(model.settings.estimate_sigma.then_some(Self::Noise)).collect()
    }

    pub fn value(self, weights: &Weights) -> f64 {
        let root = match self {
            Self::Layer { slot, .. } => weights.strengths[slot],
            Self::Noise => weights.sigma,
        };
        root * root
    }

    /// The least and the greatest factor allowed on it in one step.
    pub fn limits(self, weights: &Weights) -> [f64; 2] {
        let bounds = if matches!(self, Self::Noise) { SIGMA_BOUNDS } else { STRENGTH_BOUNDS };
        let [least, most] = bounds.map(|bound| bound * bound / self.value(weights));
        [least.clamp(LARGEST_FACTOR.recip(), 1.0), most.clamp(1.0, LARGEST_FACTOR)]
    }

    /// Multiplies it by a factor, within the limits.
    pub fn scale(self, weights: &mut Weights, factor: f64) {
        let [least, most] = self.limits(weights);
        let root = match self {
            Self::Layer { slot, .. } => &mut weights.strengths[slot],
            Self::Noise => &mut weights.sigma,
        };
        *root *= factor.clamp(least, most).sqrt();
    }
}
