//! Simulated observations: a network, a constellation, and rays through a known pattern.

pub(crate) mod front;
pub(crate) mod pattern;
mod real_sky;
mod simulator;
mod sky;
mod stations;
mod waves;

pub use pattern::{Pattern, Shape, Sky};
pub use simulator::Simulator;
pub use sky::{constellation, lines_of_sight};
pub use stations::network;
