//! Regularised sparse least squares with exact formal errors.
//!
//! A [`Problem`] is to minimise ‖A x − y‖² + ‖R x‖², where the rows of the data matrix A and of the
//! penalty R are already divided by their standard errors. Its normal matrix is N = AᵀA + RᵀR.
//!
//! | to get | use |
//! |---|---|
//! | x by sparse Cholesky | [`Factor::new`] and [`Factor::solve`]; an [`Analysis`] serves many weights |
//! | the same in half of the time | [`Analysis::factor_in`] single precision |
//! | exact variances, leverages and resolution | [`Factor::covariance`] |
//! | x by CG or LSQR, also on any [`Operator`] | [`Iterative::solve`] |
//! | variances where no factor fits | [`Iterative::sample_covariance`] |
//! | N⁻¹b for a block of vectors | [`Factor::apply_inverse`], [`Iterative::apply_inverse`] |
//! | the variance of a sum, or any fᵀx | [`Problem::with_functionals`], [`Factor::variances`] |
//! | a prior of your own | any [`Matrix`] as R, or [`Stencil::new`] with weights for each layer |
//! | multigrid and the quick ordering for such a matrix | [`Problem::with_shape`] |
//! | scaled columns, or a prior mean | [`Problem::with_scales`], [`Problem::with_prior_mean`] |
//! | a preconditioner of your own | [`Iterative::preconditioned_by`] |
//!
//! ```
//! use tectomo_solver::{DirectSettings, Factor, Matrix, Problem, Stencil};
//!
//! // Five values in a row that change smoothly; the first and last are measured as 0 and 6.
//! let data = Matrix::new((2, 5), vec![0, 1, 2], vec![0, 4], vec![1.0, 1.0]);
//! let problem = Problem::new(data, Stencil::continuity([1, 1, 5], 1.0, 1.0)?)?;
//!
//! let factor = Factor::new(problem, &DirectSettings::default())?;
//! let solution = factor.solve(&[0.0, 6.0], 1e-10)?;
//! assert!((solution.estimate[2] - 3.0).abs() < 1e-9);
//! assert!((factor.covariance().variances[2] - 1.5).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every solve but a [rough](Iterative::apply_inverse_roughly) one computes its true residual
//! ‖N x − Aᵀy‖ / ‖Aᵀy‖ before it returns, and a missed tolerance is an [`Error`]. Under uneven
//! weights a small residual proves little, so a solve also estimates the error of x itself. It goes
//! on until that is under 2e-5 of x, or 2,000 times a tolerance looser than 1e-8 but at most 5%, and
//! fails if it cannot. Work runs on the current rayon pool, and no result depends on the number of
//! threads.
//!
//! A variance here is a diagonal entry of N⁻¹: the spread of x if the rows of A *and* of R err as
//! their weights say. It does not hold the bias of a penalty that is wrong about the truth.

mod accuracy;
mod buffer;
mod direct;
mod error;
mod iterative;
mod operator;
mod penalty;
mod problem;
mod shape;
mod solution;
mod sparse;
mod stiffness;
mod vector;

pub use direct::{Analysis, Cost, Covariance, DirectSettings, Factor, Form, Ordering, Precision};
pub use error::Error;
pub use iterative::{
    Iterative, IterativeSettings, Method, Preconditioner, SampledCovariance, SamplingSettings,
};
pub use operator::Operator;
pub use penalty::Penalty;
pub use problem::Problem;
pub use solution::{Solution, StopReason};
pub use sprs;
pub use tectomo_regularization::{Error as StencilError, Layer, Stencil};

/// A sparse matrix with 32-bit column indices, and row offsets that cannot overflow.
pub type Matrix = sprs::CsMatI<f64, u32, usize>;
