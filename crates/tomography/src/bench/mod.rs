//! Comparing the solvers on one problem.

mod attempt;
mod baseline;
mod comparison;
mod faer;
mod matrix_market;
mod source;
mod trial;

pub use comparison::compare;
pub use source::LeastSquares;
pub use trial::Trial;
