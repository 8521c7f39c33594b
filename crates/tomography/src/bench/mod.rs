//! Comparing the solvers on one problem.

mod attempt;
mod baseline;
mod faer;
mod matrix_market;
mod source;
mod trials;

pub use source::LeastSquares;
pub use trials::{Trial, compare};
