//! Layers whose strength varies from place to place.

use std::ops::Range;

use tectomo_geometry::PATH_UNIT_KM;

use super::{Layer, Model, Strength, Weights};
use crate::fitted::patch;
use crate::{LocalStrengths, lengths};

pub(crate) struct LocalLayer {
    pub unknowns: Range<usize>,
    /// Its strength where the data say nothing.
    pub unseen: f64,
    /// About how many rays cross the cell of each unknown.
    pub rays: Vec<f64>,
    /// Its rows and columns, and the node of each unknown among them.
    shape: [usize; 2],
    nodes: Vec<usize>,
    /// The width of a neighbourhood, in rows and in columns.
    widths: [f64; 2],
}

impl LocalLayer {
    /// For each unknown, the sum of `values` over its neighbourhood, under a Gaussian that is 1 at its
    /// middle. Single terms can be negative, and so, by a little, could their sums.
    pub fn sum_around(&self, values: &[f64]) -> Vec<f64> {
        let [rows, columns] = self.shape;
        let [across_rows, across_columns] = self.widths.map(Bell::new);
        let mut along_rows = vec![0.0; rows * columns];
        for (&node, value) in self.nodes.iter().zip(values) {
            let line = node - node % columns;
            for (column, weight) in across_columns.around(node % columns, columns) {
                along_rows[line + column] += weight * value;
            }
        }
        let sum = |&node: &usize| {
            let near = across_rows.around(node / columns, rows);
            near.map(|(row, weight)| weight * along_rows[row * columns + node % columns])
                .sum::<f64>()
                .max(0.0)
        };
        self.nodes.iter().map(sum).collect()
    }
}

/// A Gaussian's values from its middle out to three widths.
struct Bell(Vec<f64>);

impl Bell {
    fn new(width: f64) -> Self {
        let steps = 0..=(3.0 * width).ceil() as u32;
        Self(steps.map(|step| (-0.5 * (f64::from(step) / width).powi(2)).exp()).collect())
    }

    /// The indices below `count` that it reaches from `middle`, with its value at each.
    fn around(&self, middle: usize, count: usize) -> impl Iterator<Item = (usize, f64)> {
        let reach = self.0.len() - 1;
        (middle.saturating_sub(reach)..count.min(middle + reach + 1))
            .map(move |index| (index, self.0[index.abs_diff(middle)]))
    }
}

impl Model<'_> {
    /// The layers whose strengths are local, each with the layer of the grid that it is.
    fn with_local_strengths(&self) -> impl Iterator<Item = (usize, &Layer)> {
        let local = self.layers.iter().filter(|layer| layer.strength == Strength::Local);
        local.filter_map(|layer| Some((layer.height()?, layer)))
    }

    pub fn local_layers(&self) -> Vec<LocalLayer> {
        let ([_, rows, columns], area) = (self.domain.whole.shape(), self.domain.area());
        let mut crossed_km = vec![0.0; self.paths.cols()];
        for (path, (_, unknown)) in self.paths.iter() {
            crossed_km[unknown as usize] += PATH_UNIT_KM * path;
        }
        let local = |(height, layer): (usize, &Layer)| LocalLayer {
            unknowns: layer.unknowns.clone(),
            unseen: self.unseen_strength(height),
            rays: (layer
                .unknowns
                .clone()
                .map(|unknown| crossed_km[unknown] / self.thickness(height)))
            .collect(),
            shape: [rows, columns],
            nodes: layer.cells(area).map(|(_, cell)| cell % area).collect(),
            widths: lengths::cell_km(self.domain.grid).map(|side| patch::NEIGHBOURHOOD_KM / side),
        };
        self.with_local_strengths().map(local).collect()
    }

    fn unseen_strength(&self, height: usize) -> f64 {
        let thickness = self.thickness(height);
        let tecu = (patch::UNSEEN_TECU2_PER_KM * thickness).sqrt();
        tecu * PATH_UNIT_KM / thickness / self.unit_variance.sqrt()
    }

    /// `None` if no layer has local strengths.
    pub(super) fn starting_scales(&self, last: Option<&LocalStrengths>) -> Option<Vec<f64>> {
        self.with_local_strengths().next()?;
        let earlier = last.and_then(|last| self.domain.join(&last.grid, &last.rim));
        let mut scales = vec![1.0; self.paths.cols()];
        for (height, layer) in self.with_local_strengths() {
            let usual = patch::STARTING_SHARE * self.unseen_strength(height);
            for (unknown, cell) in layer.cells(self.domain.area()) {
                scales[unknown] = earlier.as_ref().map_or(usual, |earlier| earlier[cell]);
            }
        }
        Some(scales)
    }

    /// Every cell's strength under some weights, if any is local.
    pub fn local_strengths(&self, weights: &Weights) -> Option<LocalStrengths> {
        let scales = weights.scales.as_ref()?;
        let mut whole = Vec::with_capacity(self.domain.whole.cells());
        for (index, layer) in self.by_height() {
            whole.resize(
                whole.len() + self.domain.area(),
                self.strength_without_rays(index, weights),
            );
            for (unknown, cell) in layer.cells(self.domain.area()) {
                whole[cell] = weights.strengths[index] * scales[unknown];
            }
        }
        let (grid, rim) = self.domain.split(&whole);
        Some(LocalStrengths { grid, rim })
    }

    /// A layer's strength in the cells that are too far from any ray to have an unknown.
    pub(super) fn strength_without_rays(&self, index: usize, weights: &Weights) -> f64 {
        let layer = &self.layers[index];
        match (layer.strength, layer.height()) {
            (Strength::Local, Some(height)) => self.unseen_strength(height),
            _ => weights.strengths[index],
        }
    }
}
