//! All that a scan keeps of the inputs.

use super::channels::Channels;
use super::orbit_files::OrbitFile;
use super::roster::Roster;
use super::site::Site;
use super::timeline::Timeline;
use crate::source::Location;
use crate::time::GpsTime;
use crate::{InputFile, OpenTable, Report, Settings, TimeScale};

#[derive(Debug)]
pub struct Catalogue {
    pub settings: Settings,
    pub files: Vec<InputFile>,
    pub report: Report,
    pub sites: Vec<Site>,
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
    pub roster: Roster,
    /// For each station of the roster: its site, and its piece among that site's.
    pub pieces: Vec<(usize, usize)>,
    /// Whether any row says where its satellite is.
    pub directed: bool,
}
