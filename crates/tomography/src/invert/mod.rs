//! The main job: an epoch's rays to densities and formal errors.

mod execution;
mod inverter;
mod outside_signal;
mod spread;

pub use inverter::Inverter;
