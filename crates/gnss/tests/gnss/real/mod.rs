//! Real files, which are not ours to distribute.

pub mod data;
mod orbits;
mod slips;
mod steps;
