//! The variables of an open file, and reading their values.

use std::ops::Range;
use std::sync::Arc;

use super::file::OpenFile;
use crate::backend::contract::{Failure, Slab, most_bytes, split_path};
use crate::backend::kind::Kind;
use crate::netcdf::attribute::{Attribute, find_attribute};
use crate::netcdf::element::{OwnedElement, decode_into};
use crate::{Error, Result};

/// How much is read and converted at a time, unless one row is more.
const BLOCK_BYTES: usize = 1 << 23;

/// A variable of an open file. A clone keeps the file open.
#[derive(Clone, Debug)]
pub struct Variable {
    pub(super) file: Arc<OpenFile>,
    pub(super) path: String,
    pub(super) kind: Option<Kind>,
    pub(super) shape: Vec<usize>,
    pub(super) dimensions: Vec<Option<String>>,
    pub(super) attributes: Vec<(String, Attribute)>,
}

impl Variable {
    /// Its name within its group.
    pub fn name(&self) -> &str {
        split_path(&self.path).1
    }

    /// How it is stored, or `None` for a type that cannot be read, such as a compound.
    pub fn kind(&self) -> Option<Kind> {
        self.kind
    }

    /// The length of each axis. A scalar has none.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The name of each axis, where the file tells it.
    pub fn dimensions(&self) -> Vec<Option<&str>> {
        self.dimensions.iter().map(Option::as_deref).collect()
    }

    /// Its attributes of text and numbers, in the order they were written if the file records it.
    pub fn attributes(&self) -> &[(String, Attribute)] {
        &self.attributes
    }

    /// One of its attributes.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        find_attribute(&self.attributes, name)
    }

    /// One of its attributes, if that is a single string.
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.attribute(name)?.as_text()
    }

    /// Reads all its values, as stored: `_FillValue` and `scale_factor` are not applied.
    pub fn read<T: OwnedElement>(&self) -> Result<Vec<T>> {
        self.read_rows(0..self.row_count())
    }

    /// Reads a range of the first axis. A scalar has one row.
    pub fn read_rows<T: OwnedElement>(&self, rows: Range<usize>) -> Result<Vec<T>> {
        self.read_slab(&Slab::of_rows(&self.shape, rows.clone()), rows)
    }

    /// Reads one index of any axis.
    pub(crate) fn read_at(&self, axis: usize, index: usize) -> Result<Vec<f64>> {
        let rows = if axis == 0 { index..index + 1 } else { 0..self.row_count() };
        self.read_slab(
            &Slab::of_rows(&self.shape, rows.clone()).along(axis, index..index + 1),
            rows,
        )
    }

    /// `rows` are those of the slab.
    fn read_slab<T: OwnedElement>(&self, whole: &Slab, rows: Range<usize>) -> Result<Vec<T>> {
        let kind = self.kind.ok_or_else(|| self.invalid("it holds neither numbers nor text"))?;
        if rows.start > rows.end || rows.end > self.row_count() {
            return Err(self.invalid(format!("rows {rows:?} lie outside its {}", self.row_count())));
        }
        let count = whole.len();
        let mut values = Vec::new();
        if count == 0 {
            return Ok(values);
        }
        if count > self.most_values() {
            return Err(
                self.invalid(format!("{count} values are more than a file this size can hold"))
            );
        }
        values.try_reserve_exact(count).map_err(|_| {
            self.invalid(format!("{count} values do not fit in memory: read fewer rows at a time"))
        })?;

        let rows_per_block = (BLOCK_BYTES / (count / rows.len() * kind.size())).max(1);
        for first in rows.clone().step_by(rows_per_block) {
            let end = rows.end.min(first.saturating_add(rows_per_block));
            let slab = whole.clone().along(0, first..end);
            let block = self.file.ask(&self.path, |source| {
                Some(source.read(&self.path, &slab)?)
                    .filter(|block| block.len() == slab.len())
                    .ok_or_else(|| Failure::other("its values do not match its shape"))
            })?;
            decode_into(block, &mut values).map_err(|detail| self.invalid(detail))?;
        }
        Ok(values)
    }

    /// More than this can only come from a damaged shape.
    pub(crate) fn most_values(&self) -> usize {
        most_bytes(self.file.len) / self.kind.map_or(1, Kind::size)
    }

    /// An error that names the file and this variable.
    pub(crate) fn invalid(&self, detail: impl std::fmt::Display) -> Error {
        self.file.invalid(format!("{}: {detail}", self.path))
    }

    fn row_count(&self) -> usize {
        self.shape.first().copied().unwrap_or(1)
    }
}
