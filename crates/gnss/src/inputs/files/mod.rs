//! Stage 1: from paths to a survey of each file, in folders and in archives alike.
//!
//! [`walk`] lists the files, [`kind`] recognises each by its content, and [`survey`] reads it through.

pub mod angles;
mod describe;
mod kind;
mod shares;
pub mod survey;
mod walk;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

pub use describe::{describe, describe_each};
pub use kind::{Description, FileKind, InputFile};
pub use shares::{Shares, survey_share};
use survey::{Outcome, survey, survey_hdf5};

use super::batch_size;
use crate::progress::{Callback, Meter};
use crate::source::{Archives, Entry, Location};
use crate::{Error, OpenTable, Result, Settings, SkipReason, SkippedFile, Stage};

/// Takes each file's outcome, which is an error for a faulty table.
pub type Sink<'a> = &'a mut dyn FnMut(PathBuf, Result<Outcome>) -> Result<()>;

/// Hands every file to `sink`, in the order of the paths and by name within a folder or an archive.
pub fn survey_all(
    paths: &[&Path],
    known: &Shares,
    open_hdf5: Option<OpenTable>,
    settings: &Settings,
    progress: Callback,
    sink: Sink,
) -> Result<()> {
    let found = walk::files_under(paths, &settings.ignored)?;
    let surveyor = Surveyor {
        named: paths.iter().copied().collect(),
        known,
        open_hdf5,
        settings,
        meter: Meter::start(Stage::Scanning, found.len(), progress),
    };
    let entries = found.into_iter().map(|(path, listed)| match listed {
        Ok(_) => Entry::File(Location::of(path)),
        Err(cause) => Entry::Unreadable(path, cause),
    });
    surveyor.folder(entries.collect(), 0, &mut Archives::new(&settings.cancel), sink)?;
    settings.cancel.check()
}

struct Surveyor<'a> {
    named: HashSet<&'a Path>,
    known: &'a Shares,
    open_hdf5: Option<OpenTable>,
    settings: &'a Settings,
    meter: Meter<'a>,
}

impl Surveyor<'_> {
    /// The entries lie within `depth` archives. An archive counts as one file in the progress.
    fn folder(
        &self,
        entries: Vec<Entry>,
        depth: usize,
        archives: &mut Archives,
        sink: Sink,
    ) -> Result<()> {
        let mut entries = entries.into_iter().peekable();
        while entries.peek().is_some() {
            let batch: Vec<Entry> = entries.by_ref().take(4 * batch_size()).collect();
            let surveyed = batch.into_par_iter().with_max_len(1).map(|entry| {
                let surveyed = self.entry(entry);
                if depth == 0 {
                    self.meter.advance();
                }
                surveyed
            });
            for (location, outcome) in surveyed.collect::<Vec<_>>() {
                let is_archive = matches!(&outcome, Ok(Outcome::Skipped(file)) if file.reason == SkipReason::Archive);
                let members = if is_archive { archives.unpack(&location, depth)? } else { None };
                match members {
                    Some(none) if none.is_empty() => sink(
                        location.path.clone(),
                        Ok(Outcome::skipped(&location.path, SkipReason::Empty)),
                    )?,
                    Some(members) => self.folder(members, depth + 1, archives, sink)?,
                    None => sink(location.path, outcome)?,
                }
            }
        }
        Ok(())
    }

    fn entry(&self, entry: Entry) -> (Location, Result<Outcome>) {
        match entry {
            Entry::File(location) => {
                let outcome = self.file(&location);
                (location, outcome)
            }
            Entry::Link(path) => {
                let cause = "a link to what the archive holds under another name".to_owned();
                let link = SkippedFile { cause, ..SkippedFile::new(&path, SkipReason::Duplicate) };
                (Location::of(path), Ok(Outcome::Skipped(link)))
            }
            Entry::Unreadable(path, cause) => {
                (Location::of(&path), Ok(Outcome::Unreadable(Error::io(&path, cause))))
            }
        }
    }

    fn file(&self, location: &Location) -> Result<Outcome> {
        let named = self.named.contains(location.path.as_path());
        // Other processes have not looked for arcs in ray tables.
        let known = self.known.get(&location.path).filter(|known| {
            !self.settings.arcs_from_ray_tables || known.description.file.kind != FileKind::RayTable
        });
        let mut outcome = match known {
            Some(known) => Outcome::Usable(Box::new(known)),
            None => survey(location, named, self.settings)?,
        };
        if let (Outcome::Usable(survey), Some(open)) = (&mut outcome, self.open_hdf5)
            && survey.description.file.kind == FileKind::Hdf5
        {
            survey_hdf5(survey, open, self.settings)?;
            if survey.table.is_some() && survey.pieces.is_empty() {
                return Ok(Outcome::skipped(&location.path, SkipReason::Empty));
            }
        }
        Ok(outcome)
    }
}
