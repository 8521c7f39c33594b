//! The densities in the cells, as parts of a model.

use std::borrow::Cow;

use tectomo_geometry::Grid;
use tectomo_regularization::Stencil;
use tectomo_solver::{Matrix, Penalty};

use super::domain::Domain;
use super::lattice::{self, Lattice};
use super::part::{self, Layer, Output, Part, STARTING_STRENGTH, Strength};
use super::sparse::renumbered;
use crate::fitted::{extent, patch};
use crate::{Outside, Prior, Result, Settings, lengths};

/// Rays cannot tell a constant field from constant shells. This tolerance, far beyond any density,
/// settles that.
const FAINT_DAMPING: f64 = 100.0;

/// Every cell, under a stencil.
pub(super) fn all<'a>(grid: &'a Grid, settings: &'a Settings, paths: &'a Matrix) -> Part<'a> {
    let [heights, rows, columns] = grid.shape();
    let layer = |height: usize| Layer {
        unknowns: height * rows * columns..(height + 1) * rows * columns,
        strength: strength(grid, settings, height),
        output: Output::Density { height, nodes: None },
    };
    Part {
        paths: Cow::Borrowed(paths),
        layers: (0..heights).map(layer).collect(),
        prior: Box::new(OnEveryCell { grid, settings }),
    }
}

/// The cells near rays, as a part for each height.
pub(super) fn near_rays(
    domain: &Domain<'_>,
    settings: &Settings,
    paths: &Matrix,
) -> Vec<Part<'static>> {
    let whole = &*domain.whole;
    let ([_, rows, columns], area) = (whole.shape(), domain.area());
    let margin = lengths::in_cells(extent::MARGIN_KM, domain.grid).round().max(1.0) as usize;
    let mut is_touched = vec![false; whole.cells()];
    paths.indices().iter().for_each(|&cell| is_touched[cell as usize] = true);

    let part = |(height, is_touched): (usize, &[bool])| {
        let lattice =
            Lattice::around([rows, columns], whole.circles_earth(), is_touched.to_vec(), margin);
        let place = |cell: usize| (cell / area == height).then(|| lattice.place(cell % area))?;
        let own_paths = renumbered(paths, lattice.nodes.len(), place);
        let constraints = lattice.constraints(settings.correlation_cells(domain.grid));
        let output = Output::Density { height, nodes: Some(lattice.nodes) };
        lattice::part(own_paths, constraints, strength(whole, settings, height), output)
    };
    is_touched.chunks(area).enumerate().map(part).collect()
}

/// What the settings say of the strength of one of the grid's layers.
fn strength(grid: &Grid, settings: &Settings, height: usize) -> Strength {
    let is_low = |height: usize| grid.height().centres()[height] < patch::TOP_OF_E_REGION_KM;
    match (settings.prior, &settings.strengths) {
        (Prior::Continuity, _) => Strength::None,
        (Prior::Local, _) if is_low(height) || !is_low(0) => Strength::Local,
        (_, Some(given)) => Strength::Given(given[height]),
        (_, None) => Strength::Free(STARTING_STRENGTH),
    }
}

struct OnEveryCell<'a> {
    grid: &'a Grid,
    settings: &'a Settings,
}

impl OnEveryCell<'_> {
    fn stencil(&self, strengths: &[f64]) -> Result<Stencil> {
        let stencil = self.settings.constraints(self.grid, strengths)?;
        if self.settings.outside == Outside::Modelled {
            return Ok(stencil.with_damping(&[FAINT_DAMPING])?);
        }
        Ok(stencil)
    }
}

impl part::Prior for OnEveryCell<'_> {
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
