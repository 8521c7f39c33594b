//! The first reading of a file: what it is, what it holds and whether it is sound.

mod observations;
mod orbits;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;

use super::angles::AngleSample;
use super::kind::{Description, FileKind, InputFile, passed_over};
use crate::damage::Damage;
use crate::error::Fault;
use crate::inputs::stations::{Piece, Stretch, TableStations};
use crate::rinex::Preamble;
use crate::source::{Lines, Location, Source};
use crate::table::{Format, is_foreign_slant_table, read_foreign_table, read_slant_table};
use crate::time::{GpsTime, LEAP_SECONDS};
use crate::{
    Compression, Error, Making, OpenTable, Result, Satellite, Settings, SkipReason, SkippedFile,
    UtcTime, Warning,
};

pub enum Outcome {
    Usable(Box<Survey>),
    Skipped(SkippedFile),
    Unreadable(Error),
}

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
    pub stations: TableStations,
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

    fn warn(&mut self, line: Option<u64>, message: impl Into<String>) {
        let warning = Warning::new(&self.description.file.path, line, message);
        self.description.warnings.push(warning);
    }

    fn lines(
        &mut self,
        source: Source,
        read: fn(&mut Self, &mut Lines) -> std::result::Result<(), Fault>,
    ) -> std::result::Result<(), Fault> {
        let mut lines = Lines::new(source);
        let outcome = read(self, &mut lines);
        lines.corruption().map_or(outcome, Err)
    }

    fn set_preamble(&mut self, preamble: Preamble) {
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

    fn set_records(&mut self, records: impl Iterator<Item = (Satellite, GpsTime)>) {
        let (satellites, times): (BTreeSet<_>, Vec<_>) = records.unzip();
        self.description.records = times.len() as u64;
        self.description.satellites = satellites.into_iter().collect();
        self.set_times(times);
    }

    fn set_times(&mut self, times: Vec<GpsTime>) {
        self.times = times.into_iter().map(GpsTime::to_utc).collect();
        self.times.sort_unstable();
        self.times.dedup();
    }
}

impl Outcome {
    pub fn skipped(path: &Path, reason: SkipReason) -> Self {
        Self::Skipped(SkippedFile::new(path, reason))
    }
}

/// Only a fault in a table is an error here; the caller decides about the rest. A file that was not
/// `named`, but found in a folder, needs one sound row to count as a table: notes may quote a header.
pub fn survey(location: &Location, named: bool, settings: &Settings) -> Result<Outcome> {
    let cancel = &settings.cancel;
    cancel.check()?;
    let path = &location.path;
    let source = match Source::open_and_sum(location) {
        Ok(source) => source,
        Err(cause) => return Ok(Outcome::Unreadable(Error::io(path, cause))),
    };
    let kind = match FileKind::recognise(source.head(), settings) {
        // HDF5's libraries read only a file of its own.
        Ok(FileKind::Hdf5) if !source.compression.is_empty() || location.is_in_archive() => {
            return Ok(Outcome::skipped(path, SkipReason::Archive));
        }
        Ok(kind) => kind,
        Err(reason) => return Ok(Outcome::Skipped(passed_over(path, source.head(), reason))),
    };
    let tally = source.tally.clone();
    let file = InputFile { path: path.clone(), kind, size: 0, crc32: 0, making: Making::default() };
    let mut survey =
        Survey::new(location.clone(), Description::new(file, source.compression.clone()));
    let located = |fault: Fault| fault.in_file(path);
    let read = match kind {
        FileKind::Observations => survey.lines(source, Survey::observations).map_err(located),
        FileKind::Navigation => survey.lines(source, Survey::navigation).map_err(located),
        FileKind::Sp3 => survey.lines(source, Survey::sp3).map_err(located),
        FileKind::RayTable => survey.ray_table(path, source, cancel),
        FileKind::SlantTec => {
            survey.slant_table(cancel, |visit| read_slant_table(path, source, visit))
        }
        FileKind::Hdf5 => Ok(()),
    };
    let is_table = matches!(kind, FileKind::RayTable | FileKind::SlantTec);
    match read {
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        Err(error) if is_table && (named || survey.description.records > 0) => return Err(error),
        Err(error) => return Ok(Outcome::Unreadable(error)),
        Ok(()) => {}
    }
    let nothing = kind != FileKind::Hdf5 && survey.description.records == 0;
    match survey.damage.first.clone() {
        Some(fault) if nothing => return Ok(Outcome::Unreadable(fault.in_file(path))),
        None if nothing => return Ok(Outcome::skipped(path, SkipReason::Empty)),
        Some(Fault { line, cause }) => {
            let others = match survey.damage.places - 1 {
                0 => String::new(),
                more => format!(" (and {more} more faults)"),
            };
            survey.warn(Some(line), format!("{cause}{others}; the sound part of the file is used"));
        }
        None => {}
    }
    survey.description.set_times(&survey.times);
    let file = &mut survey.description.file;
    (file.size, file.crc32) = match tally.finish() {
        Ok(sums) => sums,
        Err(cause) => return Ok(Outcome::Unreadable(Error::io(path, cause))),
    };
    Ok(Outcome::Usable(Box::new(survey)))
}

/// Reads on in an HDF5 file, if it is a table of slant TEC.
pub fn survey_hdf5(survey: &mut Survey, open: OpenTable, settings: &Settings) -> Result<()> {
    let path = survey.location.path.clone();
    let Some(mut table) = open(&path).map_err(|cause| Error::io(&path, cause))? else {
        return Ok(());
    };
    if is_foreign_slant_table(&*table, settings) {
        survey
            .slant_table(&settings.cancel, |visit| read_foreign_table(&path, &mut *table, visit))?;
        survey.description.file.kind = FileKind::SlantTec;
        survey.description.set_times(&survey.times);
    }
    Ok(())
}
