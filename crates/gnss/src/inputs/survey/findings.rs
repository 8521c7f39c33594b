//! What the first reading of a file finds.

use std::collections::BTreeSet;

use crate::damage::Damage;
use crate::error::Fault;
use crate::inputs::angles::AngleSample;
use crate::inputs::file::Description;
use crate::inputs::roster::Roster;
use crate::inputs::site::Piece;
use crate::inputs::timeline::Stretch;
use crate::rinex::Preamble;
use crate::source::{Lines, Location, Source};
use crate::table::Format;
use crate::time::{GpsTime, LEAP_SECONDS};
use crate::{Compression, Satellite, UtcTime, Warning};

pub struct Survey {
    pub location: Location,
    pub description: Description,
    /// Ascending and distinct.
    pub times: Vec<UtcTime>,
    pub damage: Damage,
    /// One for RINEX observations, and one for each station of a table of slant TEC.
    pub pieces: Vec<Piece>,
    pub table: Option<TableFindings>,
    /// The GLONASS frequency numbers that it gives, with their times.
    pub channels: Vec<(Satellite, GpsTime, i8)>,
    /// Whether all its records are of kinds that are not read.
    pub unread: bool,
}

/// What only a table of slant TEC has.
pub struct TableFindings {
    pub rows: u64,
    pub roster: Roster,
    pub format: Format,
    pub attendance: Vec<Stretch>,
    pub angles: AngleSample,
    /// Whether any row says where its satellite is.
    pub directed: bool,
}

impl Survey {
    pub fn new(location: Location, description: Description) -> Self {
        Self {
            location,
            description,
            times: Vec::new(),
            damage: Damage::default(),
            pieces: Vec::new(),
            table: None,
            channels: Vec::new(),
            unread: false,
        }
    }

    pub(super) fn warn(&mut self, line: Option<u64>, message: impl Into<String>) {
        let warning = Warning::new(&self.description.file.path, line, message);
        self.description.warnings.push(warning);
    }

    pub(super) fn lines(
        &mut self,
        source: Source,
        read: fn(&mut Self, &mut Lines) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut lines = Lines::new(source);
        let outcome = read(self, &mut lines);
        lines.corruption().map_or(outcome, Err)
    }

    pub(super) fn set_preamble(&mut self, preamble: Preamble) {
        self.description.version = Some(preamble.version_text());
        self.description.compression.extend(preamble.compact.then_some(Compression::Hatanaka));
        if preamble.unknown_leap.is_some() {
            let message = format!(
                "the header counts more than the {LEAP_SECONDS} leap seconds that this release \
                 knows; if it is right, UTC times are late by the difference"
            );
            self.warn(preamble.unknown_leap, message);
        }
    }

    pub(super) fn set_records(&mut self, records: impl Iterator<Item = (Satellite, GpsTime)>) {
        let (satellites, times): (BTreeSet<_>, Vec<_>) = records.unzip();
        self.description.records = times.len() as u64;
        self.description.satellites = satellites.into_iter().collect();
        self.set_times(times);
    }

    pub(super) fn set_times(&mut self, times: Vec<GpsTime>) {
        self.times = times.into_iter().map(GpsTime::to_utc).collect();
        self.times.sort_unstable();
        self.times.dedup();
    }
}
