//! The Earth, grids of cells above it, and rays traced through them.

mod earth;

pub use earth::{Earth, Ecef, Geodetic};
