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

/// The entries of a row, with `offset` added to their columns.
pub(super) fn entries(
    matrix: &Matrix,
    row: usize,
    offset: usize,
) -> impl Iterator<Item = (usize, f64)> {
    let range = matrix.indptr().outer_inds_sz(row);
    let pairs = matrix.indices()[range.clone()].iter().zip(&matrix.data()[range]);
    pairs.map(move |(&column, &value)| (column as usize + offset, value))
}

/// The columns to which `place` gives a new number, which must keep their order.
pub(super) fn renumbered(
    matrix: &Matrix,
    columns: usize,
    place: impl Fn(usize) -> Option<usize>,
) -> Matrix {
    let mut writer = RowWriter::new();
    for row in 0..matrix.rows() {
        writer.push_row(
            entries(matrix, row, 0).filter_map(|(column, value)| Some((place(column)?, value))),
        );
    }
    writer.finish(columns)
}

/// Matrices of as many rows, side by side.
pub(super) fn side_by_side(parts: &[Matrix]) -> Matrix {
    let offsets = offsets(parts);
    let mut writer = RowWriter::new();
    for row in 0..parts[0].rows() {
        writer.push_row(
            parts.iter().zip(&offsets).flat_map(|(part, &offset)| entries(part, row, offset)),
        );
    }
    writer.finish(offsets[parts.len()])
}

pub(super) fn block_diagonal(parts: &[Matrix]) -> Matrix {
    let offsets = offsets(parts);
    let mut writer = RowWriter::new();
    for (part, &offset) in parts.iter().zip(&offsets) {
        (0..part.rows()).for_each(|row| writer.push_row(entries(part, row, offset)));
    }
    writer.finish(offsets[parts.len()])
}

/// The first column of each part, and then the number of all.
fn offsets(parts: &[Matrix]) -> Vec<usize> {
    let mut offsets = vec![0];
    parts.iter().for_each(|part| offsets.push(offsets[offsets.len() - 1] + part.cols()));
    offsets
}
