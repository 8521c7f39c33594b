//! Krylov methods, their preconditioners, and covariance by sampling.

mod cg;
mod driver;
mod lsqr;
mod multigrid;
mod preconditioner;
mod sampling;

pub use driver::{Iterative, IterativeSettings, Method};
pub use preconditioner::Preconditioner;
pub use sampling::{SampledCovariance, SamplingSettings};
