//! Threaded products with a sparse matrix and its transpose, and of the two.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::error::is_usable;
use crate::vector::CHUNKS_PER_TASK;
use crate::{Error, Matrix};

/// About this many columns, 32 kB of a vector, make a block.
const BLOCK_COLUMNS: usize = 4096;

const MOST_COLUMNS_BY_ROWS: usize = 1 << 18;

const ROWS_PER_TASK: usize = 512;

/// The column indices and the values of one row of a CSR matrix.
#[inline]
pub(crate) fn row(matrix: &Matrix, row: usize) -> (&[u32], &[f64]) {
    let range = matrix.indptr().outer_inds_sz(row);
    (&matrix.indices()[range.clone()], &matrix.data()[range])
}

/// base + BᵀB. Unlike a general sparse sum, it keeps entries that cancel: the pattern must depend
/// only on the patterns given.
pub(crate) fn plus_gram(base: &Matrix, b: &Matrix) -> Matrix {
    let size = base.rows();
    let by_column = b.to_other_storage();
    let share = size.div_ceil(4 * rayon::current_num_threads());
    let parts: Vec<_> = (0..size)
        .into_par_iter()
        .step_by(share)
        .map(|first| {
            let (mut sums, mut last_seen) = (vec![0.0; size], vec![0_u32; size]);
            let (mut lengths, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
            for index in first..size.min(first + share) {
                let start = columns.len();
                let (rows, weights) = row(&by_column, index);
                let terms = rows
                    .iter()
                    .zip(weights)
                    .map(|(&other, &weight)| (row(b, other as usize), weight));
                for ((term_columns, term_values), weight) in terms.chain([(row(base, index), 1.0)])
                {
                    for (&column, value) in term_columns.iter().zip(term_values) {
                        if std::mem::replace(&mut last_seen[column as usize], index as u32 + 1)
                            != index as u32 + 1
                        {
                            columns.push(column);
                        }
                        sums[column as usize] += weight * value;
                    }
                }
                columns[start..].sort_unstable();
                values.extend(
                    columns[start..]
                        .iter()
                        .map(|&column| std::mem::take(&mut sums[column as usize])),
                );
                lengths.push(columns.len() - start);
            }
            (lengths, columns, values)
        })
        .collect();

    let entries = parts.iter().map(|part| part.1.len()).sum();
    let (mut starts, mut columns, mut values) =
        (vec![0], Vec::with_capacity(entries), Vec::with_capacity(entries));
    for part in parts {
        part.0.iter().for_each(|length| starts.push(starts[starts.len() - 1] + length));
        columns.extend(part.1);
        values.extend(part.2);
    }
    Matrix::new((size, size), starts, columns, values)
}

/// Divides by a multiplication that is exact for 32 bits (Lemire, 2019).
#[derive(Clone, Copy)]
pub(crate) struct Divisor(u128);

impl Divisor {
    pub fn new(divisor: u32) -> Self {
        Self(u128::from(u64::MAX / u64::from(divisor)) + 1)
    }

    #[inline]
    pub fn divide(self, value: u32) -> u32 {
        ((u128::from(value) * self.0) >> 64) as u32
    }
}

/// A checked CSR matrix.
#[derive(Clone)]
pub(crate) struct Sparse {
    pub matrix: Matrix,
    /// The number of columns in a block.
    pub block: usize,
    blocks: OnceLock<Vec<Vec<Entry>>>,
}

/// The transposed product scatters entries into one block of columns at a time. The block stays in
/// cache, and one long loop avoids the mispredicted branches of short, uneven columns.
#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    /// From the start of the block.
    column: u32,
    value: f64,
}

impl Sparse {
    /// Blocks are whole multiples of `line` columns.
    pub fn new(name: &str, matrix: Matrix, line: usize) -> Result<Self, Error> {
        if matrix.rows().saturating_add(matrix.cols()) > i32::MAX as usize {
            return Err(Error::Invalid(format!("the {name} has over 2³¹ rows and columns")));
        }
        let matrix = matrix.into_csr();
        if !matrix.data().iter().all(|value| is_usable(*value))
            && let Some((value, (row, column))) =
                matrix.iter().find(|(value, _)| !is_usable(**value))
        {
            return Err(Error::Invalid(format!(
                "entry ({row}, {column}) of the {name} is {value:e}, which is not finite or too large to square"
            )));
        }
        Ok(Self { matrix, block: BLOCK_COLUMNS.next_multiple_of(line), blocks: OnceLock::new() })
    }

    /// A x.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; self.matrix.rows()];
        self.multiply(x, 0.0, &mut y);
        y
    }

    /// y ← A x + keep y.
    pub fn multiply(&self, x: &[f64], keep: f64, y: &mut [f64]) {
        y.par_iter_mut().with_min_len(ROWS_PER_TASK).enumerate().for_each(|(index, y)| {
            let (columns, values) = row(&self.matrix, index);
            let ((columns, last_column), (values, last_value)) =
                (columns.as_chunks::<2>(), values.as_chunks::<2>());
            let mut sums = [keep * *y, 0.0];
            for (columns, values) in columns.iter().zip(values) {
                sums[0] += values[0] * x[columns[0] as usize];
                sums[1] += values[1] * x[columns[1] as usize];
            }
            if let ([column], [value]) = (last_column, last_value) {
                sums[1] += value * x[*column as usize];
            }
            *y = sums[0] + sums[1];
        });
    }

    /// x ← Aᵀ y + keep x.
    pub fn multiply_transposed(&self, y: &[f64], keep: f64, x: &mut [f64]) {
        if self.goes_by_rows() {
            x.iter_mut().for_each(|x| *x *= keep);
            return self.add_column_sums(x, |row, value| value * y[row]);
        }
        self.for_each_block(x, |block, x| {
            if keep != 1.0 {
                x.iter_mut().for_each(|x| *x *= keep);
            }
            self.add_transposed_block(y, block, x);
        });
    }

    /// Adds one block of Aᵀ y to `x`.
    #[inline]
    pub fn add_transposed_block(&self, y: &[f64], block: usize, x: &mut [f64]) {
        for entry in &self.blocks()[block] {
            x[entry.column as usize] += entry.value * y[entry.row as usize];
        }
    }

    /// x_j ← x_j + Σ_i term(i, A_ij).
    pub fn add_column_sums(&self, x: &mut [f64], term: impl Fn(usize, f64) -> f64 + Sync) {
        if self.goes_by_rows() {
            for index in 0..self.matrix.rows() {
                let (columns, values) = row(&self.matrix, index);
                columns
                    .iter()
                    .zip(values)
                    .for_each(|(&j, &value)| x[j as usize] += term(index, value));
            }
            return;
        }
        self.for_each_block(x, |block, x| {
            for entry in &self.blocks()[block] {
                x[entry.column as usize] += term(entry.row as usize, entry.value);
            }
        });
    }

    /// One thread adds the same terms in the same order without blocks, and saves building them. That
    /// pays while the vector fits in its cache.
    pub fn goes_by_rows(&self) -> bool {
        rayon::current_num_threads() == 1 && self.matrix.cols() <= MOST_COLUMNS_BY_ROWS
    }

    fn for_each_block(&self, x: &mut [f64], work: impl Fn(usize, &mut [f64]) + Sync) {
        let blocks = x.par_chunks_mut(self.block).with_min_len(CHUNKS_PER_TASK);
        blocks.enumerate().for_each(|(block, x)| work(block, x));
    }

    fn blocks(&self) -> &[Vec<Entry>] {
        self.blocks.get_or_init(|| {
            let width = self.block as u32;
            let per_block = Divisor::new(width);
            let block_of = |column: u32| per_block.divide(column);
            let mut sizes = vec![0; self.matrix.cols().div_ceil(self.block)];
            self.matrix.indices().iter().for_each(|column| sizes[block_of(*column) as usize] += 1);
            let mut blocks: Vec<Vec<Entry>> = sizes.into_iter().map(Vec::with_capacity).collect();
            for index in 0..self.matrix.rows() {
                let (columns, values) = row(&self.matrix, index);
                for (column, &value) in columns.iter().zip(values) {
                    let block = block_of(*column);
                    blocks[block as usize].push(Entry {
                        row: index as u32,
                        column: column - block * width,
                        value,
                    });
                }
            }
            blocks
        })
    }
}
