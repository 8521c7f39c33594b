//! Constraints on a grid as weighted sparse virtual observations.
//!
//! A constraint is a row of a matrix R with a right-hand side of zero: `(x_j − x_i) / τ` for two
//! cells that share a face, or `x_i / δ` to damp a cell. A [`Stencil`] is R described by a few
//! weights a layer. It multiplies without a matrix, and gives the same R in CSR form.
//!
//! ```
//! use tectomo_regularization::Stencil;
//!
//! // Two layers of one row of three cells; neighbours may differ by 0.1 across and 0.5 upward.
//! let stencil = Stencil::continuity([2, 1, 3], 0.1, 0.5)?;
//! let matrix = stencil.to_csr();
//! assert_eq!(matrix.shape(), (3 + 4, 6));
//!
//! // A constant field costs nothing.
//! let mut force = [1.0; 6];
//! stencil.multiply_normal(&[7.0; 6], 0, &mut force);
//! assert_eq!(force, [0.0; 6]);
//! # Ok::<(), tectomo_regularization::Error>(())
//! ```

mod matrix;
mod products;
mod spectrum;
mod stencil;

pub use matrix::ConstraintMatrix;
pub use stencil::{Error, Layer, Stencil};
