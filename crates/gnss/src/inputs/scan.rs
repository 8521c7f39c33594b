//! Surveys every input, and keeps what later readings need.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::channels::Channels;
use super::digest::Digests;
use super::network::{self, ObservationFile};
use super::orbit_files::OrbitFile;
use super::survey::{Outcome, Survey, survey};
use super::timeline::TimelineBuilder;
use super::{Inputs, walk};
use crate::progress::{Callback, Meter};
use crate::time::GpsTime;
use crate::{
    DropReason, Error, FileKind, InputFile, Report, Result, Satellite, Settings, SkipReason,
    SkippedFile, Stage, System, UtcTime, Warning,
};

pub fn scan(
    paths: &[&Path],
    known: &Digests,
    settings: &Settings,
    progress: Callback,
) -> Result<Inputs> {
    settings.validate()?;
    let found = walk::files_under(paths, &settings.ignored)?;
    let meter = Meter::start(Stage::Scanning, found.len(), progress);
    let mut scan = Scan { strict: settings.strict, ..Scan::default() };
    let named: HashSet<&Path> = paths.iter().copied().collect();
    let mut found = found.into_iter().peekable();
    while found.peek().is_some() {
        let batch: Vec<_> = found.by_ref().take(4 * super::batch_size()).collect();
        let surveyed = batch.into_par_iter().with_max_len(1).map(|(path, listed)| {
            let outcome = match listed {
                Ok(_) => known.get(&path).map_or_else(
                    || survey(&path, named.contains(path.as_path()), &settings.cancel),
                    Ok,
                ),
                Err(cause) => Ok(Outcome::Unreadable(Error::io(&path, cause))),
            };
            meter.advance();
            (path, outcome)
        });
        for (path, outcome) in surveyed.collect::<Vec<_>>() {
            scan.add(path, outcome?)?;
        }
    }
    settings.cancel.check()?;
    if scan.files.is_empty() {
        return Err(nothing_usable(paths, &scan.report));
    }
    if settings.uses(System::Glonass) {
        scan.warn_of_missing_channels();
    }
    let Scan { files, mut report, observations, orbit_files, timeline, channels, .. } = scan;
    let sites = network::gather(observations, settings.stations.as_ref(), &mut report.warnings)?;
    let timeline = timeline.build();
    Ok(Inputs { settings: settings.clone(), files, report, sites, orbit_files, timeline, channels })
}

#[derive(Default)]
struct Scan {
    strict: bool,
    files: Vec<InputFile>,
    report: Report,
    observations: Vec<ObservationFile>,
    orbit_files: Vec<OrbitFile>,
    timeline: TimelineBuilder,
    channels: Channels,
    checksums: HashSet<(u64, u32, Option<UtcTime>)>,
    /// For observation files, by their index: the GLONASS satellites that their headers leave out.
    unchannelled: Vec<(usize, Vec<Satellite>)>,
}

impl Scan {
    fn add(&mut self, path: PathBuf, outcome: Outcome) -> Result<()> {
        let reason = match outcome {
            Outcome::Usable(survey) => return self.add_usable(path, *survey),
            Outcome::Skipped(reason) => reason,
            Outcome::Unreadable(error) if self.strict => return Err(error),
            Outcome::Unreadable(error) => {
                let (line, cause) = match error {
                    Error::Content { line, cause, .. } => (line, cause),
                    Error::Io { cause, .. } => (None, cause.to_string()),
                    other => (None, other.to_string()),
                };
                self.report.warnings.push(Warning::new(
                    &path,
                    line,
                    format!("{cause}; the file is not used"),
                ));
                SkipReason::Unreadable
            }
        };
        self.report.skipped.push(SkippedFile { path, reason });
        Ok(())
    }

    fn add_usable(&mut self, path: PathBuf, survey: Survey) -> Result<()> {
        let Survey { description, times, damage, observations, channels } = survey;
        if let Some(fault) = damage.first.filter(|_| self.strict) {
            return Err(fault.in_file(&path));
        }
        let file = description.file;
        let span = description
            .span
            .map(|(first, last)| (GpsTime::from_utc(first), GpsTime::from_utc(last)));
        // A checksum of 32 bits is too weak a reason to leave out observations, and their copies are
        // found epoch by epoch in any case.
        if file.kind != FileKind::Observations
            && !self.checksums.insert((file.size, file.crc32, times.first().copied()))
        {
            return self.add(path, Outcome::Skipped(SkipReason::Duplicate));
        }
        self.report.warnings.extend(description.warnings);
        self.report.dropped.add(DropReason::Damaged, damage.lost);
        match (file.kind, observations, span) {
            (_, Some(observations), _) => {
                let mut unknown = description.satellites;
                unknown.retain(|one| {
                    one.system() == System::Glonass && channels.iter().all(|c| c.0 != *one)
                });
                self.unchannelled
                    .extend((!unknown.is_empty()).then_some((self.observations.len(), unknown)));
                self.timeline.add_observations(observations.clock.interval, times);
                self.observations.push(observations);
            }
            (kind @ (FileKind::Navigation | FileKind::Sp3), _, Some(span)) => {
                self.orbit_files.push(OrbitFile { path, kind, span });
            }
            _ => self.timeline.add_table(times),
        }
        channels.into_iter().for_each(|(satellite, time, k)| self.channels.add(satellite, time, k));
        self.files.push(file);
        Ok(())
    }

    fn warn_of_missing_channels(&mut self) {
        let (mut first, mut missing) = (None, BTreeSet::new());
        for (index, satellites) in &self.unchannelled {
            let file = &self.observations[*index];
            for satellite in
                satellites.iter().filter(|&&one| self.channels.get(one, file.span.0).is_none())
            {
                first.get_or_insert(&file.path);
                missing.insert(satellite.to_string());
            }
        }
        if let Some(path) = first {
            let names = Vec::from_iter(missing).join(" ");
            let message = format!(
                "no frequency is known for {names}, so they are not used; add a GLONASS navigation file"
            );
            self.report.warnings.push(Warning::new(path, None, message));
        }
    }
}

fn nothing_usable(paths: &[&Path], report: &Report) -> Error {
    const SHOWN: usize = 5;
    let explain = |file: &SkippedFile| match report.warnings.iter().find(|w| w.path == file.path) {
        Some(warning) => warning.to_string(),
        None => format!("{} is {}", file.path.display(), file.reason),
    };
    let mut causes: Vec<String> = report.skipped.iter().take(SHOWN).map(explain).collect();
    match report.skipped.len() {
        0 if paths.is_empty() => causes.push("no paths were given".into()),
        0 => causes.extend(
            paths.iter().take(SHOWN).map(|path| format!("{} has no files", path.display())),
        ),
        1..=SHOWN => {}
        count => causes.push(format!("and {} more", count - SHOWN)),
    }
    Error::NoData(format!(
        "found no RINEX, SP3 or ray table with data in it: {}",
        causes.join("; ")
    ))
}
