//! Simulated observations: a network, a constellation, and rays through a known pattern.

pub(crate) mod front;
pub(crate) mod pattern;
mod simulator;
mod sky;
mod stations;

pub use pattern::{Pattern, Shape};
pub use simulator::Simulator;
pub use sky::{constellation, lines_of_sight};
pub use stations::network;
