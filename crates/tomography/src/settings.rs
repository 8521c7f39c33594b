//! The choices that define an inversion.

use tectomo_geometry::{Grid, PATH_UNIT_KM};
use tectomo_gnss::Cancel;
use tectomo_regularization::Stencil;
use tectomo_solver::Preconditioner;

use crate::error::check_range;
use crate::fitted::patch;
use crate::{Basis, Error, ErrorMethod, Outside, Prior, Result, Solver, Weighting, lengths};

/// The choices that define an inversion. Start from `Settings::default()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The standard error, in TECU, of a ray that has none of its own (0.2).
    pub sigma: f64,
    /// Whether one factor on every ray's standard error is chosen by marginal likelihood (no).
    pub estimate_sigma: bool,
    /// How σ depends on a ray's direction (on its elevation where the outside is modelled, and
    /// otherwise not at all).
    pub weighting: Option<Weighting>,
    /// What the field does between the centres of the cells (boxes).
    pub basis: Basis,
    /// What is assumed outside the grid (that it can be ignored).
    pub outside: Outside,
    /// Heights in km. The layers whose centres lie between them are also summed into a
    /// [column](crate::Column) (none).
    pub column: Option<[f64; 2]>,
    /// The prior (continuity).
    pub prior: Prior,
    /// Continuity: the tolerance τ on the difference between neighbours (0.1).
    pub continuity: f64,
    /// Continuity: the tolerance between layers, where it is not τ.
    pub vertical_continuity: Option<f64>,
    /// Continuity: tolerances on the cells' own values; none, one for all layers, or one for each.
    pub damping: Vec<f64>,
    /// Layered: each layer's strength, where they are not to be chosen from the data.
    pub strengths: Option<Vec<f64>>,
    /// Layered and local: the horizontal correlation length in cells (√20). Under the local prior
    /// that default stands for 80 km, whatever the size of the cells.
    pub correlation_length: f64,
    /// Whether the ABIC is wanted even where it takes far longer than the estimate: without weights
    /// to choose or formal errors (no).
    pub abic: bool,
    /// The solver (auto).
    pub solver: Solver,
    /// The preconditioner of CG and LSQR (multigrid).
    pub preconditioner: Preconditioner,
    /// The largest ‖N x − b‖ / ‖b‖ accepted (1e-8).
    pub tolerance: f64,
    /// The most iterations of CG or LSQR (20,000).
    pub max_iterations: usize,
    /// The formal errors (auto).
    pub errors: ErrorMethod,
    /// The draws for sampled errors (80).
    pub samples: usize,
    /// The seed of every random draw (0).
    pub seed: u64,
    /// Bytes that the job may take; by default [what is available](crate::available_memory).
    pub max_memory: Option<u64>,
    /// A ray is an outlier if its studentised residual is larger than this (4).
    pub outlier_threshold: f64,
    /// Whether to solve a second time, without the outliers (no).
    pub reject_outliers: bool,
    /// A switch that stops the work before its next step, with [`Error::Cancelled`].
    pub cancel: Cancel,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sigma: 0.2,
            estimate_sigma: false,
            weighting: None,
            basis: Basis::Boxes,
            outside: Outside::Ignored,
            column: None,
            prior: Prior::Continuity,
            continuity: 0.1,
            vertical_continuity: None,
            damping: Vec::new(),
            strengths: None,
            correlation_length: 20_f64.sqrt(),
            abic: false,
            solver: Solver::Auto,
            preconditioner: Preconditioner::Multigrid,
            tolerance: 1e-8,
            max_iterations: 20_000,
            errors: ErrorMethod::Auto,
            samples: 80,
            seed: 0,
            max_memory: None,
            outlier_threshold: 4.0,
            reject_outliers: false,
            cancel: Cancel::default(),
        }
    }
}

impl Settings {
    /// Checks each setting, and that they suit each other and the grid.
    pub fn validate(&self, grid: &Grid) -> Result<()> {
        check_range("observation error sigma", self.sigma, 1e-9..=1e9)?;
        check_range("tolerance", self.tolerance, 1e-30..=0.5)?;
        check_range("number of iterations", self.max_iterations as f64, 1.0..=1e9)?;
        check_range("number of samples", self.samples as f64, 2.0..=1e6)?;
        check_range("outlier threshold", self.outlier_threshold, 0.5..=1e9)?;
        let has_continuity = self.vertical_continuity.is_some() || !self.damping.is_empty();
        let misplaced = match self.prior {
            Prior::Continuity | Prior::Local if self.strengths.is_some() => {
                Some("layer strengths belong to the layered prior")
            }
            Prior::Layered | Prior::Local if has_continuity => {
                Some("damping and vertical continuity belong to the continuity prior")
            }
            _ => None,
        };
        if let Some(cause) = misplaced {
            return Err(Error::Setting(format!("{cause}, and the prior is {}", self.prior.name())));
        }
        if let Some([low, high]) = self.column
            && self.column_layers(grid).is_empty()
        {
            return Err(Error::Setting(format!(
                "`column = {low},{high}` holds the centre of no layer; give the lower height first, \
                 within the grid's {} to {} km",
                grid.height().start(),
                grid.height().end()
            )));
        }
        self.constraints(grid, self.strengths.as_deref().unwrap_or(&vec![1.0; grid.shape()[0]]))
            .map(drop)
    }

    /// The weighted constraints on a grid. The continuity prior does not read `strengths`.
    pub fn constraints(&self, grid: &Grid, strengths: &[f64]) -> Result<Stencil> {
        let mut stencil = match self.prior {
            Prior::Continuity => Stencil::continuity(
                grid.shape(),
                self.continuity,
                self.vertical_continuity.unwrap_or(self.continuity),
            )?,
            Prior::Layered | Prior::Local => {
                Stencil::layered(grid.shape(), strengths, self.correlation_cells(grid))?
            }
        };
        if !self.damping.is_empty() {
            stencil = stencil.with_damping(&self.damping)?;
        }
        Ok(if grid.circles_earth() { stencil.with_joined_ends() } else { stencil })
    }

    /// Whether the unknowns are just the grid's cells, so that [`constraints`](Self::constraints)
    /// is the whole prior. Otherwise each inversion has a [`System`](crate::System) of its own.
    pub fn is_on_grid_alone(&self) -> bool {
        self.outside == Outside::Ignored && self.prior != Prior::Local
    }

    /// The weighting, with its default filled in.
    pub fn weighting_in_use(&self) -> Weighting {
        self.weighting.unwrap_or(match self.outside {
            Outside::Ignored => Weighting::Equal,
            Outside::Modelled => Weighting::Elevation,
        })
    }

    /// The correlation length in use, in cells of a grid.
    pub(crate) fn correlation_cells(&self, grid: &Grid) -> f64 {
        let is_default = self.correlation_length == Self::default().correlation_length;
        if self.prior == Prior::Local && is_default {
            return lengths::in_cells(patch::CORRELATION_KM, grid);
        }
        self.correlation_length
    }

    /// Each layer of the column, with its thickness in the unit of paths.
    pub(crate) fn column_layers(&self, grid: &Grid) -> Vec<(usize, f64)> {
        let Some([low, high]) = self.column else { return Vec::new() };
        let layers = grid.height().edges().windows(2).enumerate();
        let within =
            layers.filter(|(_, edges)| (low..=high).contains(&(0.5 * (edges[0] + edges[1]))));
        within.map(|(layer, edges)| (layer, (edges[1] - edges[0]) / PATH_UNIT_KM)).collect()
    }

    /// Whether an epoch may be no more than one iterative solve: without formal errors, and
    /// without weights to judge. Threads then do best with an epoch each.
    pub fn solves_once(&self) -> bool {
        self.errors == ErrorMethod::None
            && self.solver != Solver::Cholesky
            && (self.prior == Prior::Continuity
                || (self.strengths.is_some() && self.solver != Solver::Auto))
            && self.outside == Outside::Ignored
            && !self.abic
            && !self.estimate_sigma
    }
}
