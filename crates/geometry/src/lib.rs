//! The Earth, grids of cells above it, and rays traced through them.
//!
//! ```
//! use tectomo_geometry::{Earth, Geodetic, Grid, Sight};
//!
//! let grid = Grid::named("kanto").expect("a built-in grid");
//! let above_tokyo = |height| Earth::Wgs84.to_ecef(Geodetic::new(35.7, 139.7, height));
//! let paths = grid.trace(&[Sight::new(above_tokyo(40.0), above_tokyo(2.0e7))]);
//!
//! // Straight up through seven layers of 30 km, in units of 100 km.
//! assert_eq!(paths.nnz(), 7);
//! assert!(paths.data().iter().all(|length| (length - 0.3).abs() < 1e-9));
//! ```
//!
//! Height, latitude and longitude each turn at most once along a straight line. The tracer
//! therefore lists, per axis, only the surfaces that a ray does cross, and merges the three lists:
//! its cost follows the cells crossed, not the cells in the grid.

mod axis;
mod covering;
mod crossings;
mod earth;
mod error;
mod grid;
mod grid_file;
mod hats;
mod sight;
mod trace;

pub use axis::Axis;
pub use earth::{Earth, Ecef, Geodetic};
pub use error::GridError;
pub use grid::Grid;
pub use sight::Sight;
pub use trace::{PATH_UNIT_KM, PathMatrix};
