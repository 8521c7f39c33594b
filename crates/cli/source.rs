//! Rays from any mix of inputs: RINEX, CSV ray tables and HDF5 ray tables.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use tectomo_geometry::Earth;
use tectomo_gnss::{
    DropReason, Dropped, Epoch, FileKind, InputFile, Inputs, Progress, Ray, Selection, Settings,
    UtcTime,
};
use tectomo_store::netcdf::Reader;
use tectomo_store::{Content, Provenance, RayTableReader};

use crate::args::{ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::output;
use crate::provenance::Record;

/// Further warnings are in the report and the result only.
const WARNINGS_SHOWN: usize = 20;

const NEAR_SECONDS: f64 = 60.0;

pub struct Source {
    pub inputs: Inputs,
    pub settings: Settings,
    pub provenance: Provenance,
    tables: Vec<RayTableReader>,
    /// A table's rays are masked only by an elevation that was given.
    table_mask: Option<f64>,
}

impl Source {
    /// Scans the inputs, but never the run's own `output`, and warns of what is damaged or passed
    /// over. `parts` is what ranks have [scanned](Inputs::scan_part) already, if anything.
    pub fn open(
        paths: &[PathBuf],
        output: Option<&Path>,
        parts: &[u8],
        reading: &ReadingArgs,
        console: &Console,
    ) -> Result<Self> {
        let mut settings = reading.settings()?;
        settings.ignored.extend(output.map(Path::to_owned));
        if let (Some(list), Some(output)) = (&reading.stations, output) {
            output::check_distinct(output, &[list])?;
        }
        let inputs =
            Inputs::scan_with(paths, parts, &settings, &|progress| console.reading(progress))?;
        let mut source = Self::new(paths, inputs, settings, console)?;
        source.provenance.set_path("stations", reading.stations.as_deref());
        source.table_mask = reading.elevation_mask;
        if source.has(FileKind::Observations) {
            source.provenance.set_curves(&source.settings);
        } else {
            console.warn_idle(&reading.given_curves(), "without RINEX observations");
            reading.elevation_mask.inspect(|&mask| source.provenance.set("elevation_mask", mask));
        }
        Ok(source)
    }

    pub fn scan(paths: &[PathBuf], settings: Settings, console: &Console) -> Result<Self> {
        Self::new(
            paths,
            Inputs::scan(paths, &settings, &|progress| console.reading(progress))?,
            settings,
            console,
        )
    }

    fn new(
        paths: &[PathBuf],
        inputs: Inputs,
        settings: Settings,
        console: &Console,
    ) -> Result<Self> {
        let mut provenance = Provenance::default();
        provenance.set_reading(&settings);
        add_dropped(&mut provenance.dropped, &inputs.report().dropped);
        provenance.warnings = inputs.report().warnings.iter().map(ToString::to_string).collect();
        provenance.skipped = inputs
            .report()
            .skipped
            .iter()
            .map(|file| format!("{}: {}", file.path.display(), file.reason))
            .collect();

        let mut tables = Vec::new();
        for file in inputs.files() {
            match (file.kind == FileKind::Hdf5).then(|| open_table(file)).transpose() {
                Ok(Some(None)) if paths.contains(&file.path) => bail!(
                    "{} is HDF5, but not a ray table from `tec` or `simulate`",
                    file.path.display()
                ),
                Ok(Some(None)) => provenance
                    .skipped
                    .push(format!("{}: HDF5, but not a ray table", file.path.display())),
                Err(error) if settings.strict || paths.contains(&file.path) => return Err(error),
                Err(error) => {
                    provenance.warnings.push(error.to_string());
                    provenance.skipped.push(format!("{}: unreadable", file.path.display()));
                }
                Ok(table) => {
                    tables.extend(table.flatten());
                    provenance.inputs.push(format!(
                        "crc32:{:08x} {} {}",
                        file.crc32,
                        file.size,
                        file.path.display()
                    ));
                }
            }
        }
        for (lines, prefix) in [(&provenance.warnings, ""), (&provenance.skipped, "passed over ")] {
            lines
                .iter()
                .take(WARNINGS_SHOWN)
                .for_each(|line| console.warn(&format!("{prefix}{line}")));
            if lines.len() > WARNINGS_SHOWN {
                console.warn(&format!(
                    "and {} more, which --json lists",
                    lines.len() - WARNINGS_SHOWN
                ));
            }
        }
        Ok(Self { inputs, settings, provenance, tables, table_mask: None })
    }

    /// Whether there are observations or ray tables, and not only orbits.
    pub fn has_rays(&self) -> bool {
        !self.tables.is_empty() || self.has_text_rays()
    }

    fn has_text_rays(&self) -> bool {
        self.has(FileKind::Observations) || self.has(FileKind::RayTable)
    }

    fn has(&self, kind: FileKind) -> bool {
        self.inputs.files().iter().any(|file| file.kind == kind)
    }

    pub fn times(&self, time: &TimeArgs, console: &Console) -> Result<Vec<UtcTime>> {
        let times = self.select(&time.selection())?;
        for &asked in &time.at {
            if times.iter().all(|found| found.seconds_since(asked).abs() > NEAR_SECONDS) {
                console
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
        available.extend(self.tables.iter().flat_map(RayTableReader::times));
        Ok(selection.apply(&available)?)
    }

    /// The rays at each of `times`, which ascend.
    pub fn epochs<'a>(
        &'a self,
        times: &'a [UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
        console: &'a Console,
    ) -> Result<impl Iterator<Item = Result<Epoch>> + 'a> {
        let mut from_text =
            self.has_text_rays().then(|| self.inputs.epochs(times, progress)).transpose()?;
        // Observation files overlap as a matter of course, but two tables may disagree.
        let mut duplicates_matter = self.has(FileKind::RayTable) || !self.tables.is_empty();
        Ok(times.iter().map(move |&time| {
            let mut epoch = from_text
                .as_mut()
                .and_then(Iterator::next)
                .unwrap_or_else(|| Ok(Epoch::new(time, Vec::new())))?;
            for table in &self.tables {
                let mut more = table.epoch(time)?;
                self.settings.filter(&mut more);
                let (known, count): (HashSet<_>, _) = (
                    epoch.rays.iter().map(|ray| (&ray.station, ray.satellite)).collect(),
                    more.rays.len(),
                );
                more.rays.retain(|ray| {
                    known.is_empty() || !known.contains(&(&ray.station, ray.satellite))
                });
                epoch.dropped.add(DropReason::Duplicate, (count - more.rays.len()) as u64);
                epoch.dropped += &more.dropped;
                epoch.rays.append(&mut more.rays);
            }
            if let Some(mask) = self.table_mask {
                let count = epoch.rays.len();
                epoch.rays.retain(|ray| ray.elevation.unwrap_or_else(|| elevation(ray)) >= mask);
                epoch.dropped.add(DropReason::BelowMask, (count - epoch.rays.len()) as u64);
            }
            if epoch.dropped.count(DropReason::Duplicate) > 0 && std::mem::take(&mut duplicates_matter) {
                let tables = self.inputs.files().iter().filter(|file| matches!(file.kind, FileKind::RayTable | FileKind::Hdf5));
                let names: Vec<String> = tables.take(WARNINGS_SHOWN).map(|file| file.path.display().to_string()).collect();
                console.warn(&format!("several inputs have the same rays at {time}; RINEX counts first, then CSV, then HDF5, each in order: {}", names.join(", ")));
            }
            Ok(epoch)
        }))
    }
}

/// In degrees.
fn elevation(ray: &Ray) -> f64 {
    let (line, [_, _, up]) =
        (ray.transmitter - ray.receiver, Earth::Wgs84.to_geodetic(ray.receiver).east_north_up());
    (line.dot(up) / line.norm()).clamp(-1.0, 1.0).asin().to_degrees()
}

/// `None` for HDF5 that holds something else, such as an earlier result in the same folder.
fn open_table(file: &InputFile) -> Result<Option<RayTableReader>> {
    let is_table = Content::of(&Reader::open(&file.path)?) == Some(Content::Rays);
    Ok(is_table.then(|| RayTableReader::open(&file.path)).transpose()?)
}

pub fn add_dropped(totals: &mut BTreeMap<String, u64>, dropped: &Dropped) {
    dropped
        .iter()
        .for_each(|(reason, count)| *totals.entry(reason.name().to_owned()).or_default() += count);
}
