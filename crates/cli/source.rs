//! Rays from any mix of inputs: RINEX, CSV ray tables and HDF5 ray tables.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use anyhow::{Result, bail};
use tectomo_gnss::{
    DropReason, Dropped, Epoch, FileKind, InputFile, Inputs, Progress, Selection, Settings, UtcTime,
};
use tectomo_store::netcdf::Reader;
use tectomo_store::{Content, Provenance, RayTableReader};

use crate::args::ReadingArgs;
use crate::console::Console;
use crate::provenance::Record;

/// Further warnings are in the report and the result only.
const WARNINGS_SHOWN: usize = 20;

pub struct Source {
    pub inputs: Inputs,
    pub settings: Settings,
    pub provenance: Provenance,
    tables: Vec<RayTableReader>,
}

impl Source {
    /// Scans the inputs, and warns of what is damaged or passed over.
    pub fn open(paths: &[PathBuf], reading: &ReadingArgs, console: &Console) -> Result<Self> {
        let mut source = Self::scan(paths, reading.settings()?, console)?;
        source.provenance.set_path("stations", reading.stations.as_deref());
        Ok(source)
    }

    pub fn scan(paths: &[PathBuf], settings: Settings, console: &Console) -> Result<Self> {
        let inputs = Inputs::scan(paths, &settings, &|progress| console.reading(progress))?;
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
        Ok(Self { inputs, settings, provenance, tables })
    }

    /// Whether there are observations or ray tables, and not only orbits.
    pub fn has_rays(&self) -> bool {
        !self.tables.is_empty() || self.has_text_rays()
    }

    fn has_text_rays(&self) -> bool {
        self.inputs
            .files()
            .iter()
            .any(|file| matches!(file.kind, FileKind::Observations | FileKind::RayTable))
    }

    pub fn times(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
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
    ) -> Result<impl Iterator<Item = Result<Epoch>> + 'a> {
        let mut from_text =
            self.has_text_rays().then(|| self.inputs.epochs(times, progress)).transpose()?;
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
            Ok(epoch)
        }))
    }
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
