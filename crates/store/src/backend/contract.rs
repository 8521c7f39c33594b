//! What a back end must do. Objects go by their absolute paths.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::kind::Kind;
use super::values::Values;

pub(crate) type Failure = std::io::Error;
pub(super) type Result<T> = std::result::Result<T, Failure>;

/// Longer text is stored with a variable length, since tools such as h5repack cannot copy an
/// attribute of over 64 kB.
pub(super) const LONGEST_FIXED_TEXT: usize = 60_000;

/// The fastest level, which after shuffling gains nearly as much as the others.
pub(super) const DEFLATE_LEVEL: u8 = 1;

/// An HDF5 file being written. All values are written before any attribute or scale.
pub(crate) trait Sink: Send {
    fn create_group(&mut self, path: &str) -> Result<()>;
    fn create_dataset(&mut self, path: &str, layout: &Layout) -> Result<()>;
    fn resize(&mut self, path: &str, shape: &[usize]) -> Result<()>;
    /// Writes values of the dataset's own kind.
    fn write(&mut self, path: &str, slab: &Slab, values: &Values<'_>) -> Result<()>;
    /// Short text is stored with a fixed length, which netCDF reads as its classic `char`.
    fn set_scalar_attribute(&mut self, owner: &str, name: &str, value: &Values<'_>) -> Result<()>;
    fn set_list_attribute(&mut self, owner: &str, name: &str, values: &Values<'_>) -> Result<()>;
    fn make_scale(&mut self, path: &str, name: &str) -> Result<()>;
    /// Attaches one scale to each axis.
    fn attach_scales(&mut self, path: &str, scales: &[&str]) -> Result<()>;
    /// What is needed to go on from here.
    fn snapshot(&mut self) -> Result<Snapshot> {
        Err(Failure::other("this back end cannot resume a file"))
    }
    fn close(self: Box<Self>) -> Result<()>;
}

/// The state of an unfinished file. It holds once `file` has been synced.
pub(crate) struct Snapshot {
    pub(crate) file: std::fs::File,
    pub(crate) contents: Vec<u8>,
}

/// An HDF5 file being read.
pub(crate) trait Source: Send + Sync {
    fn members(&self, group: &str) -> Result<Members>;
    /// A dataset's kind, if it has one of ours, and its shape.
    fn describe(&self, path: &str) -> Result<(Option<Kind>, Vec<usize>)>;
    /// The attributes that hold numbers or text.
    fn attributes(&self, owner: &str) -> Result<Vec<(String, Values<'static>)>>;
    fn read(&self, path: &str, slab: &Slab) -> Result<Values<'static>>;
}

/// How a dataset is stored. Arrays are chunked, and arrays of numbers have checksums.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub(crate) kind: Kind,
    /// An axis that starts with length zero is unlimited.
    pub(crate) shape: Vec<usize>,
    pub(crate) chunk: Vec<usize>,
    pub(crate) fill: Option<Values<'static>>,
    pub(crate) compress: bool,
}

/// A range along each axis of a dataset. Both lists are empty for a scalar.
#[derive(Clone)]
pub(crate) struct Slab {
    pub(super) start: Vec<usize>,
    pub(super) count: Vec<usize>,
}

impl Slab {
    pub(crate) fn of_rows(shape: &[usize], rows: Range<usize>) -> Self {
        Self { start: vec![0; shape.len()], count: shape.to_vec() }.along(0, rows)
    }

    pub(crate) fn along(mut self, axis: usize, range: Range<usize>) -> Self {
        if axis < self.start.len() {
            (self.start[axis], self.count[axis]) = (range.start, range.len());
        }
        self
    }

    pub(crate) fn len(&self) -> usize {
        self.count.iter().fold(1, |len, &count| len.saturating_mul(count))
    }

    /// Where its values lie in the flattened dataset, if it is of whole rows.
    pub(super) fn flat_range(&self) -> Range<usize> {
        let row_len: usize = self.count.iter().skip(1).product();
        let start = self.start.first().map_or(0, |row| row * row_len);
        start..start + self.len()
    }
}

/// The names within a group.
#[derive(Default)]
pub(crate) struct Members {
    pub(crate) groups: Vec<String>,
    pub(crate) datasets: Vec<String>,
}

/// The most bytes that a file could unpack to, or else a harmless number of them.
pub(crate) fn most_bytes(file_len: u64) -> usize {
    const BEST_DEFLATE_RATIO: u64 = 1032;
    const HARMLESS_BYTES: u64 = 1 << 28;
    file_len.saturating_mul(BEST_DEFLATE_RATIO).max(HARMLESS_BYTES).try_into().unwrap_or(usize::MAX)
}

/// Whether a file could hold as many bytes as the product of `factors`.
pub(crate) fn is_plausible(factors: &[usize], file_len: u64) -> bool {
    factors.iter().fold(1_usize, |bytes, &factor| bytes.saturating_mul(factor))
        <= most_bytes(file_len)
}

/// The operating system's own error, where libhdf5 has buried it in a page of diagnostics.
pub(crate) fn root_cause(failure: Failure) -> Failure {
    let message = failure.to_string();
    let code = message.rsplit_once(", errno = ").and_then(|(_, rest)| rest.split(',').next());
    code.and_then(|code| code.parse().ok()).map_or(failure, Failure::from_raw_os_error)
}

/// The parent's path and the last name.
pub(crate) fn split_path(path: &str) -> (&str, &str) {
    match path.rsplit_once('/') {
        Some(("", name)) => ("/", name),
        Some(parts) => parts,
        None => ("/", path),
    }
}

/// Text up to its first NUL. Invalid UTF-8 is replaced, as old files may be in any encoding.
pub(super) fn decode_text(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len());
    String::from_utf8_lossy(&bytes[..end]).into_owned()
}

/// The bytes of a fixed-length string, which HDF5 does not allow to be empty.
pub(super) fn encode_text(text: &str) -> &[u8] {
    if text.is_empty() { &[0] } else { text.as_bytes() }
}
