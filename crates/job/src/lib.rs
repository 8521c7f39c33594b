//! A whole run of tectomo, from one [`Settings`] value and one call.
//!
//! ```
//! use tectomo_job::tomography::simulate::{Pattern, Shape};
//! use tectomo_job::{Settings, invert, quietly, simulate};
//!
//! let folder = tempfile::tempdir()?;
//! let mut settings = Settings::default();
//! settings.grid = Some("kanto".into());
//! settings.output = Some(folder.path().join("rays.h5"));
//! simulate(&settings, &Pattern::new(Shape::Patch), &quietly)?; // stands in for real data
//!
//! settings.inputs = vec![folder.path().into()];
//! settings.output = None; // the maps come back in memory
//! let result = invert(&settings, &quietly)?;
//! assert_eq!(result.epochs[0].anomaly.len(), result.grid.cells());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | call | does |
//! |---|---|
//! | [`invert()`] | observations to densities and formal errors |
//! | [`tec`], [`slant_tec`] | observations to a table of rays, or of slant TEC |
//! | [`simulate()`] | a table of rays through a known pattern |
//! | [`resolution`], [`sweep`], [`compare_solvers`] | the analyses of one epoch |
//! | [`drift()`] | a patch's height and velocity, from a stored result |
//! | [`scan`] | only says what the inputs hold |
//!
//! For sporadic E under a real ionosphere, start from `Settings::new(Method::SporadicE)`.
//!
//! With [`Settings::output`] a result goes to that file, whole or not at all, and a series can be
//! [resumed](Settings::resume). Without it the result comes back in memory.
//!
//! Each call tells a callback of its [progress and warnings](Event), and stops with
//! [`Error::Cancelled`] if the callback breaks. Work runs on the current rayon pool, whose threads
//! should have [`STACK_BYTES`] of stack for the largest grids.
//!
//! A message names a setting in backticks, alone or with a value: `` `errors = sampled` ``.

mod analyses;
mod drift;
mod error;
mod grid;
mod invert;
pub mod output;
mod progress;
mod provenance;
mod ranks;
mod settings;
mod simulate;
mod sky;
mod source;
mod table;
mod tec;
mod threads;

pub use analyses::{Analysed, Comparison, Matrices, compare_solvers, resolution, sweep};
pub use drift::drift;
pub use error::{Error, Result};
pub use invert::{Inverted, Timings, invert};
pub use progress::{Callback, Event, quietly};
pub use ranks::Ranks;
pub use settings::Settings;
pub use settings::grid_choice::GridChoice;
pub use settings::method::Method;
pub use simulate::simulate;
pub use sky::listed_times;
pub use source::scan;
pub use table::Table;
pub use tec::{slant_tec, tec};
pub use threads::STACK_BYTES;
pub use {
    tectomo_geometry as geometry, tectomo_gnss as gnss, tectomo_store as store,
    tectomo_tomography as tomography,
};
