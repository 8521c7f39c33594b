//! The first reading of a file: what it is, what it holds and whether it is sound.

mod findings;
mod observations;
mod orbits;
mod tables;

use std::path::Path;

pub use findings::{Survey, TableFindings};

use super::file::{Description, FileKind, InputFile, passed_over};
use crate::error::Fault;
use crate::source::{Location, Source};
use crate::table::{read_foreign_table, read_slant_table};
use crate::{Cancel, Error, Making, OpenTable, Result, SkipReason, SkippedFile};

pub enum Outcome {
    Usable(Box<Survey>),
    Skipped(SkippedFile),
    Unreadable(Error),
}

impl Outcome {
    pub fn skipped(path: &Path, reason: SkipReason) -> Self {
        Self::Skipped(SkippedFile::new(path, reason))
    }
}

/// Only a fault in a table is an error here; the caller decides about the rest. A file that was not
/// `named`, but found in a folder, needs one sound row to count as a table: notes may quote a header.
pub fn survey(location: &Location, named: bool, cancel: &Cancel) -> Result<Outcome> {
    cancel.check()?;
    let path = &location.path;
    let source = match Source::open_and_sum(location) {
        Ok(source) => source,
        Err(cause) => return Ok(Outcome::Unreadable(Error::io(path, cause))),
    };
    let kind = match FileKind::recognise(source.head()) {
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
pub fn survey_hdf5(survey: &mut Survey, open: OpenTable, cancel: &Cancel) -> Result<()> {
    let path = survey.location.path.clone();
    let Some(mut table) = open(&path).map_err(|cause| Error::io(&path, cause))? else {
        return Ok(());
    };
    if survey.slant_table(cancel, |visit| read_foreign_table(&path, &mut *table, visit))? {
        survey.description.file.kind = FileKind::SlantTec;
        survey.description.set_times(&survey.times);
    } else {
        survey.table = None;
    }
    Ok(())
}
