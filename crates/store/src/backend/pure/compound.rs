//! A dataset of compound rows, read a block at a time. netCDF's model has no place for one.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use rust_hdf5::swmr::SwmrFileReader;
use rust_hdf5::{ByteOrder, DatatypeMessage, FileLocking, H5Dataset, H5File};
use tectomo_gnss::{Cell, TableRows};

use super::checksums;
use super::types::{self, failure};
use crate::backend::contract::{Failure, Result, Slab, is_plausible};
use crate::backend::kind::Kind;

/// About how much is read at once. Each read looks through the dataset's index of chunks.
const BLOCK_BYTES: usize = 32 << 20;

pub(crate) struct CompoundRows {
    /// Only this of the library's readers gives rows of a width that is known at run time.
    file: SwmrFileReader,
    dataset: H5Dataset,
    name: &'static str,
    fields: Vec<Field>,
    width: usize,
    rows: usize,
    block_rows: usize,
    /// The rows taken so far. The last is the current one.
    taken: usize,
    block: Vec<u8>,
}

/// A member that is a number or text of a fixed length.
struct Field {
    name: String,
    bytes: std::ops::Range<usize>,
    kind: Kind,
    big_endian: bool,
}

impl CompoundRows {
    /// `None` if the file has no such list of compound rows.
    pub(crate) fn open(path: &Path, name: &'static str) -> Result<Option<Self>> {
        guarded(|| {
            let file = H5File::options().best_effort_locking().open(path).map_err(failure)?;
            let Ok(dataset) = file.dataset(name) else { return Ok(None) };
            let (DatatypeMessage::Compound { size, members }, &[rows]) =
                (dataset.datatype().map_err(failure)?, &dataset.shape()[..])
            else {
                return Ok(None);
            };
            let width = size as usize;
            let chunk = dataset.chunk_dims().and_then(|chunk| chunk.first().copied()).unwrap_or(1);
            if width == 0
                || chunk == 0
                || !is_plausible(&[rows.max(chunk), width], path.metadata()?.len())
            {
                return Err(Failure::other(format!("{name} is too large for its file")));
            }
            let fields =
                members.iter().filter_map(|one| Field::new(&one.name, one.offset, &one.datatype));
            Ok(Some(Self {
                file: SwmrFileReader::open_with_locking(path, FileLocking::Disabled)
                    .map_err(failure)?,
                dataset,
                name,
                fields: fields.filter(|field| field.bytes.end <= width).collect(),
                width,
                rows,
                block_rows: (BLOCK_BYTES / width).max(1).next_multiple_of(chunk),
                taken: 0,
                block: Vec::new(),
            }))
        })
    }

    fn read_block(&mut self) -> Result<()> {
        let count = self.block_rows.min(self.rows - self.taken);
        self.block = Vec::new();
        checksums::verify(
            &self.dataset,
            &Slab::of_rows(&[self.rows], self.taken..self.taken + count),
        )?;
        self.block = self
            .file
            .read_slice_raw(self.name, &[self.taken as u64], &[count as u64])
            .map_err(failure)?;
        if self.block.len() == count * self.width {
            Ok(())
        } else {
            Err(Failure::other("a block of rows is cut short"))
        }
    }
}

impl TableRows for CompoundRows {
    fn headings(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.name.clone()).collect()
    }

    fn advance(&mut self) -> Result<bool> {
        if self.taken == self.rows {
            return Ok(false);
        }
        if self.taken.is_multiple_of(self.block_rows) {
            guarded(|| self.read_block())?;
        }
        self.taken += 1;
        Ok(true)
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        let row = &self.block[(self.taken - 1) % self.block_rows * self.width..];
        self.fields[column].cell(row)
    }
}

impl Field {
    fn new(name: &str, offset: u32, datatype: &DatatypeMessage) -> Option<Self> {
        let big_endian = match *datatype {
            DatatypeMessage::FixedPoint { byte_order, .. }
            | DatatypeMessage::FloatingPoint { byte_order, .. } => {
                byte_order == ByteOrder::BigEndian
            }
            DatatypeMessage::FixedString { .. } => false,
            _ => return None,
        };
        let start = offset as usize;
        let bytes = start..start + datatype.element_size() as usize;
        Some(Self { name: name.to_owned(), bytes, kind: types::kind(datatype)?, big_endian })
    }

    fn cell<'a>(&self, row: &'a [u8]) -> Cell<'a> {
        let bytes = &row[self.bytes.clone()];
        if self.kind == Kind::Text {
            return Cell::Text(
                bytes.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii(),
            );
        }
        let mut word = [0; 8];
        word[..bytes.len()].copy_from_slice(bytes);
        if self.big_endian {
            word[..bytes.len()].reverse();
        }
        let bits = u64::from_le_bytes(word);
        Cell::Number(match self.kind {
            Kind::F64 => f64::from_bits(bits),
            Kind::F32 => f32::from_bits(bits as u32).into(),
            Kind::I64 => bits as i64 as f64,
            Kind::I32 => (bits as i32).into(),
            Kind::I16 => (bits as i16).into(),
            Kind::I8 => (bits as i8).into(),
            _ => bits as f64,
        })
    }
}

/// The library may panic on bytes that it did not expect.
fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err(Failure::other("the file is damaged")))
}
