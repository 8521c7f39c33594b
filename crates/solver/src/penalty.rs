//! The penalty ‖R W⁻¹(x − m)‖², where W scales the unknowns and m is their prior mean.

use tectomo_regularization::Stencil;

use crate::sparse::{Sparse, row};
use crate::{Error, Matrix, vector};

/// The matrix R of the penalty ‖R x‖².
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Penalty {
    /// Constraints on a box of cells. These allow multigrid and geometric nested dissection.
    Stencil(Stencil),
    /// Any sparse matrix, which may have no rows.
    Matrix(Matrix),
}

impl Penalty {
    /// R, written out.
    pub fn to_csr(&self) -> Matrix {
        match self {
            Self::Stencil(stencil) => stencil.to_csr(),
            Self::Matrix(matrix) => matrix.to_csr(),
        }
    }
}

impl From<Stencil> for Penalty {
    fn from(stencil: Stencil) -> Self {
        Self::Stencil(stencil)
    }
}

impl From<Matrix> for Penalty {
    fn from(matrix: Matrix) -> Self {
        Self::Matrix(matrix)
    }
}

/// R, checked.
#[derive(Clone)]
pub(crate) enum Rows {
    Stencil(Stencil),
    Sparse(Sparse),
}

/// R W⁻¹.
#[derive(Clone)]
pub(crate) struct Constraints {
    pub rows: Rows,
    /// The diagonal of W, unless it is the identity.
    pub scales: Option<Vec<f64>>,
}

impl Constraints {
    pub fn new(penalty: Penalty) -> Result<Self, Error> {
        let rows = match penalty {
            Penalty::Stencil(stencil) => Rows::Stencil(stencil),
            Penalty::Matrix(matrix) => Rows::Sparse(Sparse::new("penalty", matrix, 1)?),
        };
        Ok(Self { rows, scales: None })
    }

    pub fn shape(&self) -> (usize, usize) {
        match &self.rows {
            Rows::Stencil(stencil) => (stencil.observations(), stencil.cells()),
            Rows::Sparse(penalty) => penalty.matrix.shape(),
        }
    }

    pub fn stencil(&self) -> Option<&Stencil> {
        match &self.rows {
            Rows::Stencil(stencil) => Some(stencil),
            Rows::Sparse(_) => None,
        }
    }

    /// W's entry for an unknown.
    #[inline]
    pub fn scale(&self, unknown: usize) -> f64 {
        self.scales.as_ref().map_or(1.0, |scales| scales[unknown])
    }

    /// y ← R W⁻¹ x + keep y.
    pub fn multiply(&self, x: &[f64], keep: f64, y: &mut [f64]) {
        let divide = |scales: &Vec<f64>| x.iter().zip(scales).map(|(x, w)| x / w).collect();
        let divided: Option<Vec<f64>> = self.scales.as_ref().map(divide);
        let x = divided.as_deref().unwrap_or(x);
        match &self.rows {
            Rows::Stencil(stencil) => stencil.multiply(x, keep, y),
            Rows::Sparse(penalty) => penalty.multiply(x, keep, y),
        }
    }

    /// x ← W⁻¹Rᵀ y + keep x.
    pub fn multiply_transposed(&self, y: &[f64], keep: f64, x: &mut [f64]) {
        if let Some(scales) = &self.scales {
            x.iter_mut().zip(scales).for_each(|(x, w)| *x *= w);
        }
        match &self.rows {
            Rows::Stencil(stencil) => stencil.multiply_transposed(y, keep, x),
            Rows::Sparse(penalty) => penalty.multiply_transposed(y, keep, x),
        }
        if let Some(scales) = &self.scales {
            x.iter_mut().zip(scales).for_each(|(x, w)| *x /= w);
        }
    }

    /// The diagonal of W⁻¹RᵀR W⁻¹.
    pub fn normal_diagonal(&self) -> Vec<f64> {
        let mut diagonal = match &self.rows {
            Rows::Stencil(stencil) => stencil.normal_diagonal(),
            Rows::Sparse(penalty) => {
                let mut diagonal = vector::zeros(penalty.matrix.cols());
                penalty.add_column_sums(&mut diagonal, |_, value| value * value);
                diagonal
            }
        };
        if let Some(scales) = &self.scales {
            diagonal.iter_mut().zip(scales).for_each(|(entry, w)| *entry /= w * w);
        }
        diagonal
    }

    /// Runs of unknowns over which a constant field, times W, plainly costs nothing.
    pub fn free_runs(&self) -> Vec<std::ops::Range<usize>> {
        let unknowns = self.shape().1;
        let stencil = match &self.rows {
            Rows::Stencil(stencil) => stencil,
            Rows::Sparse(penalty) if sees(&penalty.matrix, |_| 1.0) => return Vec::new(),
            Rows::Sparse(_) => return std::iter::once(0..unknowns).collect(),
        };
        let area = unknowns / stencil.layers().len();
        let (mut runs, mut start) = (Vec::new(), 0);
        for tied in stencil.layers().split_inclusive(|layer| layer.upward == 0.0) {
            let end = start + area * tied.len();
            if tied.iter().all(|layer| layer.damping == 0.0) {
                runs.push(start..end);
            }
            start = end;
        }
        runs
    }
}

/// Whether any row of a matrix responds to a field by more than rounding.
pub(crate) fn sees(matrix: &Matrix, field: impl Fn(usize) -> f64) -> bool {
    (0..matrix.rows()).any(|index| {
        let (columns, values) = row(matrix, index);
        let terms = || columns.iter().zip(values).map(|(&j, value)| value * field(j as usize));
        terms().sum::<f64>().abs() > 1e-12 * terms().map(f64::abs).sum::<f64>()
    })
}
