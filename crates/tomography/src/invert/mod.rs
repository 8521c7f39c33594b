//! The main job: an epoch's rays to densities and formal errors.

pub(crate) mod inversion;
pub(crate) mod inverter;
pub(crate) mod plan;
pub(crate) mod traced;

pub use inversion::{FittedRay, Hyperparameters, Inversion, Report, Seconds};
pub use inverter::Inverter;
