//! What an input file is, known by its content.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tectomo_geometry::Ecef;

use crate::{
    Compression, Making, Satellite, Settings, SkipReason, SkippedFile, TimeScale, UtcTime, Warning,
    orbits, rinex, source, table,
};

/// The kinds of file that are inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileKind {
    /// RINEX observations, plain or compact.
    Observations,
    /// RINEX broadcast orbits.
    Navigation,
    /// SP3 precise orbits.
    Sp3,
    /// A ray table as text.
    RayTable,
    /// Any HDF5 file. It is listed, but left to the caller to read, as `tectomo-job` does.
    Hdf5,
    /// A table of slant TEC: a plain one, Madrigal's, GOPI's or tec-suite's.
    SlantTec,
}

impl FileKind {
    /// `observations`, `navigation`, `sp3`, `ray_table`, `hdf5` or `slant_tec`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Observations => "observations",
            Self::Navigation => "navigation",
            Self::Sp3 => "sp3",
            Self::RayTable => "ray_table",
            Self::Hdf5 => "hdf5",
            Self::SlantTec => "slant_tec",
        }
    }

    /// The kind of file that begins with `head`.
    pub(crate) fn recognise(head: &[u8], settings: &Settings) -> Result<Self, SkipReason> {
        const ARCHIVES: [&[u8]; 5] =
            [b"PK\x03\x04", b"BZh", b"\xFD7zXZ", b"\x28\xB5\x2F\xFD", b"7z\xBC\xAF"];
        if head.starts_with(b"\x89HDF\r\n\x1A\n") {
            return Ok(Self::Hdf5);
        } else if source::is_tar(head) || ARCHIVES.iter().any(|magic| head.starts_with(magic)) {
            return Err(SkipReason::Archive);
        } else if head.trim_ascii().is_empty() {
            return Err(SkipReason::Empty);
        }
        let mut lines = head.split(|byte| b"\r\n".contains(byte));
        let first = lines.find(|line| !line.trim_ascii().is_empty()).unwrap_or_default();
        match rinex::content_of(first) {
            Some(rinex::Content::Observations) => return Ok(Self::Observations),
            Some(rinex::Content::Navigation) => return Ok(Self::Navigation),
            None if orbits::is_sp3(first) => return Ok(Self::Sp3),
            None => {}
        }
        let text = is_text(head);
        if text && table::is_slant_table(head, settings) {
            Ok(Self::SlantTec)
        } else if text && table::is_ray_table(head) {
            Ok(Self::RayTable)
        } else {
            Err(SkipReason::NotGnssData)
        }
    }
}

fn is_text(head: &[u8]) -> bool {
    !head[..head.len().min(256)].contains(&0)
}

/// The file that begins with `head`, and is passed over for `reason`. A table is told what it lacks.
pub(super) fn passed_over(path: &Path, head: &[u8], reason: SkipReason) -> SkippedFile {
    // RINEX's relatives, for weather, clocks and maps, have rows of numbers too.
    let is_relative = memchr::memmem::find(&head[..head.len().min(100)], b"VERSION / ").is_some();
    let may_be_table = reason == SkipReason::NotGnssData && is_text(head) && !is_relative;
    match may_be_table.then(|| table::describe_other_table(head)).flatten() {
        Some(cause) => SkippedFile { cause, ..SkippedFile::new(path, SkipReason::OtherTable) },
        None => SkippedFile::new(path, reason),
    }
}

/// An input, as a result records it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputFile {
    /// Where it was found. A file in an archive is named as if that were a folder.
    pub path: PathBuf,
    /// What it is.
    pub kind: FileKind,
    /// Its size on disk or in its archive, in bytes.
    pub size: u64,
    /// The CRC-32 of its bytes on disk, as gzip and zlib compute it.
    pub crc32: u32,
    /// How a table says that it was made.
    pub making: Making,
}

/// What one file holds. Of an HDF5 file only `file` is known.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// Its kind, size and checksum.
    pub file: InputFile,
    /// The format's version, such as `2.11` for RINEX or `c` for SP3.
    pub version: Option<String>,
    /// Its compression, from the outside in.
    pub compression: Vec<Compression>,
    /// The station of an observation file, or the stations of a table, sorted.
    pub stations: Vec<Arc<str>>,
    /// The position in the header of an observation file.
    pub position: Option<Ecef>,
    /// Its first and last times.
    pub span: Option<(UtcTime, UtcTime)>,
    /// How many different times it has.
    pub epochs: u64,
    /// The median step between them.
    pub interval: Option<Duration>,
    /// Its observations, orbit records or rows.
    pub records: u64,
    /// Its satellites, sorted.
    pub satellites: Vec<Satellite>,
    /// The clock that is usual in a table of slant TEC of its kind. Orbits may
    /// [show another](crate::Report::clocks).
    pub clock: Option<TimeScale>,
    /// What is wrong with it.
    pub warnings: Vec<Warning>,
}

impl Description {
    pub(super) fn new(file: InputFile, compression: Vec<Compression>) -> Self {
        Self {
            file,
            version: None,
            compression,
            stations: Vec::new(),
            position: None,
            span: None,
            epochs: 0,
            interval: None,
            records: 0,
            satellites: Vec::new(),
            clock: None,
            warnings: Vec::new(),
        }
    }

    /// Sets the span, epochs and interval from ascending, distinct times.
    pub(super) fn set_times(&mut self, times: &[UtcTime]) {
        self.span = times.first().copied().zip(times.last().copied());
        self.epochs = times.len() as u64;
        let step = crate::selection::median_step(times.iter().map(|time| time.unix_nanoseconds()));
        self.interval = step.map(|step| Duration::from_nanos(step as u64));
    }
}
