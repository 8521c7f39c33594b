//! Figures of tomography results, as PNG and SVG. They need no system fonts.
//!
//! ```
//! use tectomo_geometry::Grid;
//! use tectomo_store::{AtomicFile, Overwrite, Provenance};
//! use tectomo_tomography::simulate::{self, Pattern, Shape};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("sweep.h5");
//! // A small sweep on simulated rays, to have something to draw.
//! let grid = Grid::new(vec![90.0, 120.0, 150.0], vec![35.0, 36.0, 37.0], vec![138.0, 139.0, 140.0])?;
//! let time = "2024-06-01T03:00:00Z".parse()?;
//! let sky = simulate::constellation(&[tectomo_gnss::System::Gps], time);
//! let epoch = simulate::lines_of_sight(&simulate::network(), &sky, time, 15.0);
//! let spike = Pattern::new(Shape::Spike);
//! let sweep = tectomo_tomography::sweep::sweep(&grid, epoch, &[0.01, 0.1], &spike, &Default::default(), &|_| {})?;
//! tectomo_store::write_sweep(AtomicFile::create(&path, Overwrite::Refuse)?, &sweep, &Provenance::default())?;
//!
//! let figures = tectomo_plot::figures(&path, &tectomo_plot::Settings::default())?;
//! assert_eq!(figures[0].name(), "sweep");
//! assert!(figures[0].to_svg()?.contains("ABIC"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Figure`] is a description: rows of panels, each with its axes and marks. One renderer draws
//! every figure in both formats.

mod animation;
mod catalogue;
mod curves;
mod error;
mod figure;
mod render;
mod result;
mod scale;
mod scene;
mod series;
mod settings;
mod view;

pub use animation::Animation;
pub use catalogue::{NAMES, figure, figures};
pub use error::{Error, Result};
pub use figure::Figure;
pub use result::comparisons::side_by_side;
pub use settings::Settings;
