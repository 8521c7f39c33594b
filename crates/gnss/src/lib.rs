//! GNSS observations and orbits, slant TEC, reference curves and ray tables.
//!
//! [`Inputs::scan`] recognises files by their content, [`Inputs::select`] lists the epochs wanted,
//! and [`Inputs::epochs`] streams the rays of any of them. [`Inputs::windows`] streams the arcs of
//! slant TEC themselves.
//!
//! ```
//! use tectomo_gnss::{Inputs, Selection, Settings};
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(
//!     folder.path().join("rays.csv"),
//!     "time,station,satellite,rx_x,rx_y,rx_z,sat_x,sat_y,sat_z,anomaly\n\
//!      2020-01-01T00:00:00Z,0038,G05,6378137,0,0,26560000,0,0,0.25\n",
//! )?;
//!
//! let inputs = Inputs::scan(&[folder.path()], &Settings::default(), &|_| {})?;
//! let times = inputs.select(&Selection::All)?;
//! for epoch in inputs.epochs(&times, &|_| {})? {
//!     let ray = &epoch?.rays[0];
//!     assert_eq!((&*ray.station, ray.anomaly), ("0038", 0.25));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cancel;
mod columns;
mod damage;
mod error;
mod inputs;
mod limits;
mod orbits;
mod packing;
mod progress;
mod ray;
mod region;
mod report;
mod rinex;
mod satellite;
mod selection;
mod settings;
mod source;
mod spool;
mod station_id;
mod table;
mod tec;
mod time;

pub use cancel::Cancel;
pub use error::{Error, Result};
pub use inputs::{
    ArcSample, Description, Epochs, FileKind, InputFile, Inputs, SlantTecEpochs, Window, WindowArc,
    Windows, describe, describe_each,
};
pub use orbits::{MissingOrbit, Orbits};
pub use progress::{Progress, Stage};
pub use ray::{Epoch, Ray, SlantTec, SlantTecEpoch};
pub use region::Region;
pub use report::{
    DropReason, Dropped, Report, SkipReason, SkippedFile, TableClock, TimeScale, Warning,
};
pub use satellite::{Satellite, System};
pub use selection::Selection;
pub use settings::{Fit, Reference, Settings};
pub use source::{Compression, read_lines, read_text};
pub use table::{
    Cell, Making, OpenTable, RayWriter, SlantTecWriter, Station, StationList, TableRows,
    why_not_slant_tec,
};
pub use tec::SlantArc;
pub use time::UtcTime;
