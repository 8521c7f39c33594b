//! The numbers on which a model's problem depends: where they start, and how they are reported.

use super::part::Output;
use super::{Layer, Model, Strength, Traced};
use crate::fitted::search;
use crate::{ErrorMethod, Hyperparameters, Inversion, LocalStrengths, Prior, Shell};

/// A layer that was silent in the last epoch starts no weaker than this, so that it can wake.
const WEAKEST_START: f64 = 0.003;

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
    /// Likewise each ray's [fault](Model::faults).
    pub faults: Vec<f64>,
    /// For each unknown, once local strengths have been chosen; otherwise empty.
    pub doubts: Vec<Doubt>,
    pub origin: Origin,
}

/// What the choice of an unknown's strength leaves in doubt. It adds to the errors only.
#[derive(Clone, Copy, Default)]
pub(crate) struct Doubt {
    /// By how much the strength's square could be larger without the data showing it.
    pub unexcluded: f64,
    /// The share of the estimate that may be there only because of the strength chosen.
    pub share: f64,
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
        let is_quick =
            self.settings.prior == Prior::Local && self.traced.rays.len() < search::FEW_RAYS;
        let last = last.filter(|_| !is_quick);
        let earlier = last.map(|last| &last.hyperparameters);
        let strengths = self.layers.iter().map(|layer| match layer.strength {
            Strength::None | Strength::Local => 1.0,
            Strength::Given(strength) => strength,
            Strength::Free(usual) => {
                let earlier = earlier.and_then(|earlier| self.strength_in(earlier, layer));
                earlier.map_or(usual, |earlier| earlier.max(WEAKEST_START))
            }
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
            faults: Vec::new(),
            doubts: Vec::new(),
            origin: if last.is_some() { Origin::EarlierEpoch } else { Origin::Afresh },
        }
    }

    /// The rays on which to rehearse a search from `start`, if that would save time.
    pub fn rehearsal(&self, start: &Weights) -> Option<Traced> {
        let half = || self.traced.of_half_the_stations();
        let is_worthwhile = start.scales.is_some()
            && start.origin == Origin::Afresh
            && self.traced.rays.len() > search::MANY_RAYS;
        is_worthwhile.then(half).filter(|half| half.rays.len() < self.traced.rays.len())
    }

    fn model_errors_of_map(&self, map: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.paths.cols()];
        for (unknown, cell) in self.layers.iter().flat_map(|layer| self.grid_cells(layer)) {
            x[unknown] = map[cell];
        }
        self.model_errors(&x)
    }

    /// The weights that an inversion of this model ended with.
    pub fn weights_of(&self, inversion: &Inversion) -> Weights {
        let chosen = &inversion.report.hyperparameters;
        let mut weights = self.starting_weights(None);
        weights.sigma = chosen.sigma;
        for (layer, strength) in self.layers.iter().zip(&mut weights.strengths) {
            if layer.strength.is_free() {
                *strength = self.strength_in(chosen, layer).unwrap_or(*strength);
            }
        }
        weights.scales = self.starting_scales(inversion.local_strengths.as_ref());
        if weights.scales.is_some() {
            weights.model_errors = self.model_errors_of_map(&inversion.anomaly);
        }
        weights
    }

    /// The strength that some weights give to a layer, if they have that layer.
    fn strength_in(&self, weights: &Hyperparameters, layer: &Layer) -> Option<f64> {
        match layer.output {
            Output::Density { height, .. } => {
                let has_these_layers = weights.strengths.len() == self.domain.grid.shape()[0];
                has_these_layers.then(|| weights.strengths[height])
            }
            Output::Shell(shell) => {
                let is_same = |other: &&Shell| {
                    (other.height_km, other.satellite) == (shell.height_km, shell.satellite)
                };
                weights.shells.iter().find(is_same).map(|same| same.strength)
            }
        }
    }

    pub fn hyperparameters(&self, weights: &Weights) -> Hyperparameters {
        let scales = weights.scales.as_deref().unwrap_or_default();
        let of_density = |(index, layer): (usize, &Layer)| match layer.strength {
            Strength::None => None,
            Strength::Local => {
                let greatest = scales[layer.unknowns.clone()].iter().copied().reduce(f64::max);
                Some(greatest.unwrap_or_else(|| self.strength_without_rays(index, weights)))
            }
            Strength::Given(_) | Strength::Free(_) => Some(weights.strengths[index]),
        };
        let of_shell =
            |(layer, &strength): (&Layer, &f64)| Some(Shell { strength, ..layer.shell()? });
        Hyperparameters {
            sigma: weights.sigma,
            strengths: self.by_height().into_iter().filter_map(of_density).collect(),
            shells: self.layers.iter().zip(&weights.strengths).filter_map(of_shell).collect(),
            ..Hyperparameters::default()
        }
    }
}
