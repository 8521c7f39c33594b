//! The least-squares problem: a data matrix and a penalty.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use rayon::prelude::*;
use tectomo_regularization::Stencil;

use crate::error::check_vector;
use crate::operator::multiply_twice;
use crate::penalty::{Constraints, Rows, sees};
use crate::shape::{nearest_stencil, same_stencil};
use crate::sparse::{Sparse, plus_gram};
use crate::vector::{self, ordered_sum, serial_dot, vectorised};
use crate::{Error, Matrix, Operator, Penalty};

/// Minimise ‖A x − y‖² + ‖R x‖². As an [`Operator`] it is A stacked on R.
///
/// With [scales](Self::with_scales) W and a [prior mean](Self::with_prior_mean) m, the penalty is
/// ‖R W⁻¹(x − m)‖². R W⁻¹ then stands for R everywhere, and the right-hand side of the normal
/// equations, Aᵀy, gains RᵀR m. Every result is still in terms of x.
#[derive(Clone)]
pub struct Problem {
    pub(crate) data: Sparse,
    pub(crate) constraints: Constraints,
    mean: Option<Vec<f64>>,
    pub(crate) functionals: Option<Sparse>,
    /// A stencil that is like the penalty, where that is a matrix on a box.
    likeness: Option<Stencil>,
    interrupt: Option<Arc<dyn Fn() -> bool + Send + Sync + RefUnwindSafe>>,
}

impl Problem {
    /// Checks the sizes and the values, and that no unknown is plainly left free.
    pub fn new(data: Matrix, penalty: impl Into<Penalty>) -> Result<Self, Error> {
        Self::assemble(data, Constraints::new(penalty.into())?)
    }

    fn assemble(data: Matrix, constraints: Constraints) -> Result<Self, Error> {
        let columns = constraints.shape().1;
        if columns != data.cols() || columns == 0 {
            return Err(Error::Invalid(format!(
                "the data matrix has {} columns and the penalty {columns}; they must be equal and not zero",
                data.cols()
            )));
        }
        let line = constraints.stencil().map_or(1, |stencil| stencil.shape()[2]);
        let data = Sparse::new("data matrix", data, line)?;
        Self { data, constraints, mean: None, functionals: None, likeness: None, interrupt: None }
            .determined()
    }

    /// The same data under another penalty, with the same scales, mean and functionals. An
    /// [`Analysis`](crate::Analysis) carries over as long as the new penalty ties no further
    /// unknowns together.
    pub fn with_penalty(&self, penalty: impl Into<Penalty>) -> Result<Self, Error> {
        let scales = self.constraints.scales.clone();
        let constraints = Constraints { scales, ..Constraints::new(penalty.into())? };
        Ok(Self {
            mean: self.mean.clone(),
            functionals: self.functionals.clone(),
            interrupt: self.interrupt.clone(),
            ..Self::assemble(self.data.matrix.clone(), constraints)?
        })
    }

    /// Says that the unknowns lie in a box of so many layers, rows and columns, in C order. A penalty
    /// that is a matrix then gets the ordering and the multigrid of a [`Stencil`], and all of its
    /// speed if it is one. No result changes.
    pub fn with_shape(self, shape: [usize; 3]) -> Result<Self, Error> {
        if shape.iter().try_fold(1_usize, |cells, &side| cells.checked_mul(side))
            != Some(self.unknowns())
        {
            return Err(Error::Invalid(format!(
                "a box of {shape:?} does not have the problem's {} unknowns",
                self.unknowns()
            )));
        }
        if let Rows::Sparse(penalty) = &self.constraints.rows
            && let Some(stencil) = same_stencil(&penalty.matrix, shape)
        {
            return self.with_penalty(stencil);
        }
        match nearest_stencil(&self.precision(), shape)? {
            (stencil, true) => self.with_penalty(stencil),
            (stencil, false) => Ok(Self { likeness: Some(stencil), ..self }),
        }
    }

    /// Lets each unknown vary so many times as much as the penalty alone allows: x = W z, where z
    /// has the penalty. That is to scale the columns of A, so a stencil keeps its multigrid, and an
    /// [`Analysis`](crate::Analysis) carries over.
    pub fn with_scales(mut self, scales: Vec<f64>) -> Result<Self, Error> {
        check_vector("scales", &scales, self.unknowns())?;
        if let Some(index) = scales.iter().position(|scale| !(1e-12..=1e12).contains(scale)) {
            return Err(Error::Invalid(format!(
                "scale {index} is {:e}, but must lie between 1e-12 and 1e12",
                scales[index]
            )));
        }
        self.constraints.scales = Some(scales);
        self.determined()
    }

    /// Draws the estimate toward `mean`, and not toward zero. The variances do not change.
    pub fn with_prior_mean(self, mean: Vec<f64>) -> Result<Self, Error> {
        check_vector("prior mean", &mean, self.unknowns())?;
        Ok(Self { mean: Some(mean), ..self })
    }

    /// Asks for the variance of fᵀx along with those of the unknowns, for each row f of a matrix:
    /// the sum over a column of cells, for instance. See
    /// [`Covariance::functionals`](crate::Covariance::functionals).
    ///
    /// The factor ties the unknowns of each row together, which costs little while they are few and
    /// near each other. For a wide functional, use [`Factor::variances`](crate::Factor::variances).
    pub fn with_functionals(self, functionals: Matrix) -> Result<Self, Error> {
        Ok(Self { functionals: Some(self.check_functionals(functionals)?), ..self })
    }

    /// Has factorisations, iterations and [`try_covariance`](crate::Factor::try_covariance) stop with
    /// [`Error::Cancelled`] soon after `is_cancelled` turns true. It is asked often, from any thread.
    #[must_use]
    pub fn cancelled_by(
        self,
        is_cancelled: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { interrupt: Some(Arc::new(is_cancelled)), ..self }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|is_cancelled| is_cancelled())
    }

    pub(crate) fn check_functionals(&self, functionals: Matrix) -> Result<Sparse, Error> {
        if functionals.cols() != self.unknowns() {
            return Err(Error::Invalid(format!(
                "the functionals have {} columns, not {}",
                functionals.cols(),
                self.unknowns()
            )));
        }
        Sparse::new("functionals", functionals, 1)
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
        self.data.times(x)
    }

    /// Aᵀ y: the right-hand side of the normal equations, where there is no prior mean.
    pub fn back_project(&self, y: &[f64]) -> Result<Vec<f64>, Error> {
        check_vector("right-hand side", y, self.observations())?;
        let mut b = vector::zeros(self.unknowns());
        self.data.multiply_transposed(y, 1.0, &mut b);
        Ok(b)
    }

    /// ‖N x − Aᵀy‖ / ‖Aᵀy‖, or the bare norm if Aᵀy is zero.
    pub fn relative_residual(&self, y: &[f64], x: &[f64]) -> Result<f64, Error> {
        check_vector("estimate", x, self.unknowns())?;
        let b = self.right_hand_side(y)?;
        let mut residual = vec![0.0; x.len()];
        self.multiply_normal(x, &mut residual, &mut Vec::new());
        let miss = vector::combine(1.0, &b, -1.0, &mut residual).sqrt();
        let size = vector::norm(&b);
        Ok(if size > 0.0 { miss / size } else { miss })
    }

    /// Aᵀy + RᵀR m.
    pub(crate) fn right_hand_side(&self, y: &[f64]) -> Result<Vec<f64>, Error> {
        let mut b = self.back_project(y)?;
        if let Some(virtual_observations) = self.virtual_observations() {
            self.constraints.multiply_transposed(&virtual_observations, 1.0, &mut b);
        }
        Ok(b)
    }

    /// R m, if there is a prior mean.
    pub(crate) fn virtual_observations(&self) -> Option<Vec<f64>> {
        let mean = self.mean.as_ref()?;
        let mut values = vec![0.0; self.constraints.shape().0];
        self.constraints.multiply(mean, 0.0, &mut values);
        Some(values)
    }

    pub(crate) fn stencil(&self) -> Option<&Stencil> {
        self.constraints.stencil()
    }

    /// The penalty's stencil, or one like it.
    pub(crate) fn nearest_stencil(&self) -> Option<&Stencil> {
        self.stencil().or(self.likeness.as_ref())
    }

    /// RᵀR before any scaling. Every diagonal entry is stored, and so is each pair of unknowns that a
    /// functional holds.
    pub(crate) fn precision(&self) -> Matrix {
        let precision = match &self.constraints.rows {
            Rows::Stencil(stencil) => stencil.normal_matrix(),
            Rows::Sparse(penalty) => {
                plus_gram(&Matrix::eye(self.unknowns()).map(|_| 0.0), &penalty.matrix)
            }
        };
        match &self.functionals {
            Some(functionals) => plus_gram(&precision, &functionals.matrix.map(|_| 0.0)),
            None => precision,
        }
    }

    /// The diagonal of N.
    pub(crate) fn normal_diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.constraints.normal_diagonal();
        self.data.add_column_sums(&mut diagonal, |_, value| value * value);
        diagonal
    }

    /// Itself, unless nothing determines some unknown. Krylov methods would hide that by converging
    /// anyway.
    fn determined(self) -> Result<Self, Error> {
        if self.stencil().is_none()
            && let Some(unknown) = self.normal_diagonal().iter().position(|&entry| entry == 0.0)
        {
            return Err(Error::Singular { unknown });
        }
        for run in self.constraints.free_runs() {
            let field = |j: usize| if run.contains(&j) { self.constraints.scale(j) } else { 0.0 };
            if !sees(self.data(), field) {
                return Err(Error::Singular { unknown: run.start });
            }
        }
        Ok(self)
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("observations", &self.observations())
            .field("unknowns", &self.unknowns())
            .field("constraints", &self.constraints.shape().0)
            .finish_non_exhaustive()
    }
}

impl Operator for Problem {
    fn shape(&self) -> (usize, usize) {
        (self.observations() + self.constraints.shape().0, self.unknowns())
    }

    fn multiply(&self, x: &[f64], keep: f64, y: &mut [f64]) {
        let (real, rest) = y.split_at_mut(self.observations());
        self.data.multiply(x, keep, real);
        self.constraints.multiply(x, keep, rest);
    }

    fn multiply_transposed(&self, y: &[f64], keep: f64, x: &mut [f64]) {
        let (real, rest) = y.split_at(self.observations());
        self.constraints.multiply_transposed(rest, keep, x);
        self.data.multiply_transposed(real, 1.0, x);
    }

    fn multiply_normal(&self, x: &[f64], out: &mut [f64], scratch: &mut Vec<f64>) -> f64 {
        let (Some(stencil), None) = (self.stencil(), &self.constraints.scales) else {
            return multiply_twice(self, x, out, scratch);
        };
        scratch.resize(self.observations(), 0.0);
        self.data.multiply(x, 0.0, scratch);
        if self.data.goes_by_rows() {
            vectorised(
                #[inline(always)]
                || stencil.multiply_normal(x, 0, out),
            );
            self.data.add_column_sums(out, |row, value| value * scratch[row]);
            let blocks = out.par_chunks(self.data.block).zip(x.par_chunks(self.data.block));
            return ordered_sum(blocks.map(|(out, x)| serial_dot(out, x)));
        }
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
