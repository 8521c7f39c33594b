//! Krylov methods, their preconditioners, and covariance by sampling.

mod cg;
mod driver;
mod lsqr;
mod multigrid;
mod preconditioner;
mod rough;
mod run;
mod sampling;
mod settings;

pub use driver::Iterative;
pub use preconditioner::Preconditioner;
pub use sampling::{SampledCovariance, SamplingSettings};
pub use settings::{IterativeSettings, Method};
