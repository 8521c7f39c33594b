//! From a model's unknowns to maps of the user's grid.

use tectomo_geometry::PathMatrix;
use tectomo_solver::Matrix;

use super::sparse::{RowWriter, entries, renumbered};
use super::{Layer, Model, Weights};
use crate::{Column, Result, System};

impl Model<'_> {
    /// A value for each cell, from those of the unknowns; `far_from_rays` gives each layer's where a
    /// cell has no unknown.
    fn map(&self, values: Vec<f64>, far_from_rays: impl Fn(usize) -> f64) -> Vec<f64> {
        if self.settings.is_on_grid_alone() {
            return values;
        }
        let [_, rows, columns] = self.domain.grid.shape();
        let mut map = Vec::with_capacity(self.domain.grid.cells());
        for (index, layer) in self.by_height() {
            map.resize(map.len() + rows * columns, far_from_rays(index));
            self.grid_cells(layer).for_each(|(unknown, cell)| map[cell] = values[unknown]);
        }
        map
    }

    /// The same, with zero far from rays.
    pub fn on_grid(&self, values: Vec<f64>) -> Vec<f64> {
        self.map(values, |_| 0.0)
    }

    /// The formal errors of the estimate `x`, from those of the unknowns. Far from rays they are the
    /// prior's.
    pub fn errors_on_grid(&self, x: &[f64], mut errors: Vec<f64>, weights: &Weights) -> Vec<f64> {
        if !weights.doubts.is_empty() {
            for (unknown, error) in errors.iter_mut().enumerate() {
                *error = error.hypot(self.variance_of_doubt(&[(unknown, 1.0)], x, weights).sqrt());
            }
        }
        self.map(errors, |layer| self.error_without_rays(layer, weights))
    }

    /// What doubt about local strengths adds to the variance of a weighted sum over layers. The data
    /// say so little of an unexcluded strength that its part is the prior's.
    fn variance_of_doubt(&self, sum: &[(usize, f64)], x: &[f64], weights: &Weights) -> f64 {
        let (mut unexcluded, mut by_chance) = (0.0, 0.0);
        for &(unknown, weight) in sum {
            let doubt = weights.doubts.get(unknown).copied().unwrap_or_default();
            unexcluded += weight * weight * doubt.unexcluded * self.unit_variance;
            by_chance += weight * doubt.share * x[unknown];
        }
        unexcluded + by_chance * by_chance
    }

    fn error_without_rays(&self, layer: usize, weights: &Weights) -> f64 {
        self.strength_without_rays(layer, weights) * self.unit_variance.sqrt()
    }

    /// The unknowns that a map of the grid gives, where it gives them all.
    pub fn unknowns_of<'m>(&self, map: &'m [f64]) -> Option<&'m [f64]> {
        self.settings.is_on_grid_alone().then_some(map)
    }

    /// The layers of the column, each with its thickness in the unit of paths.
    fn column_layers(&self) -> Vec<(usize, f64)> {
        let thicknesses = self.settings.column_layers(self.domain.grid);
        let within = |(index, layer): (usize, &Layer)| {
            let own = thicknesses.iter().find(|(height, _)| layer.height() == Some(*height))?;
            Some((index, own.1))
        };
        self.layers.iter().enumerate().filter_map(within).collect()
    }

    /// For each column of the grid, its vertical TEC as a sum over unknowns; `None` if no column is
    /// asked for.
    pub(super) fn column_sums(&self) -> Option<Matrix> {
        self.settings.column?;
        let [_, rows, columns] = self.domain.grid.shape();
        let mut sums = vec![Vec::new(); rows * columns];
        for (index, thickness) in self.column_layers() {
            for (unknown, cell) in self.grid_cells(&self.layers[index]) {
                sums[cell % (rows * columns)].push((unknown, thickness));
            }
        }
        let mut writer = RowWriter::new();
        sums.into_iter().for_each(|sum| writer.push_row(sum));
        Some(writer.finish(self.paths.cols()))
    }

    /// The column of an estimate, given the variances of [its sums](Self::column_sums).
    pub fn column(
        &self,
        x: &[f64],
        variances: Option<&[f64]>,
        weights: &Weights,
    ) -> Option<Column> {
        let (sums, layers) = (self.column_sums()?, self.column_layers());
        let sum = |place: usize| -> Vec<(usize, f64)> { entries(&sums, place).collect() };
        let content =
            |place| sum(place).iter().map(|&(unknown, thickness)| thickness * x[unknown]).sum();
        let error = |(place, variance): (usize, &f64)| {
            let sum = sum(place);
            let further = self.variance_of_doubt(&sum, x, weights)
                + self.variance_without_rays(&sum, &layers, weights);
            (variance.max(0.0) + further).sqrt()
        };
        Some(Column {
            content: (0..sums.rows()).map(content).collect(),
            error: variances.map(|variances| variances.iter().enumerate().map(error).collect()),
        })
    }

    /// The prior's variance of the `layers` in which a column's sum has no unknown.
    fn variance_without_rays(
        &self,
        sum: &[(usize, f64)],
        layers: &[(usize, f64)],
        weights: &Weights,
    ) -> f64 {
        let is_absent = |&&(layer, _): &&(usize, f64)| {
            sum.iter().all(|(unknown, _)| !self.layers[layer].unknowns.contains(unknown))
        };
        let absent = layers.iter().filter(is_absent);
        absent
            .map(|&(layer, thickness)| {
                (thickness * self.error_without_rays(layer, weights)).powi(2)
            })
            .sum()
    }

    /// For each unknown, its cell of the user's grid if it has one; `None` if they are just those cells.
    fn cells_of_unknowns(&self) -> Option<Vec<Option<u32>>> {
        if self.settings.is_on_grid_alone() {
            return None;
        }
        let mut cells = vec![None; self.paths.cols()];
        for (unknown, cell) in self.layers.iter().flat_map(|layer| self.grid_cells(layer)) {
            cells[unknown] = Some(cell as u32);
        }
        Some(cells)
    }

    /// The columns of A that belong to the user's grid; `None` if that is the traced matrix itself.
    pub fn paths_on_grid(&self) -> Option<PathMatrix> {
        let cells = self.cells_of_unknowns()?;
        let cell = |unknown: usize| Some(cells[unknown]? as usize);
        Some(renumbered(&self.paths, self.domain.grid.cells(), cell))
    }

    /// For each ray, the TEC that an estimate puts in the shells; `None` if there are none.
    pub fn in_shells(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.has_shells().then(|| self.slant_tec(x, |layer| layer.shell().is_some()))
    }

    /// The whole problem, unless its unknowns are just the grid's cells.
    pub fn system(&self, weights: &Weights) -> Result<Option<System>> {
        let Some(cells) = self.cells_of_unknowns() else { return Ok(None) };
        let constraints = self.scaled_penalty(weights)?.to_csr();
        Ok(Some(System { paths: self.paths.as_ref().clone(), constraints, cells }))
    }
}
