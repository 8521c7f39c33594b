//! A dataset's values, cut into chunks. A chunk is some whole rows, or a run of values within one.

use std::collections::BTreeMap;

use rust_hdf5::FilterPipeline;
use rust_hdf5::format::messages::filter::{apply_filters, reverse_filters};
use serde::{Deserialize, Serialize};

use super::space::Space;
use crate::backend::contract::{DEFLATE_LEVEL, Failure, Layout, Result};
use crate::backend::kind::Kind;
use crate::backend::pure::checksums::fletcher32;
use crate::backend::values::Values;

#[derive(Serialize, Deserialize)]
pub(super) struct Dataset {
    pub layout: Layout,
    pub is_unlimited: Vec<bool>,
    /// By their number in C order.
    pub chunks: BTreeMap<usize, Chunk>,
    /// The chunks whose last row has not come yet, as far as they are written; and a scalar's value.
    pub open: BTreeMap<usize, Vec<u8>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Chunk {
    pub address: u64,
    pub bytes: u32,
}

impl Dataset {
    pub fn new(layout: Layout) -> Self {
        let is_unlimited = layout.shape.iter().map(|&length| length == 0).collect();
        Self { layout, is_unlimited, chunks: BTreeMap::new(), open: BTreeMap::new() }
    }

    pub fn filters(&self) -> FilterPipeline {
        let Layout { kind, compress, .. } = self.layout;
        let mut pipeline = FilterPipeline::none();
        if kind != Kind::Text && !self.layout.shape.is_empty() {
            if compress {
                pipeline =
                    FilterPipeline::shuffle_deflate(kind.size() as u32, DEFLATE_LEVEL.into());
            }
            pipeline.filters.push(fletcher32());
        }
        pipeline
    }

    /// Takes whole rows from `first` on.
    pub fn write(&mut self, space: &mut Space, first: usize, mut bytes: &[u8]) -> Result<()> {
        let Layout { shape, chunk, kind, .. } = &self.layout;
        let bytes_from = |axis: usize| kind.size() * shape.iter().skip(axis).product::<usize>();
        let (row, whole) = (bytes_from(1), self.chunk_bytes());
        if let Some(cut) = (1..shape.len()).rfind(|&axis| chunk[axis] < shape[axis]) {
            let run = bytes_from(cut);
            let pieces = bytes.chunks(run).flat_map(|run| run.chunks(whole));
            let numbers = first * (row / run) * run.div_ceil(whole)..;
            return numbers
                .zip(pieces)
                .try_for_each(|(number, piece)| self.store(space, number, piece));
        }
        let mut position = first * row;
        while !bytes.is_empty() {
            let (number, start) = (position / whole, position % whole);
            let piece;
            (piece, bytes) = bytes.split_at(bytes.len().min(whole - start));
            position += piece.len();
            if piece.len() == whole && !self.layout.shape.is_empty() {
                self.open.remove(&number);
                self.store(space, number, piece)?;
            } else {
                self.patch(space, number, start, piece)?;
            }
        }
        Ok(())
    }

    fn patch(
        &mut self,
        space: &mut Space,
        number: usize,
        start: usize,
        piece: &[u8],
    ) -> Result<()> {
        let mut values = match self.chunks.remove(&number) {
            Some(Chunk { address, bytes }) => {
                reverse_filters(&self.filters(), &space.read(address, bytes as usize)?)
                    .map_err(Failure::other)?
            }
            None => self.open.remove(&number).unwrap_or_default(),
        };
        let end = start + piece.len();
        self.pad(&mut values, end);
        values[start..end].copy_from_slice(piece);
        if end == self.chunk_bytes() && !self.layout.shape.is_empty() {
            return self.store(space, number, &values);
        }
        self.open.insert(number, values);
        Ok(())
    }

    /// Stores the chunks that are still open. A dataset within one chunk gets a chunk of its own size.
    pub fn close(&mut self, space: &mut Space) -> Result<()> {
        let Some(&rows) = self.layout.shape.first() else { return Ok(()) };
        if self.chunks.is_empty() {
            self.layout.chunk[0] = self.layout.chunk[0].min(rows.max(1));
        }
        for (number, mut values) in std::mem::take(&mut self.open) {
            values.truncate(self.chunk_bytes());
            self.store(space, number, &values)?;
        }
        Ok(())
    }

    fn store(&mut self, space: &mut Space, number: usize, values: &[u8]) -> Result<()> {
        if values.len() < self.chunk_bytes() {
            let mut padded = values.to_vec();
            self.pad(&mut padded, self.chunk_bytes());
            return self.store(space, number, &padded);
        }
        let stored = apply_filters(&self.filters(), values).map_err(Failure::other)?;
        let bytes = stored.len().try_into().map_err(Failure::other)?;
        self.chunks.insert(number, Chunk { address: space.append(&stored)?, bytes });
        Ok(())
    }

    /// Lengthens some values to so many bytes with the fill value.
    pub fn pad(&self, values: &mut Vec<u8>, bytes: usize) {
        let fill = match &self.layout.fill {
            Some(Values::Numbers(_, fill)) => &fill[..],
            _ => &[0],
        };
        values.extend(fill.iter().cycle().take(bytes.saturating_sub(values.len())));
    }

    pub fn chunk_bytes(&self) -> usize {
        self.layout.kind.size() * self.layout.chunk.iter().product::<usize>()
    }
}
