//! Ionospheric tomography: inversion, simulation and their analyses.
//!
//! ```
//! use tectomo_geometry::Grid;
//! use tectomo_gnss::System;
//! use tectomo_tomography::simulate::{self, Pattern, Shape, Simulator};
//! use tectomo_tomography::{Inverter, Settings};
//!
//! // A simulated patch over Kanto, seen by the built-in network.
//! let grid = Grid::named("kanto").expect("a built-in grid");
//! let time = "2024-06-01T03:00:00Z".parse()?;
//! let sky = simulate::constellation(&[System::Gps], time);
//! let mut epoch = simulate::lines_of_sight(&simulate::network(), &sky, time, 15.0);
//! Simulator::new(&grid, &Pattern::new(Shape::Patch), time)?.observe(&mut epoch);
//!
//! let inversion = Inverter::new(&grid, &Settings::default())?.invert(epoch, &|_| {})?;
//! assert!(inversion.report.rms_after < inversion.report.rms_before);
//! assert_eq!(inversion.formal_error.map(|errors| errors.len()), Some(grid.cells()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Densities are in 10¹¹ electrons/m³, which is TECU per 100 km. Maps hold a value for each cell,
//! in the grid's order.

pub mod bench;
mod choices;
pub mod counts;
pub mod drift;
mod error;
mod evidence;
mod fitted;
mod grouping;
mod inversion;
mod invert;
mod lengths;
mod memory;
mod model;
mod plan;
mod progress;
mod quality;
pub mod resolution;
mod settings;
pub mod simulate;
mod small_matrix;
mod solving;
mod stack;
pub mod sweep;

pub use choices::{Basis, ErrorMethod, Outside, OutsideSignal, Prior, Solver, Weighting};
pub use error::{Error, Result};
#[doc(hidden)]
pub use inversion::timed;
pub use inversion::{
    Column, FittedRay, Hyperparameters, Inversion, LocalStrengths, Report, Seconds, Shell, System,
};
pub use invert::Inverter;
pub use memory::available_memory;
pub use progress::Progress;
pub use quality::{FitQuality, GroupFit};
pub use settings::Settings;
pub use stack::Stack;
pub use tectomo_solver::Preconditioner;
