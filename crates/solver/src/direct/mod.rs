//! Sparse Cholesky: order, analyse, factor, solve, invert.
//!
//! Each row of A is a clique in N, but a single node of the augmented matrix
//!
//! ```text
//! K = [ RᵀR  Aᵀ ]
//!     [  A   −I ]
//! ```
//!
//! whose inverse has N⁻¹ as its upper left block. Either matrix is factored as L S Lᵀ, where the
//! diagonal S is +1 for an unknown and −1 for an observation, without pivoting.

mod analysis;
mod cholesky;
mod dense;
mod elimination_tree;
mod factor;
mod factored;
mod handover;
mod mixed;
mod ordering;
mod panels;
mod peaks;
mod selected_inverse;
mod substitution;
mod symbolic;
mod system;
mod traversal;
mod workspace;

pub use analysis::{Analysis, Cost, DirectSettings};
pub use cholesky::{Covariance, Factor, Precision};
pub use ordering::Ordering;
pub use system::Form;
