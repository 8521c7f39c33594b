//! Tomography results in HDF5 that is also netCDF-4, and their exports.
//!
//! [`ResultWriter`] and [`ResultReader`] hold maps, [`RayTableWriter`] and [`RayTableReader`] rays,
//! and a [`SeriesWriter`] in a [`Checkpoint`] an unfinished series. Beneath them, [`netcdf`] reads
//! and writes any variable by name:
//!
//! ```
//! use tectomo_store::netcdf::{Kind, Reader, Writer};
//! use tectomo_store::{AtomicFile, Overwrite};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("maps.h5");
//! let file = Writer::new(AtomicFile::create(&path, Overwrite::Refuse)?)?;
//! let root = file.root();
//! root.growing_dimension("time")?;
//! root.dimension("lat", 3)?;
//! root.variable("lat", &["lat"]).units("degrees_north").write(&[34.5, 35.0, 35.5])?;
//! let mut tec = root.variable("tec", &["time", "lat"]).units("TECU").create(Kind::F32)?;
//! tec.append(&[1.0, 2.0, 3.0])?;
//! tec.append(&[4.0, 5.0, 6.0])?;
//! file.finish()?;
//!
//! let file = Reader::open(&path)?;
//! assert_eq!(file.root().variable("tec")?.read_rows::<f64>(1..2)?, [4.0, 5.0, 6.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! HDF5 is read and written in pure Rust, or through the system's library with the feature
//! `libhdf5`. Each reads the other's files. A [`SeriesWriter`] always writes in pure Rust, as the
//! library cannot go on with a file whose writer was killed.

mod atomic;
mod backend;
mod cf;
mod checkpoint;
mod columns;
mod content;
mod coordinates;
mod curves;
mod error;
pub mod export;
mod lock;
mod making;
pub mod netcdf;
mod ray_columns;
mod ray_table;
mod result;
mod series;
mod slant_table;
mod storage;
mod version;

pub use atomic::{AtomicFile, Overwrite};
pub use checkpoint::{Checkpoint, Leftovers};
pub use content::{Content, Provenance};
pub use curves::{write_bench, write_sweep};
pub use error::{Error, Result};
pub use making::making_of;
pub use ray_table::{RayTableReader, RayTableWriter};
pub use result::{ResultReader, ResultWriter};
pub use series::SeriesWriter;
pub use slant_table::{open_slant_tec, why_not_a_table};
pub use storage::Storage;
