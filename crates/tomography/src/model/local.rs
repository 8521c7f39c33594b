//! Layers whose strength varies from place to place.

use std::ops::Range;

use tectomo_geometry::PATH_UNIT_KM;

use super::{Model, Strength, Weights};
use crate::LocalStrengths;

/// What is assumed of a layer 10 km thick where no ray passes: the standard deviation of its
/// vertical TEC, in TECU. Three such layers give 0.3, and a strong patch of sporadic E is 1.
const UNSEEN_TECU: f64 = 0.17;
const UNSEEN_THICKNESS_KM: f64 = 10.0;

/// A search starts everywhere from this share of that.
const STARTING_SHARE: f64 = 0.125;

pub(crate) struct LocalLayer {
    pub unknowns: Range<usize>,
    /// Its strength where the data say nothing.
    pub unseen: f64,
    /// About how many rays cross the cell of each unknown.
    pub rays: Vec<f64>,
    /// Its rows and columns, and the node of each unknown among them.
    shape: [usize; 2],
    nodes: Vec<usize>,
}

/// What the choice of an unknown's strength leaves in doubt. It adds to the errors only.
#[derive(Clone, Copy, Default)]
pub(crate) struct Doubt {
    /// By how much the strength's square could be larger without the data showing it.
    pub unexcluded: f64,
    /// The share of the estimate that may be there only because of the strength chosen.
    pub share: f64,
}

impl LocalLayer {
    /// For each unknown, the sum of `values` around it, under a Gaussian of `width` cells that is 1
    /// at its middle.
    pub fn sum_around(&self, values: &[f64], width: f64) -> Vec<f64> {
        let [rows, columns] = self.shape;
        let reach = (3.0 * width).ceil() as usize;
        let bell: Vec<f64> = (0..=2 * reach)
            .map(|tap| (-0.5 * ((tap as f64 - reach as f64) / width).powi(2)).exp())
            .collect();
        let near = |middle: usize, count: usize| {
            (middle.saturating_sub(reach)..count.min(middle + reach + 1))
                .map(move |index| (index, index + reach - middle))
        };
        let mut along_rows = vec![0.0; rows * columns];
        for (&node, value) in self.nodes.iter().zip(values) {
            let line = node - node % columns;
            near(node % columns, columns)
                .for_each(|(column, tap)| along_rows[line + column] += bell[tap] * value);
        }
        let sum = |&node: &usize| -> f64 {
            near(node / columns, rows)
                .map(|(row, tap)| bell[tap] * along_rows[row * columns + node % columns])
                .sum()
        };
        self.nodes.iter().map(sum).collect()
    }
}

impl Model<'_> {
    pub fn local_layers(&self) -> Vec<LocalLayer> {
        if self.grid_layers().iter().all(|layer| layer.strength != Strength::Local) {
            return Vec::new();
        }
        let [_, rows, columns] = self.domain.whole.shape();
        let mut lengths = vec![0.0; self.paths.cols()];
        self.paths
            .iter()
            .for_each(|(length, (_, unknown))| lengths[unknown as usize] += PATH_UNIT_KM * length);
        let layers = self.grid_layers().iter().enumerate();
        let local = layers.filter(|(_, layer)| layer.strength == Strength::Local);
        local
            .map(|(index, layer)| LocalLayer {
                unknowns: layer.unknowns.clone(),
                unseen: self.unseen_strength(index),
                rays: lengths[layer.unknowns.clone()]
                    .iter()
                    .map(|km| km / self.thickness(index))
                    .collect(),
                shape: [rows, columns],
                nodes: layer
                    .unknowns
                    .clone()
                    .map(|unknown| self.whole_cell(unknown) % (rows * columns))
                    .collect(),
            })
            .collect()
    }

    pub(super) fn unseen_strength(&self, layer: usize) -> f64 {
        let thickness = self.thickness(layer);
        let tecu = UNSEEN_TECU * (thickness / UNSEEN_THICKNESS_KM).sqrt();
        tecu * PATH_UNIT_KM / thickness / self.unit_variance.sqrt()
    }

    /// `None` if no layer has local strengths.
    pub(super) fn starting_scales(&self, last: Option<&LocalStrengths>) -> Option<Vec<f64>> {
        let layers = Some(self.local_layers()).filter(|layers| !layers.is_empty())?;
        let earlier = last.and_then(|last| self.domain.join(&last.grid, &last.rim));
        let mut scales = vec![1.0; self.paths.cols()];
        for layer in layers {
            for unknown in layer.unknowns {
                let usual = STARTING_SHARE * layer.unseen;
                scales[unknown] =
                    earlier.as_ref().map_or(usual, |earlier| earlier[self.whole_cell(unknown)]);
            }
        }
        Some(scales)
    }

    /// Every cell's strength under some weights, if any is local.
    pub fn local_strengths(&self, weights: &Weights) -> Option<LocalStrengths> {
        let scales = weights.scales.as_ref()?;
        let area = self.domain.whole.cells() / self.grid_layers().len();
        let mut whole = Vec::with_capacity(self.domain.whole.cells());
        for (index, layer) in self.grid_layers().iter().enumerate() {
            whole.resize(whole.len() + area, self.strength_without_rays(index, weights));
            for unknown in layer.unknowns.clone() {
                whole[self.whole_cell(unknown)] = weights.strengths[index] * scales[unknown];
            }
        }
        let (grid, rim) = self.domain.split(&whole);
        Some(LocalStrengths { grid, rim })
    }

    /// A layer's strength in the cells that are too far from any ray to have an unknown.
    pub(super) fn strength_without_rays(&self, layer: usize, weights: &Weights) -> f64 {
        match self.layers[layer].strength {
            Strength::Local => self.unseen_strength(layer),
            _ => weights.strengths[layer],
        }
    }
}
