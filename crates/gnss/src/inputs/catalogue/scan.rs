//! Surveys every input, and keeps what later readings need.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::channels::Channels;
use super::orbit_files::OrbitFile;
use super::table_clocks::{Unsettled, compare_with_orbits, settle};
use super::{Catalogue, SlantTable};
use crate::inputs::files::survey::{Outcome, Survey, TableFindings};
use crate::inputs::files::{Shares, survey_all};
use crate::inputs::stations::{self, Origin, Piece, TimelineBuilder};
use crate::progress::Callback;
use crate::source::Location;
use crate::time::GpsTime;
use crate::{
    DropReason, Error, FileKind, InputFile, OpenTable, Report, Result, Satellite, Settings,
    SkipReason, SkippedFile, System, UtcTime, Warning,
};

/// The nth table keeps an nth of this many of its angles, and at least a few.
const ANGLES_KEPT: usize = 1 << 14;
const FEWEST_ANGLES: usize = 32;

pub fn scan(
    paths: &[&Path],
    known: &Shares,
    open_hdf5: Option<OpenTable>,
    settings: &Settings,
    progress: Callback,
) -> Result<Catalogue> {
    settings.validate()?;
    let mut scan = Scan { strict: settings.strict, ..Scan::default() };
    survey_all(paths, known, open_hdf5, settings, progress, &mut |path, outcome| {
        scan.add(path, outcome?)
    })?;
    if scan.files.is_empty() {
        return Err(nothing_usable(paths, &scan.report));
    }
    if settings.uses(System::Glonass) {
        scan.warn_of_missing_channels();
    }
    let mut stations = stations::gather(scan.pieces, settings, &mut scan.report.warnings)?;
    for (station, one) in stations.iter().enumerate() {
        for (piece, one) in one.pieces.iter().enumerate() {
            if let Origin::Table { table, number } = one.origin {
                scan.slant_tables[table].0.pieces[number] = (station, piece);
            }
        }
    }
    let verdicts = compare_with_orbits(&scan.slant_tables, &stations, &scan.orbit_files, settings)?;
    let slant_tables =
        settle(scan.slant_tables, verdicts, &mut stations, &mut scan.timeline, &mut scan.report);
    Ok(Catalogue {
        settings: settings.clone(),
        files: scan.files,
        report: scan.report,
        stations,
        orbit_files: scan.orbit_files,
        ray_tables: scan.ray_tables,
        slant_tables,
        open_hdf5,
        timeline: scan.timeline.build(),
        channels: scan.channels,
    })
}

#[derive(Default)]
struct Scan {
    strict: bool,
    files: Vec<InputFile>,
    report: Report,
    pieces: Vec<Piece>,
    orbit_files: Vec<OrbitFile>,
    ray_tables: Vec<Location>,
    slant_tables: Vec<(SlantTable, Unsettled)>,
    timeline: TimelineBuilder,
    channels: Channels,
    checksums: HashSet<(u64, u32, Option<UtcTime>)>,
    /// For observation files, by their index: the GLONASS satellites that their headers leave out.
    unchannelled: Vec<(usize, Vec<Satellite>)>,
}

impl Scan {
    fn add(&mut self, path: PathBuf, outcome: Outcome) -> Result<()> {
        let skipped = match outcome {
            Outcome::Usable(survey) if survey.unread && survey.damage.first.is_none() => {
                SkippedFile::new(&path, SkipReason::UnreadSystems)
            }
            Outcome::Usable(survey) => return self.add_usable(path, *survey),
            Outcome::Skipped(file) => file,
            Outcome::Unreadable(error) if self.strict => return Err(error),
            Outcome::Unreadable(error) => {
                let (line, cause) = match error {
                    Error::Content { line, cause, .. } => (line, cause),
                    Error::Io { cause, .. } => (None, cause.to_string()),
                    other => (None, other.to_string()),
                };
                // The files before a fault in an archive are used.
                let partly = self.files.last().is_some_and(|file| file.path.starts_with(&path));
                let lost = if partly { "the rest of the archive" } else { "the file" };
                self.report.warnings.push(Warning::new(
                    &path,
                    line,
                    format!("{cause}; {lost} is not used"),
                ));
                SkippedFile::new(&path, SkipReason::Unreadable)
            }
        };
        self.report.skipped.push(skipped);
        Ok(())
    }

    fn add_usable(&mut self, path: PathBuf, survey: Survey) -> Result<()> {
        let Survey { location, description, times, damage, pieces, table, channels, .. } = survey;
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
            return self.add(path.clone(), Outcome::skipped(&path, SkipReason::Duplicate));
        }
        self.report.warnings.extend(description.warnings);
        self.report.dropped.add(DropReason::Damaged, damage.lost);
        match (file.kind, table, span) {
            (FileKind::Observations, ..) => {
                let mut unknown = description.satellites;
                unknown.retain(|one| {
                    one.system() == System::Glonass && channels.iter().all(|c| c.0 != *one)
                });
                self.unchannelled
                    .extend((!unknown.is_empty()).then_some((self.pieces.len(), unknown)));
                self.timeline.add_observations(&pieces[0].sampling, times);
                self.pieces.extend(pieces);
            }
            (_, Some(table), Some(span)) => self.add_slant_table(location, span, table, pieces),
            (kind @ (FileKind::Navigation | FileKind::Sp3), _, Some(span)) => {
                self.orbit_files.push(OrbitFile { location, kind, span });
            }
            (FileKind::RayTable, ..) => {
                self.timeline.add_ray_table(times);
                self.ray_tables.push(location);
            }
            _ => {}
        }
        channels.into_iter().for_each(|(satellite, time, k)| self.channels.add(satellite, time, k));
        self.files.push(file);
        Ok(())
    }

    fn add_slant_table(
        &mut self,
        location: Location,
        span: (GpsTime, GpsTime),
        findings: TableFindings,
        pieces: Vec<Piece>,
    ) {
        let TableFindings { rows, stations, format, attendance, mut angles, directed } = findings;
        let table = self.slant_tables.len();
        angles.thin_to(FEWEST_ANGLES.max(ANGLES_KEPT / (table + 1)));
        let slant_table = SlantTable {
            scale: format.usual_scale(),
            location,
            span,
            rows,
            stations,
            directed,
            pieces: vec![(0, 0); pieces.len()],
        };
        self.slant_tables.push((slant_table, Unsettled { format, angles, attendance }));
        let numbered = |(number, piece)| Piece { origin: Origin::Table { table, number }, ..piece };
        self.pieces.extend(pieces.into_iter().enumerate().map(numbered));
    }

    fn warn_of_missing_channels(&mut self) {
        let (mut first, mut missing) = (None, BTreeSet::new());
        for (index, satellites) in &self.unchannelled {
            let file = &self.pieces[*index];
            for satellite in
                satellites.iter().filter(|&&one| self.channels.get(one, file.span.0).is_none())
            {
                first.get_or_insert(&file.location.path);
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
        None => format!("{} is {}", file.path.display(), file.cause),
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
        "found no RINEX, SP3, ray table or table of slant TEC with data in it: {}",
        causes.join("; ")
    ))
}
