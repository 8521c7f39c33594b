//! From paths to streams of epochs.

mod file;
mod table_rays;
mod walk;

use std::collections::BTreeSet;
use std::path::Path;

pub use file::{Description, FileKind, InputFile};
use table_rays::TableRays;

use crate::progress::Meter;
use crate::source::Source;
use crate::{
    Epoch, Error, Progress, Report, Result, Selection, Settings, SkippedFile, Stage, UtcTime,
};

/// The files of a run, recognised and checked.
#[derive(Debug)]
pub struct Inputs {
    settings: Settings,
    files: Vec<InputFile>,
    report: Report,
    times: Vec<UtcTime>,
}

impl Inputs {
    /// Reads each file under `paths` once, to learn what it holds.
    pub fn scan(
        paths: &[impl AsRef<Path>],
        settings: &Settings,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        settings.validate()?;
        let found = walk::files_under(paths)?;
        let meter = Meter::start(Stage::Scanning, found.len(), progress);
        let (mut files, mut report, mut times) = (Vec::new(), Report::default(), BTreeSet::new());
        for (path, listed) in found {
            let source = listed.and_then(|()| Source::open(&path));
            let source = source.map_err(|cause| Error::io(&path, cause))?;
            match FileKind::recognise(source.head()) {
                Ok(kind) => {
                    let tally = source.tally.clone();
                    if kind == FileKind::RayTable {
                        crate::table::read_rays(&path, source, |row| {
                            times.insert(row.time);
                            Ok(())
                        })?;
                    }
                    let (size, crc32) = tally.finish().map_err(|cause| Error::io(&path, cause))?;
                    files.push(InputFile { path, kind, size, crc32 });
                }
                Err(reason) => report.skipped.push(SkippedFile { path, reason }),
            }
            meter.advance();
        }
        Ok(Self { settings: settings.clone(), files, report, times: times.into_iter().collect() })
    }

    /// The files that were recognised.
    pub fn files(&self) -> &[InputFile] {
        &self.files
    }

    /// What was passed over or found damaged.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The times of the epochs that `selection` chooses, ascending.
    pub fn select(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
        selection.apply(&self.times)
    }

    /// The rays at each of `times`, which must ascend.
    pub fn epochs<'a>(
        &'a self,
        times: &'a [UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Result<impl Iterator<Item = Result<Epoch>> + Send + 'a> {
        let tables = self.files.iter().filter(|file| file.kind == FileKind::RayTable);
        let tables: Vec<&Path> = tables.map(|file| file.path.as_path()).collect();
        let mut rays = TableRays::read(&tables, times, progress)?;
        Ok(times.iter().enumerate().map(move |(index, &time)| {
            let mut epoch = Epoch::new(time, Vec::new());
            rays.add_to(index, &mut epoch)?;
            self.settings.filter(&mut epoch);
            Ok(epoch)
        }))
    }
}
