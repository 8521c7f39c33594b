//! Comparing the solvers on one problem.

mod baseline;
mod source;
mod trials;

pub use source::LeastSquares;
pub use trials::{Trial, compare};
