//! Sparse matrices put together from parts.

use tectomo_solver::Matrix;

/// Rows that are added one entry at a time, each in the order of its columns.
pub(super) struct RowWriter {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl RowWriter {
    pub fn new() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
    }

    pub fn finish(self, columns: usize) -> Matrix {
        Matrix::new((self.starts.len() - 1, columns), self.starts, self.columns, self.values)
    }
}

/// The columns and values of a row.
pub(super) fn entries(matrix: &Matrix, row: usize) -> impl Iterator<Item = (usize, f64)> {
    let range = matrix.indptr().outer_inds_sz(row);
    let pairs = matrix.indices()[range.clone()].iter().zip(&matrix.data()[range]);
    pairs.map(|(&column, &value)| (column as usize, value))
}

/// The columns to which `place` gives a new number.
pub(super) fn renumbered(
    matrix: &Matrix,
    columns: usize,
    place: impl Fn(usize) -> Option<usize>,
) -> Matrix {
    let (mut writer, mut kept) = (RowWriter::new(), Vec::new());
    for row in 0..matrix.rows() {
        kept.extend(
            entries(matrix, row).filter_map(|(column, value)| Some((place(column)?, value))),
        );
        kept.sort_by_key(|entry| entry.0);
        writer.push_row(kept.drain(..));
    }
    writer.finish(columns)
}

/// sprs's `bmat` would need a zero matrix for every pair of blocks.
pub(super) fn block_diagonal(blocks: &[Matrix]) -> Matrix {
    let (mut writer, mut offset) = (RowWriter::new(), 0);
    for block in blocks {
        for row in 0..block.rows() {
            writer.push_row(entries(block, row).map(|(column, value)| (offset + column, value)));
        }
        offset += block.cols();
    }
    writer.finish(offset)
}
