//! Stage 3: all that is kept of the first reading, for the later ones.
//!
//! [`scan`] runs the stages so far, and [`table_clocks`] then settles what the tables' times mean.

mod channels;
pub mod orbit_files;
mod scan;
mod table_clocks;

use channels::Channels;
use orbit_files::OrbitFile;
pub use scan::scan;

use super::stations::{Station, TableStations, Timeline};
use crate::source::Location;
use crate::time::GpsTime;
use crate::{InputFile, OpenTable, Report, Settings, TimeScale};

#[derive(Debug)]
pub struct Catalogue {
    pub settings: Settings,
    pub files: Vec<InputFile>,
    pub report: Report,
    pub stations: Vec<Station>,
    pub orbit_files: Vec<OrbitFile>,
    pub ray_tables: Vec<Location>,
    pub slant_tables: Vec<SlantTable>,
    pub open_hdf5: Option<OpenTable>,
    pub timeline: Timeline,
    pub channels: Channels,
}

#[derive(Debug)]
pub struct SlantTable {
    pub location: Location,
    pub span: (GpsTime, GpsTime),
    pub scale: TimeScale,
    pub rows: u64,
    pub stations: TableStations,
    /// For each of its `stations`: which of the catalogue's that is, and which piece of it.
    pub pieces: Vec<(usize, usize)>,
    /// Whether any row says where its satellite is.
    pub directed: bool,
}
