//! The least-squares problem: a data matrix and a penalty.

use rayon::prelude::*;
use tectomo_regularization::Stencil;

use crate::error::check_vector;
use crate::operator::multiply_twice;
use crate::sparse::{Sparse, row};
use crate::vector::{self, ordered_sum, serial_dot, vectorised};
use crate::{Error, Matrix, Operator};

/// The matrix R of the penalty ‖R x‖².
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Penalty {
    /// Constraints on a box of cells. These allow multigrid and geometric nested dissection.
    Stencil(Stencil),
    /// Any sparse matrix, which may have no rows.
    Matrix(Matrix),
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

#[derive(Clone)]
pub(crate) enum Constraints {
    Stencil(Stencil),
    Sparse(Sparse),
}

/// Minimise ‖A x − y‖² + ‖R x‖². As an [`Operator`] it is A stacked on R.
#[derive(Clone)]
pub struct Problem {
    pub(crate) data: Sparse,
    pub(crate) constraints: Constraints,
}

impl Problem {
    /// Checks the sizes and the values, and that no unknown is plainly left free.
    pub fn new(data: Matrix, penalty: impl Into<Penalty>) -> Result<Self, Error> {
        let (constraints, line, columns) = match penalty.into() {
            Penalty::Stencil(stencil) => {
                let (line, cells) = (stencil.shape()[2], stencil.cells());
                (Constraints::Stencil(stencil), line, cells)
            }
            Penalty::Matrix(matrix) => {
                let columns = matrix.cols();
                (Constraints::Sparse(Sparse::new("penalty", matrix, 1)?), 1, columns)
            }
        };
        if columns != data.cols() || columns == 0 {
            return Err(Error::Invalid(format!(
                "the data matrix has {} columns and the penalty {columns}; they must be equal and not zero",
                data.cols()
            )));
        }
        let problem = Self { data: Sparse::new("data matrix", data, line)?, constraints };
        problem.free_unknown().map_or(Ok(problem), |unknown| Err(Error::Singular { unknown }))
    }

    /// The same data under another penalty. An [`Analysis`](crate::Analysis) carries over as long
    /// as the new penalty ties no further unknowns together.
    pub fn with_penalty(&self, penalty: impl Into<Penalty>) -> Result<Self, Error> {
        Self::new(self.data.matrix.clone(), penalty)
    }

    /// A.
    pub fn data(&self) -> &Matrix {
        &self.data.matrix
    }

    /// The number of columns of A.
    pub fn unknowns(&self) -> usize {
        self.data().cols()
    }

    /// The number of rows of A.
    pub fn observations(&self) -> usize {
        self.data().rows()
    }

    /// A x.
    ///
    /// # Panics
    /// If `x` does not have a value for each unknown.
    pub fn predict(&self, x: &[f64]) -> Vec<f64> {
        assert_eq!(x.len(), self.unknowns());
        let mut y = vec![0.0; self.observations()];
        self.data.multiply(x, 0.0, &mut y);
        y
    }

    /// Aᵀ y: the right-hand side of the normal equations.
    pub fn back_project(&self, y: &[f64]) -> Result<Vec<f64>, Error> {
        check_vector("right-hand side", y, self.observations())?;
        let mut b = vector::zeros(self.unknowns());
        self.data.multiply_transposed(y, 1.0, &mut b);
        Ok(b)
    }

    /// ‖N x − Aᵀy‖ / ‖Aᵀy‖, or the bare norm if Aᵀy is zero.
    pub fn relative_residual(&self, y: &[f64], x: &[f64]) -> Result<f64, Error> {
        check_vector("estimate", x, self.unknowns())?;
        let b = self.back_project(y)?;
        let mut residual = vec![0.0; x.len()];
        self.multiply_normal(x, &mut residual, &mut Vec::new());
        let miss = vector::combine(1.0, &b, -1.0, &mut residual).sqrt();
        let size = vector::norm(&b);
        Ok(if size > 0.0 { miss / size } else { miss })
    }

    pub(crate) fn stencil(&self) -> Option<&Stencil> {
        match &self.constraints {
            Constraints::Stencil(stencil) => Some(stencil),
            Constraints::Sparse(_) => None,
        }
    }

    /// The diagonal of N.
    pub(crate) fn normal_diagonal(&self) -> Vec<f64> {
        let square = |_, value| value * value;
        let mut diagonal = match &self.constraints {
            Constraints::Stencil(stencil) => stencil.normal_diagonal(),
            Constraints::Sparse(penalty) => {
                let mut diagonal = vec![0.0; self.unknowns()];
                penalty.add_column_sums(&mut diagonal, square);
                diagonal
            }
        };
        self.data.add_column_sums(&mut diagonal, square);
        diagonal
    }

    /// An unknown that nothing determines. Krylov methods would hide it by converging anyway.
    fn free_unknown(&self) -> Option<usize> {
        let sees_constant = |matrix: &Matrix| {
            (0..matrix.rows()).map(|index| row(matrix, index).1).any(|values| {
                values.iter().sum::<f64>().abs()
                    > 1e-12 * values.iter().map(|value| value.abs()).sum::<f64>()
            })
        };
        let constant_is_held = match &self.constraints {
            Constraints::Stencil(stencil) => stencil.nullity() == 0,
            Constraints::Sparse(penalty) => {
                if let Some(unknown) = self.normal_diagonal().iter().position(|&entry| entry == 0.0)
                {
                    return Some(unknown);
                }
                sees_constant(&penalty.matrix)
            }
        };
        (!constant_is_held && !sees_constant(self.data())).then_some(0)
    }
}

impl Operator for Problem {
    fn shape(&self) -> (usize, usize) {
        let virtual_rows = match &self.constraints {
            Constraints::Stencil(stencil) => stencil.observations(),
            Constraints::Sparse(penalty) => penalty.matrix.rows(),
        };
        (self.observations() + virtual_rows, self.unknowns())
    }

    fn multiply(&self, x: &[f64], keep: f64, y: &mut [f64]) {
        let (real, rest) = y.split_at_mut(self.observations());
        self.data.multiply(x, keep, real);
        match &self.constraints {
            Constraints::Stencil(stencil) => stencil.multiply(x, keep, rest),
            Constraints::Sparse(penalty) => penalty.multiply(x, keep, rest),
        }
    }

    fn multiply_transposed(&self, y: &[f64], keep: f64, x: &mut [f64]) {
        let (real, rest) = y.split_at(self.observations());
        match &self.constraints {
            Constraints::Stencil(stencil) => stencil.multiply_transposed(rest, keep, x),
            Constraints::Sparse(penalty) => penalty.multiply_transposed(rest, keep, x),
        }
        self.data.multiply_transposed(real, 1.0, x);
    }

    fn multiply_normal(&self, x: &[f64], out: &mut [f64], scratch: &mut Vec<f64>) -> f64 {
        let Some(stencil) = self.stencil() else { return multiply_twice(self, x, out, scratch) };
        scratch.resize(self.observations(), 0.0);
        self.data.multiply(x, 0.0, scratch);
        // The stencil, the rays and the scalar product share one visit to each block.
        ordered_sum(out.par_chunks_mut(self.data.block).enumerate().map(|(block, out)| {
            let first = block * self.data.block;
            vectorised(
                #[inline(always)]
                || {
                    stencil.multiply_normal(x, first, out);
                    self.data.add_transposed_block(scratch, block, out);
                    serial_dot(out, &x[first..first + out.len()])
                },
            )
        }))
    }
}
