//! The numbers on which a model's problem depends: where they start, and how they are reported.

use super::{Doubt, Model, Strength, Traced};
use crate::{ErrorMethod, Hyperparameters, Inversion, LocalStrengths, Prior, Shell};

/// A layer that was silent in the last epoch starts no weaker than this, so that it can wake.
const WEAKEST_START: f64 = 0.003;

/// With fewer rays than this, a search for local strengths is quick, and always starts afresh: the
/// data would be too few to undo a start that no longer suits them.
const FEW_RAYS: usize = 500;

/// With more than this, it is first rehearsed on half of the stations, at an eighth of the operations.
const MANY_RAYS: usize = 2000;

#[derive(Clone)]
pub(crate) struct Weights {
    /// The standard error of a ray that has none of its own.
    pub sigma: f64,
    /// For each layer; 1 where it has none, or local ones.
    pub strengths: Vec<f64>,
    /// If any layer has local strengths: those, for each unknown, and 1 in other layers.
    pub scales: Option<Vec<f64>>,
    /// With local strengths, each ray's [model error](Model::model_errors); otherwise empty.
    pub model_errors: Vec<f64>,
    /// For each unknown, once local strengths have been chosen; otherwise empty.
    pub doubts: Vec<Doubt>,
    pub origin: Origin,
}

/// Where a search starts from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Afresh,
    /// A search on half of the same epoch's stations.
    Rehearsal,
    EarlierEpoch,
}

/// What an epoch leaves for the next to start from.
pub(crate) struct Memory {
    pub anomaly: Vec<f64>,
    pub errors: ErrorMethod,
    hyperparameters: Hyperparameters,
    local_strengths: Option<LocalStrengths>,
}

impl Memory {
    pub fn of(inversion: &Inversion) -> Self {
        Self {
            anomaly: inversion.anomaly.clone(),
            errors: inversion.report.errors,
            hyperparameters: inversion.report.hyperparameters.clone(),
            local_strengths: inversion.local_strengths.clone(),
        }
    }
}

impl Model<'_> {
    /// The weights given; and for those to be chosen, the last epoch's if there was one.
    pub fn starting_weights(&self, last: Option<&Memory>) -> Weights {
        let last =
            last.filter(|last| !last.hyperparameters.unsettled && last.hyperparameters.sigma > 0.0);
        let is_quick = self.settings.prior == Prior::Local && self.traced.rays.len() < FEW_RAYS;
        let last = last.filter(|_| !is_quick);
        let earlier = last.map(|last| &last.hyperparameters);
        let earlier_strength =
            |layer: usize| Some(self.strength_in(earlier?, layer)?.max(WEAKEST_START));
        let strengths = self.layers.iter().enumerate().map(|(index, layer)| match layer.strength {
            Strength::None | Strength::Local => 1.0,
            Strength::Given(strength) => strength,
            Strength::Free(usual) => earlier_strength(index).unwrap_or(usual),
        });
        let earlier_sigma =
            earlier.filter(|_| self.settings.estimate_sigma).map(|earlier| earlier.sigma);
        let scales = self.starting_scales(last.and_then(|last| last.local_strengths.as_ref()));
        let earlier_anomaly = last.filter(|_| scales.is_some()).map(|last| &last.anomaly[..]);
        Weights {
            sigma: earlier_sigma.unwrap_or(self.settings.sigma),
            strengths: strengths.collect(),
            scales,
            model_errors: earlier_anomaly
                .map_or_else(Vec::new, |map| self.model_errors_of_map(map)),
            doubts: Vec::new(),
            origin: if last.is_some() { Origin::EarlierEpoch } else { Origin::Afresh },
        }
    }

    /// The rays on which to rehearse a search from `start`, if that would save time.
    pub fn rehearsal(&self, start: &Weights) -> Option<Traced> {
        let half = || self.traced.of_half_the_stations();
        let is_worthwhile = start.scales.is_some()
            && start.origin == Origin::Afresh
            && self.traced.rays.len() > MANY_RAYS;
        is_worthwhile.then(half).filter(|half| half.rays.len() < self.traced.rays.len())
    }

    fn model_errors_of_map(&self, map: &[f64]) -> Vec<f64> {
        let value = |unknown| self.grid_cell(unknown).map_or(0.0, |cell| map[cell]);
        self.model_errors(&(0..self.paths.cols()).map(value).collect::<Vec<_>>())
    }

    /// The weights that an inversion of this model ended with.
    pub fn weights_of(&self, inversion: &Inversion) -> Weights {
        let chosen = &inversion.report.hyperparameters;
        let mut weights = self.starting_weights(None);
        weights.sigma = chosen.sigma;
        for (index, layer) in self.layers.iter().enumerate() {
            if let Some(strength) =
                self.strength_in(chosen, index).filter(|_| layer.strength.is_free())
            {
                weights.strengths[index] = strength;
            }
        }
        weights.scales = self.starting_scales(inversion.local_strengths.as_ref());
        if weights.scales.is_some() {
            weights.model_errors = self.model_errors_of_map(&inversion.anomaly);
        }
        weights
    }

    /// The strength that some weights give to a layer, if they have that layer.
    fn strength_in(&self, weights: &Hyperparameters, layer: usize) -> Option<f64> {
        let layers = self.grid_layers().len();
        let Some(shell) = layer.checked_sub(layers).map(|index| self.shells[index]) else {
            return (weights.strengths.len() == layers).then(|| weights.strengths[layer]);
        };
        let is_same = |other: &&Shell| {
            (other.height_km, other.satellite) == (shell.height_km, shell.satellite)
        };
        weights.shells.iter().find(is_same).map(|same| same.strength)
    }

    pub fn hyperparameters(&self, weights: &Weights) -> Hyperparameters {
        let scales = weights.scales.as_deref().unwrap_or_default();
        let reported = |(layer, &strength): (&super::Layer, &f64)| match layer.strength {
            Strength::None => None,
            Strength::Local => {
                Some(scales[layer.unknowns.clone()].iter().copied().fold(0.0, f64::max))
            }
            Strength::Given(_) | Strength::Free(_) => Some(strength),
        };
        let shells = self.shells.iter().zip(&weights.strengths[self.grid_layers().len()..]);
        Hyperparameters {
            sigma: weights.sigma,
            strengths: self
                .grid_layers()
                .iter()
                .zip(&weights.strengths)
                .filter_map(reported)
                .collect(),
            shells: shells.map(|(&shell, &strength)| Shell { strength, ..shell }).collect(),
            ..Hyperparameters::default()
        }
    }
}
