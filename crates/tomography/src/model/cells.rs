//! The priors that are a stencil on every cell of a grid.

use tectomo_geometry::Grid;
use tectomo_regularization::Stencil;
use tectomo_solver::Penalty;

use super::field::{Field, Layer, Strength};
use crate::{Outside, Prior, Result, Settings};

/// Every layer starts alike, so that nothing is assumed of where an anomaly lies.
const STARTING_STRENGTH: f64 = 0.1;

/// Rays cannot tell a constant field from constant shells. This tolerance, far beyond any density,
/// settles that.
const FAINT_DAMPING: f64 = 100.0;

pub(super) struct Cells<'a> {
    pub grid: &'a Grid,
    pub settings: &'a Settings,
}

/// What the settings say of the strength of one of the grid's layers.
pub(super) fn strength(settings: &Settings, layer: usize) -> Strength {
    match (settings.prior, &settings.strengths) {
        (Prior::Continuity, _) => Strength::None,
        (_, Some(given)) => Strength::Given(given[layer]),
        (_, None) => Strength::Free(STARTING_STRENGTH),
    }
}

impl Cells<'_> {
    fn stencil(&self, strengths: &[f64]) -> Result<Stencil> {
        let stencil = self.settings.constraints(self.grid, strengths)?;
        if self.settings.outside == Outside::Modelled {
            return Ok(stencil.with_damping(&[FAINT_DAMPING])?);
        }
        Ok(stencil)
    }
}

impl Field for Cells<'_> {
    fn layers(&self) -> Vec<Layer> {
        let [layers, rows, columns] = self.grid.shape();
        let layer = |layer: usize| Layer {
            unknowns: layer * rows * columns..(layer + 1) * rows * columns,
            strength: strength(self.settings, layer),
        };
        (0..layers).map(layer).collect()
    }

    fn penalty(&self, strengths: &[f64]) -> Result<Penalty> {
        self.stencil(strengths).map(Penalty::from)
    }

    fn log_determinant(&self, strengths: &[f64]) -> Result<f64> {
        Ok(self.stencil(strengths)?.log_determinant())
    }

    fn nullity(&self) -> usize {
        self.stencil(&vec![1.0; self.grid.shape()[0]]).map_or(0, |stencil| stencil.nullity())
    }
}
