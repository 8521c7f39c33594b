//! Gathers a variable's rows into whole chunks, so that each chunk is written once.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::fault::Fault;
use crate::backend::contract::{Failure, Layout, Sink, Slab};
use crate::backend::values::Values;
use crate::netcdf::conventions::check_text;
use crate::netcdf::element::Element;
use crate::netcdf::element::sealed::Encode;

#[derive(Serialize, Deserialize)]
pub(super) struct Rows {
    pub(super) path: String,
    layout: Layout,
    /// Whether the first axis lengthens as rows arrive.
    grows: bool,
    /// The start of a chunk that is not yet full, and the rows that it covers.
    pending: Option<(Range<usize>, Values<'static>)>,
    written: Vec<Range<usize>>,
    /// The least and the greatest value, if they are wanted.
    range: Option<[f64; 2]>,
}

impl Rows {
    pub(super) fn new(path: String, layout: Layout, grows: bool, has_range: bool) -> Self {
        let range = has_range.then_some([f64::INFINITY, f64::NEG_INFINITY]);
        Self { path, layout, grows, pending: None, written: Vec::new(), range }
    }

    /// In the variable's own kind, if it is wanted and there are values.
    pub(super) fn range(&self) -> Option<Values<'static>> {
        let range = self.range.filter(|[least, most]| least <= most)?;
        f64::encode(&range).into_owned().convert(self.layout.kind).ok()
    }

    /// One past the last row written.
    pub(super) fn end(&self) -> usize {
        self.written.last().map_or(0, |rows| rows.end)
    }

    pub(super) fn write<T: Element>(
        &mut self,
        sink: &mut dyn Sink,
        mut row: usize,
        mut values: &[T],
    ) -> Result<(), Fault> {
        let end = self.end_of_slab(row, values.len())?;
        let rows_per_chunk = self.layout.chunk.first().copied().unwrap_or(1);
        while row < end {
            let rows = row..end.min(row.saturating_add(rows_per_chunk - row % rows_per_chunk));
            let (piece, rest) = values.split_at(rows.len() * self.row_len());
            let piece = self.storable(T::encode(piece))?;
            self.range = self.range.map(|range| piece.widen(range, self.layout.fill.as_ref()));
            let fills_chunk = rows.end % rows_per_chunk == 0 || rows.end == self.capacity();
            self.gather(sink, rows.clone(), piece, fills_chunk)?;
            (row, values) = (rows.end, rest);
            self.mark_written(rows);
        }
        Ok(())
    }

    /// Writes what is pending and checks that a first axis of `len` rows has no gaps.
    pub(super) fn finish(&mut self, sink: &mut dyn Sink, len: usize) -> Result<(), Fault> {
        let gap = self.written.first().filter(|rows| rows.start == 0).map_or(0, |rows| rows.end);
        if gap < len && self.row_len() > 0 && self.layout.fill.is_none() {
            return Err(format!("row {gap} of {len} was never written to {}", self.path).into());
        }
        self.flush(sink)?;
        Ok(self.grow_to(sink, len)?)
    }

    fn row_len(&self) -> usize {
        self.layout.shape.iter().skip(1).product()
    }

    fn capacity(&self) -> usize {
        match self.grows {
            true => isize::MAX as usize / self.layout.kind.size() / self.row_len().max(1),
            false => self.layout.shape.first().copied().unwrap_or(1),
        }
    }

    fn end_of_slab(&self, first: usize, count: usize) -> Result<usize, String> {
        let (path, row_len, capacity) = (&self.path, self.row_len(), self.capacity());
        if !count.is_multiple_of(row_len) {
            return Err(format!("{count} values are not whole rows of {row_len} for {path}"));
        }
        let end = first.saturating_add(count / row_len.max(1));
        if end > capacity {
            return Err(format!("rows {first}..{end} lie outside the {capacity} of {path}"));
        }
        Ok(end)
    }

    fn storable<'a>(&self, values: Values<'a>) -> Result<Values<'a>, String> {
        check_text(&values)
            .and_then(|()| values.convert(self.layout.kind))
            .map_err(|detail| format!("{}: {detail}", self.path))
    }

    fn gather(
        &mut self,
        sink: &mut dyn Sink,
        rows: Range<usize>,
        values: Values<'_>,
        fills_chunk: bool,
    ) -> Result<(), Failure> {
        match &mut self.pending {
            Some((held, pending)) if held.end == rows.start => {
                held.end = rows.end;
                pending.extend(values);
            }
            _ => {
                self.flush(sink)?;
                if fills_chunk {
                    return self.store(sink, rows, &values);
                }
                self.pending = Some((rows, values.into_owned()));
            }
        }
        if fills_chunk { self.flush(sink) } else { Ok(()) }
    }

    fn flush(&mut self, sink: &mut dyn Sink) -> Result<(), Failure> {
        self.pending.take().map_or(Ok(()), |(rows, values)| self.store(sink, rows, &values))
    }

    fn store(
        &mut self,
        sink: &mut dyn Sink,
        rows: Range<usize>,
        values: &Values<'_>,
    ) -> Result<(), Failure> {
        self.grow_to(sink, rows.end)?;
        sink.write(&self.path, &Slab::of_rows(&self.layout.shape, rows), values)
    }

    fn grow_to(&mut self, sink: &mut dyn Sink, len: usize) -> Result<(), Failure> {
        if self.grows && len > self.layout.shape[0] {
            self.layout.shape[0] = len;
            sink.resize(&self.path, &self.layout.shape)?;
        }
        Ok(())
    }

    /// Keeps the ranges sorted and merged, so that writing in order needs only one.
    fn mark_written(&mut self, rows: Range<usize>) {
        let first = self.written.partition_point(|other| other.end < rows.start);
        let last = self.written.partition_point(|other| other.start <= rows.end);
        let touching = self.written.drain(first..last);
        let merged = touching.fold(rows, |a, b| a.start.min(b.start)..a.end.max(b.end));
        self.written.insert(first, merged);
    }
}
