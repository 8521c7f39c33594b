//! Rays from any mix of inputs: observations, and tables of rays or slant TEC as text or HDF5.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use tectomo_gnss::{
    DropReason, Epoch, FileKind, InputFile, Inputs, Making, Progress, Ray, Reference, Region,
    Selection, UtcTime,
};
use tectomo_store::netcdf::Reader;
use tectomo_store::{Content, Provenance, RayTableReader, open_slant_tec, why_not_a_table};
use tectomo_tomography::counts;

use crate::grid::EarlyGrid;
use crate::progress::Reporter;
use crate::provenance::Record;
use crate::{Callback, Error, Event, Result, Settings};

/// Further warnings are only in the provenance.
const WARNINGS_TOLD: usize = 20;

/// An epoch further than this from the time that was asked for draws a warning.
const NEAR_SECONDS: f64 = 60.0;

/// A table's stations are read if they see the grid above this elevation, whatever the mask. At the
/// usual 270 km that is 1,400 km, which takes in all whose rays tell of the ionosphere around it.
const SIGHT_DEGREES: f64 = 5.0;

/// Recognises and checks the inputs. Returns them, with what was passed over or found damaged.
pub fn scan(settings: &Settings, progress: Callback<'_>) -> Result<(Inputs, Provenance)> {
    let source = Source::open(settings, &[], &Reporter::new(settings, progress))?;
    Ok((source.inputs, source.provenance))
}

pub(crate) struct Source {
    pub inputs: Inputs,
    pub reading: tectomo_gnss::Settings,
    pub provenance: Provenance,
    tables: Vec<(PathBuf, RayTableReader)>,
    /// The least elevation of ready-made rays, if they are masked at all.
    table_mask: Option<f64>,
}

impl Source {
    /// Scans the inputs, but never the job's own output, and warns of what is damaged or passed
    /// over. `parts` is what ranks have [scanned](Inputs::scan_part) already, if anything.
    pub fn open(settings: &Settings, parts: &[u8], reporter: &Reporter<'_>) -> Result<Self> {
        if settings.inputs.is_empty() {
            return Err(Error::Setting("`inputs` is empty; give files or folders".to_owned()));
        }
        let mut reading = settings.reading(&reporter.cancel)?;
        reading.table_region = reading.table_region.or(in_sight_of_grid(settings)?);
        let inputs = Inputs::scan_with_hdf5(
            &settings.inputs,
            parts,
            open_slant_tec,
            &reading,
            &reporter.reading(),
        )?;
        let mut provenance = provenance_of_scan(&inputs);
        let tables = open_tables(&inputs, &settings.inputs, reading.strict, &mut provenance)?;
        tell_warnings(&provenance.warnings, "", reporter);
        tell_warnings(&provenance.skipped, "passed over ", reporter);

        let table_mask = settings.mask_ray_tables.then_some(reading.elevation_mask);
        let mut source = Self { inputs, reading, provenance, tables, table_mask };
        source.provenance.set_reading(&source.reading);
        source.provenance.set_path("stations", settings.stations.as_deref());
        if source.has_arcs() {
            source.provenance.set_curves(&source.reading);
        } else {
            let why = "without RINEX observations or slant TEC: a ray table keeps the reference \
                       curves that it was written with";
            let mut idle = source.reading.clone();
            idle.reference = Reference::default();
            warn_of_idle_curves(&idle, why, reporter);
            table_mask.inspect(|&mask| source.provenance.set("elevation_mask", mask));
        }
        if source.makings().any(|(_, making)| making.simulated) {
            source.provenance.set_simulated();
        }
        source.warn_of_weaker_reference(reporter);
        reporter.check().map(|()| source)
    }

    /// Whether there are observations or tables, and not only orbits.
    pub fn has_rays(&self) -> bool {
        !self.tables.is_empty() || self.has_text_rays()
    }

    /// How each input that gives rays was made, or will be.
    fn makings(&self) -> impl Iterator<Item = (&Path, Making)> {
        let of_text = self.inputs.files().iter().filter_map(|file| {
            let mut making = file.making;
            match file.kind {
                FileKind::Observations | FileKind::SlantTec => {
                    making.reference = self.reading.reference
                }
                FileKind::RayTable => {}
                _ => return None,
            }
            Some((file.path.as_path(), making))
        });
        of_text.chain(self.tables.iter().map(|(path, table)| (path.as_path(), table.making())))
    }

    /// For a table of these rays, which has a reference only if all of them do.
    pub fn provenance_of_rays(&self) -> Provenance {
        let mut provenance = self.provenance.clone();
        let making = self.makings().map(|(_, making)| making).reduce(Making::and);
        match making.unwrap_or_default().reference {
            Reference::Arc => provenance.settings.retain(|(name, _)| name != "reference"),
            other => provenance.set("reference", other.name()),
        }
        provenance
    }

    fn warn_of_weaker_reference(&mut self, reporter: &Reporter<'_>) {
        if self.reading.reference != Reference::Network {
            return;
        }
        let weaker = self.makings().filter(|(_, making)| making.reference != Reference::Network);
        let tables = match weaker.map(|(path, _)| path.display()).collect::<Vec<_>>()[..] {
            [] => return,
            [ref only] => only.to_string(),
            [ref first, ref more @ ..] => format!("{first} and {} more", more.len()),
        };
        let warning = format!(
            "`reference` has no effect on {tables}: a ray table keeps the curves that it was written \
             with, and these are not marked as the network's. The method will be weaker, as an arc's \
             own curve swallows much of a slow patch; give the observations, or write the table with \
             `reference = network`"
        );
        reporter.warn(&warning);
        self.provenance.warnings.push(warning);
    }

    fn has_text_rays(&self) -> bool {
        self.has_arcs() || self.has(FileKind::RayTable)
    }

    fn has_arcs(&self) -> bool {
        self.has(FileKind::Observations) || self.has(FileKind::SlantTec)
    }

    fn has(&self, kind: FileKind) -> bool {
        self.inputs.files().iter().any(|file| file.kind == kind)
    }

    pub fn times(&self, selection: &Selection, reporter: &Reporter<'_>) -> Result<Vec<UtcTime>> {
        let times = self.select(selection)?;
        let Selection::At(asked) = selection else { return Ok(times) };
        for &asked in asked {
            if times.iter().all(|found| found.seconds_since(asked).abs() > NEAR_SECONDS) {
                reporter
                    .warn(&format!("the epoch nearest to {asked} is over {NEAR_SECONDS} s away"));
            }
        }
        Ok(times)
    }

    fn select(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
        if self.tables.is_empty() {
            return Ok(self.inputs.select(selection)?);
        }
        let mut available =
            if self.has_text_rays() { self.inputs.select(&Selection::All)? } else { Vec::new() };
        available.extend(self.tables.iter().flat_map(|(_, table)| table.times()));
        Ok(selection.apply(&available)?)
    }

    /// The rays at each of `times`, which ascend.
    pub fn epochs<'a>(
        &'a self,
        times: &'a [UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
        reporter: &'a Reporter<'_>,
    ) -> Result<impl Iterator<Item = Result<Epoch>> + 'a> {
        let mut from_text =
            self.has_text_rays().then(|| self.inputs.epochs(times, progress)).transpose()?;
        let has_ray_tables = self.has(FileKind::RayTable) || !self.tables.is_empty();
        if !has_ray_tables {
            self.inputs.check_window()?;
        }
        // Observation files overlap as a matter of course, but two tables may disagree.
        let mut duplicates_matter = has_ray_tables;
        Ok(times.iter().map(move |&time| {
            reporter.check()?;
            let read = from_text.as_mut().and_then(Iterator::next).transpose()?;
            let mut epoch = read.unwrap_or_else(|| Epoch::new(time, Vec::new()));
            if let Some(stream) = from_text.as_ref().filter(|_| times.last() == Some(&time)) {
                stream.warnings().iter().for_each(|loss| reporter.warn(&loss.to_string()));
            }
            self.add_tables(&mut epoch)?;
            if duplicates_matter && epoch.dropped.count(DropReason::Duplicate) > 0 {
                duplicates_matter = false;
                self.warn_of_duplicates(time, reporter);
            }
            Ok(epoch)
        }))
    }

    /// The same, all at once.
    pub fn read(&self, times: &[UtcTime], reporter: &Reporter<'_>) -> Result<Vec<Epoch>> {
        self.epochs(times, &reporter.reading(), reporter)?.collect()
    }

    /// Adds the rays of the HDF5 tables, and applies the mask on tables.
    fn add_tables(&self, epoch: &mut Epoch) -> Result<()> {
        for (_, table) in &self.tables {
            let mut more = table.epoch(epoch.time)?;
            self.reading.filter(&mut more);
            let count = more.rays.len();
            if !epoch.rays.is_empty() {
                let known: HashSet<_> =
                    epoch.rays.iter().map(|ray| (&ray.station, ray.satellite)).collect();
                more.rays.retain(|ray| !known.contains(&(&ray.station, ray.satellite)));
            }
            epoch.dropped.add(DropReason::Duplicate, (count - more.rays.len()) as u64);
            epoch.dropped += &more.dropped;
            epoch.rays.append(&mut more.rays);
        }
        if let Some(mask) = self.table_mask {
            let count = epoch.rays.len();
            epoch.rays.retain(|ray| ray.elevation.unwrap_or_else(|| elevation(ray)) >= mask);
            epoch.dropped.add(DropReason::BelowMask, (count - epoch.rays.len()) as u64);
        }
        Ok(())
    }

    fn warn_of_duplicates(&self, time: UtcTime, reporter: &Reporter<'_>) {
        let is_table = |file: &&InputFile| matches!(file.kind, FileKind::RayTable | FileKind::Hdf5);
        let tables = self.inputs.files().iter().filter(is_table).take(WARNINGS_TOLD);
        let names: Vec<String> = tables.map(|file| file.path.display().to_string()).collect();
        reporter.warn(&format!(
            "several inputs have the same rays at {time}; RINEX and slant TEC count first, then CSV, then \
             HDF5, each in order: {}",
            names.join(", ")
        ));
    }
}

/// `None` unless the grid is known before the inputs are read.
fn in_sight_of_grid(settings: &Settings) -> Result<Option<Region>> {
    let early = settings.grid.as_ref().map(|_| EarlyGrid::new(settings)).transpose()?;
    let elevation = settings.reading.elevation_mask.min(SIGHT_DEGREES);
    Ok(early
        .filter(|early| !early.is_automatic)
        .map(|early| Region::in_sight_of(&early.grid, elevation)))
}

/// Warns of each setting of the reference curves that was changed, although `why` makes it idle.
pub(crate) fn warn_of_idle_curves(
    reading: &tectomo_gnss::Settings,
    why: &str,
    reporter: &Reporter<'_>,
) {
    let usual = tectomo_gnss::Settings::default();
    let settings = [
        ("window", reading.window != usual.window),
        ("degree", reading.degree != usual.degree),
        ("shell_height_km", reading.shell_height_km != usual.shell_height_km),
        ("fit", reading.fit != usual.fit),
        ("reference", reading.reference != usual.reference),
    ];
    for (name, _) in settings.iter().filter(|(_, is_changed)| *is_changed) {
        reporter.warn(&format!("`{name}` has no effect {why}"));
    }
}

fn provenance_of_scan(inputs: &Inputs) -> Provenance {
    let report = inputs.report();
    let mut provenance = Provenance::default();
    counts::add(&mut provenance.dropped, report.dropped.iter());
    provenance.warnings = report.warnings.iter().map(ToString::to_string).collect();
    provenance.clocks.clone_from(&report.clocks);
    provenance.skipped = (report.skipped.iter())
        .map(|file| format!("{}: {}", file.path.display(), file.cause))
        .collect();
    provenance
}

/// Opens the HDF5 ray tables, and records every file as used or passed over. Other HDF5, such as an
/// earlier result in the same folder, is an error only if it is among the paths `named`.
fn open_tables(
    inputs: &Inputs,
    named: &[PathBuf],
    strict: bool,
    provenance: &mut Provenance,
) -> Result<Vec<(PathBuf, RayTableReader)>> {
    let mut tables = Vec::new();
    for file in inputs.files() {
        let path = file.path.display();
        if file.kind == FileKind::Hdf5 {
            let is_named = named.contains(&file.path);
            match open_table(file) {
                Ok(Some(table)) => tables.push((file.path.clone(), table)),
                Ok(None) if is_named => {
                    return Err(Error::Data(format!("{path} is {}", other_hdf5(&file.path))));
                }
                Ok(None) => {
                    provenance.skipped.push(format!("{path}: {}", other_hdf5(&file.path)));
                    continue;
                }
                Err(error) if strict || is_named => return Err(error),
                Err(error) => {
                    provenance.warnings.push(error.to_string());
                    provenance.skipped.push(format!("{path}: unreadable"));
                    continue;
                }
            }
        }
        provenance.inputs.push(format!("crc32:{:08x} {} {path}", file.crc32, file.size));
    }
    Ok(tables)
}

fn other_hdf5(path: &Path) -> String {
    match Reader::open(path).ok().and_then(|file| Content::of(&file)) {
        Some(content) => format!("HDF5, but not a ray table: it holds {}", content.name()),
        None => format!(
            "HDF5, but not a ray table from `tec` or `simulate`, and {}",
            why_not_a_table(path)
        ),
    }
}

/// `None` for HDF5 that holds something else.
fn open_table(file: &InputFile) -> Result<Option<RayTableReader>> {
    let is_table = Content::of(&Reader::open(&file.path)?) == Some(Content::Rays);
    Ok(is_table.then(|| RayTableReader::open(&file.path)).transpose()?)
}

/// For lines that the provenance holds already.
fn tell_warnings(lines: &[String], prefix: &str, reporter: &Reporter<'_>) {
    lines
        .iter()
        .take(WARNINGS_TOLD)
        .for_each(|line| reporter.tell(Event::Warning(&format!("{prefix}{line}"))));
    if lines.len() > WARNINGS_TOLD {
        reporter.tell(Event::FurtherWarnings(lines.len() - WARNINGS_TOLD));
    }
}

/// In degrees.
fn elevation(ray: &Ray) -> f64 {
    ray.sin_elevation().clamp(-1.0, 1.0).asin().to_degrees()
}
