//! The problem to compare the solvers on: from rays, or from Matrix Market files.

use std::collections::BTreeMap;
use std::path::Path;

use tectomo_geometry::Grid;
use tectomo_gnss::Epoch;
use tectomo_solver::{Matrix, Penalty, Problem};

use super::matrix_market::read_matrix;
use crate::model::{Domain, Model, Posed, Traced};
use crate::plan::Budget;
use crate::{Error, ErrorMethod, Inverter, Progress, Result, Settings};

/// A weighted least-squares problem with its observations.
pub struct LeastSquares {
    pub(super) problem: Problem,
    pub(super) penalty: Penalty,
    pub(super) y: Vec<f64>,
    /// Whether the unknowns are known to lie in a box.
    pub(super) is_on_grid: bool,
    dropped: BTreeMap<String, u64>,
}

impl LeastSquares {
    /// The problem that an inversion of `epoch` solves. Weights that the settings leave free are
    /// chosen first.
    pub fn from_epoch(
        grid: &Grid,
        epoch: Epoch,
        settings: &Settings,
        progress: &dyn Fn(Progress),
    ) -> Result<Self> {
        let mut inverter = Inverter::new(
            grid,
            &Settings { errors: ErrorMethod::None, reject_outliers: false, ..settings.clone() },
        )?;
        progress(Progress::Tracing);
        let domain = Domain::new(grid, settings)?;
        let budget = Budget::new(settings);
        let traced = Traced::new(&domain, settings.basis, epoch.clone(), budget)?.nonempty()?;
        let model = Model::new(&domain, settings, &traced);
        let weights = if model.tunes() {
            model.weights_of(&inverter.invert(epoch, progress)?)
        } else {
            model.starting_weights(None)
        };
        let Posed { problem, y, .. } = model.pose(&weights)?;
        let penalty = model.scaled_penalty(&weights)?;
        Ok(Self {
            problem,
            is_on_grid: matches!(penalty, Penalty::Stencil(_)),
            penalty,
            y,
            dropped: traced.dropped.clone(),
        })
    }

    /// min ‖A x − y‖² + ‖R x‖² from Matrix Market files of A, R and y, already weighted. Without
    /// `constraints` there is no R.
    pub fn from_matrix_market(
        data: &Path,
        constraints: Option<&Path>,
        right_hand_side: &Path,
    ) -> Result<Self> {
        let (a, b) = (read_matrix(data)?, read_matrix(right_hand_side)?);
        let r = constraints.map_or_else(|| Ok(Matrix::zero((0, a.cols()))), read_matrix)?;
        let mismatch = |path: &Path, found: &Matrix, wanted: String| {
            let (rows, columns) = found.shape();
            Err(Error::Data(format!(
                "{} is {rows} by {columns}, but {} calls for {wanted}",
                path.display(),
                data.display()
            )))
        };
        if let Some(path) = constraints.filter(|_| r.cols() != a.cols()) {
            return mismatch(path, &r, format!("{} columns", a.cols()));
        }
        if b.shape() != (a.rows(), 1) && b.shape() != (1, a.rows()) {
            return mismatch(right_hand_side, &b, format!("one column of {} values", a.rows()));
        }
        let mut y = vec![0.0; a.rows()];
        b.iter().for_each(|(&value, (row, column))| y[(row + column) as usize] = value);
        Ok(Self {
            problem: Problem::new(a, r.clone())?,
            is_on_grid: false,
            penalty: r.into(),
            y,
            dropped: BTreeMap::new(),
        })
    }

    /// Says that the unknowns lie in a box of so many layers, rows and columns, which allows multigrid
    /// and the ordering by planes.
    pub fn with_shape(self, shape: [usize; 3]) -> Result<Self> {
        Ok(Self { problem: self.problem.with_shape(shape)?, is_on_grid: true, ..self })
    }

    /// The observations of the epoch that were left out, by reason.
    pub fn dropped(&self) -> &BTreeMap<String, u64> {
        &self.dropped
    }

    /// The rows and columns of the data matrix.
    pub fn shape(&self) -> (usize, usize) {
        self.problem.data().shape()
    }
}
