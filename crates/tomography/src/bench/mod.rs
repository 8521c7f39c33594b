//! Comparing the solvers on one problem.

mod baseline;
mod matrix_market;
mod source;
mod trials;

pub use source::LeastSquares;
pub use trials::{Trial, compare};
