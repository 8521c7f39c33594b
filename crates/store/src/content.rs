//! What a file holds, and how it came to be.

use std::collections::BTreeMap;
use std::path::Path;

use crate::netcdf::{Attribute, Group, GroupWriter, Reader, Writer};
use crate::{AtomicFile, Error, Result};

/// What a file holds: its root attribute `content`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Maps of one or more epochs, perhaps with a truth, a stack or a drift.
    Maps,
    /// A ray table.
    Rays,
    /// Slant TEC without orbits.
    SlantTec,
    /// A sweep over the continuity tolerance.
    Sweep,
    /// A comparison of solvers.
    Bench,
}

impl Content {
    /// The attribute's value.
    pub fn name(self) -> &'static str {
        match self {
            Self::Maps => "maps",
            Self::Rays => "rays",
            Self::SlantTec => "slant_tec",
            Self::Sweep => "sweep",
            Self::Bench => "bench",
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Maps => "Electron density anomalies from GNSS tomography",
            Self::Rays => "TEC anomalies along GNSS lines of sight",
            Self::SlantTec => "Slant TEC from GNSS observations",
            Self::Sweep => "A sweep over the continuity tolerance of a tomography",
            Self::Bench => "A comparison of least-squares solvers",
        }
    }

    /// What an open file holds, if tectomo wrote it.
    pub fn of(file: &Reader) -> Option<Self> {
        let root = file.root();
        let Some(name) = root.attribute("content") else {
            // xarray drops a file's attributes when it saves one variable, or computes with several.
            let has = |name| root.variable(name).is_ok();
            return (has("anomaly") && has("height")).then_some(Self::Maps);
        };
        let name = name.as_text()?;
        [Self::Maps, Self::Rays, Self::SlantTec, Self::Sweep, Self::Bench]
            .into_iter()
            .find(|content| content.name() == name)
    }

    /// Opens a file that must hold this.
    pub(crate) fn open(self, path: &Path) -> Result<Reader> {
        let file = Reader::open(path)?;
        match Self::of(&file) {
            Some(found) if found == self => Ok(file),
            Some(found) => {
                Err(invalid(path, format!("it holds {}, not {}", found.name(), self.name())))
            }
            None => Err(invalid(
                path,
                "it is HDF5, but tectomo did not write it, or it has lost its attribute `content`",
            )),
        }
    }

    /// Starts a file that holds this.
    pub(crate) fn create(self, output: AtomicFile, provenance: &Provenance) -> Result<Writer> {
        let file = Writer::new(output)?;
        self.describe(&file, provenance)?;
        Ok(file)
    }

    pub(crate) fn describe(self, file: &Writer, provenance: &Provenance) -> Result<()> {
        let root = file.root();
        root.attribute("Conventions", "CF-1.11")?;
        let remark = if provenance.making().simulated { " (simulated)" } else { "" };
        root.attribute("title", format!("{}{remark}", self.title()))?;
        root.attribute(
            "history",
            concat!("tectomo ", env!("CARGO_PKG_VERSION"), " wrote this file"),
        )?;
        root.attribute("content", self.name())?;
        root.attribute("source", concat!("tectomo ", env!("CARGO_PKG_VERSION")))?;
        root.attribute("program_version", env!("CARGO_PKG_VERSION"))?;
        for (name, value) in &provenance.settings {
            root.attribute(name, value.clone())?;
        }
        let clocks = provenance.clocks.iter().map(|one| format!("{}: {one}", one.path.display()));
        for (name, lines) in [
            ("clocks", &clocks.collect()),
            ("inputs", &provenance.inputs),
            ("skipped_files", &provenance.skipped),
        ] {
            if !lines.is_empty() {
                root.attribute(name, lines.join("\n").as_str())?;
            }
        }
        add_warnings(&root, &provenance.warnings)
    }
}

/// Adds to the root attribute `warnings` the lines that it lacks.
pub(crate) fn add_warnings(root: &GroupWriter, warnings: &[String]) -> Result<()> {
    let earlier = root.earlier_attribute("warnings")?;
    let earlier = earlier.as_ref().and_then(Attribute::as_text).unwrap_or_default();
    let mut seen = std::collections::HashSet::new();
    let lines = earlier.lines().chain(warnings.iter().flat_map(|warning| warning.lines()));
    let lines: Vec<&str> = lines.filter(|line| seen.insert(*line)).collect();
    if lines.is_empty() { Ok(()) } else { root.attribute("warnings", lines.join("\n").as_str()) }
}

/// How a file came to be. It is written as root attributes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Provenance {
    /// Each setting by name.
    pub settings: Vec<(String, Attribute)>,
    /// A line for each input, with its checksum.
    pub inputs: Vec<String>,
    /// A line for each file that was passed over, with the reason.
    pub skipped: Vec<String>,
    /// A line for each warning.
    pub warnings: Vec<String>,
    /// The clock of each table of slant TEC.
    pub clocks: Vec<tectomo_gnss::TableClock>,
    /// Observations that were dropped and belong to no epoch, by reason.
    pub dropped: BTreeMap<String, u64>,
}

/// Writes the root attributes `dropped_<reason>`.
pub(crate) fn write_dropped(root: &GroupWriter, dropped: &BTreeMap<String, u64>) -> Result<()> {
    dropped
        .iter()
        .try_for_each(|(reason, &count)| root.attribute(&format!("dropped_{reason}"), count as i64))
}

pub(crate) fn read_dropped(root: &Group) -> BTreeMap<String, u64> {
    let count = |(name, value): &(String, Attribute)| {
        Some((name.strip_prefix("dropped_")?.to_owned(), value.as_integer()?.try_into().ok()?))
    };
    root.attributes().iter().filter_map(count).collect()
}

pub(crate) fn invalid(path: &Path, detail: impl Into<String>) -> Error {
    Error::Invalid { path: path.to_owned(), detail: detail.into() }
}
