//! One grid of the hierarchy, and how its values are laid out.
//!
//! Each colour has its own array, ordered (row, layer, column / 2), so that every loop runs over
//! contiguous values. A line is padded with zeros to whole vectors, and a *slab*, one row's lines,
//! of zeros lies on either side of a solution. Edges then need no special case.

use pulp::Simd;
use rayon::prelude::*;
use tectomo_regularization::Stencil;

use super::lines::{LANES, Pull, line};
use crate::buffer::Buffer;

/// The cells whose row plus column is even.
pub(super) const RED: usize = 0;
pub(super) const BLACK: usize = 1;

/// Fewer values than this are not worth another thread.
const VALUES_PER_TASK: usize = 6000;

/// The ties of a cell in one layer to its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Ties<T> {
    pub east: T,
    pub north: T,
    pub up: T,
}

pub(super) struct Level {
    pub rows: usize,
    pub columns: usize,
    /// The length of a padded line.
    pub width: usize,
    pub ties: Vec<Ties<f32>>,
    /// Of each vertical line's tridiagonal matrix; zero in the padding.
    pub inverse_pivots: [Buffer<f32>; 2],
}

pub(super) struct Fields {
    pub right: [Buffer<f32>; 2],
    pub solution: [Buffer<f32>; 2],
}

impl Fields {
    pub fn new(level: &Level) -> Self {
        let pair = |slabs: usize| [RED, BLACK].map(|_| Buffer::zeroed(slabs * level.slab()));
        Self { right: pair(level.rows), solution: pair(level.rows + 2) }
    }
}

/// The first column of a colour in a row.
#[inline(always)]
pub(super) fn first_column(row: usize, colour: usize) -> usize {
    (row + colour) & 1
}

/// Deals a line's values out to the red and the black line.
#[inline(always)]
pub(super) fn split<T: Copy>(
    line: &[T],
    row: usize,
    [red, black]: [&mut [f32]; 2],
    convert: impl Fn(T) -> f32,
) {
    let (even, odd) = if first_column(row, RED) == 0 { (red, black) } else { (black, red) };
    let (pairs, last) = line.as_chunks::<2>();
    for ((pair, even), odd) in pairs.iter().zip(even.iter_mut()).zip(odd) {
        (*even, *odd) = (convert(pair[0]), convert(pair[1]));
    }
    if let [last] = last {
        even[pairs.len()] = convert(*last);
    }
}

impl Level {
    /// All levels for RᵀR + diag(`diagonal`), and the scale that was divided out of them.
    pub fn hierarchy(stencil: &Stencil, mut diagonal: Vec<f64>) -> (Vec<Self>, f64) {
        let [_, mut rows, mut columns] = stencil.shape();
        let layers = stencil.layers();
        let scale = layers
            .iter()
            .map(|layer| layer.horizontal.max(layer.upward).powi(2))
            .fold(0.0, f64::max);
        diagonal.par_chunks_mut(rows * columns).zip(layers).for_each(|(cells, layer)| {
            cells.iter_mut().for_each(|entry| *entry = (*entry + layer.damping.powi(2)) / scale);
        });
        let mut ties: Vec<Ties<f64>> = (layers.iter())
            .map(|layer| (layer.horizontal.powi(2) / scale, layer.upward.powi(2) / scale))
            .map(|(across, up)| Ties { east: across, north: across, up })
            .collect();

        let mut levels = vec![Self::new(rows, columns, &ties, &diagonal)];
        while rows * columns > 1 {
            let (coarse_rows, coarse_columns) = (rows.div_ceil(2), columns.div_ceil(2));
            let mut sums = vec![0.0; layers.len() * coarse_rows * coarse_columns];
            for (line, cells) in diagonal.chunks(columns).enumerate() {
                let sums =
                    &mut sums[(line / rows * coarse_rows + line % rows / 2) * coarse_columns..];
                sums.iter_mut()
                    .zip(cells.chunks(2))
                    .for_each(|(sum, pair)| *sum += pair.iter().sum::<f64>());
            }
            // A tie is the area of the shared face over the distance between the centres.
            let (longer, wider) =
                (rows as f64 / coarse_rows as f64, columns as f64 / coarse_columns as f64);
            for Ties { east, north, up } in &mut ties {
                (*east, *north, *up) =
                    (*east * longer / wider, *north * wider / longer, *up * longer * wider);
            }
            (rows, columns, diagonal) = (coarse_rows, coarse_columns, sums);
            levels.push(Self::new(rows, columns, &ties, &diagonal));
        }
        (levels, scale)
    }

    fn new(rows: usize, columns: usize, ties: &[Ties<f64>], diagonal: &[f64]) -> Self {
        let width = (columns.div_ceil(2) + 1).next_multiple_of(LANES);
        let slab = width * ties.len();
        let neighbours = |index: usize, count: usize| {
            f64::from(u8::from(index > 0) + u8::from(index + 1 < count))
        };
        let eastward: Vec<f64> = (0..columns).map(|column| neighbours(column, columns)).collect();
        let mut inverse_pivots = [RED, BLACK].map(|_| Buffer::zeroed(rows * slab));
        let [red, black] = &mut inverse_pivots;
        let slabs = red.par_chunks_mut(slab).zip(black.par_chunks_mut(slab)).enumerate();
        slabs.with_min_len(VALUES_PER_TASK.div_ceil(slab)).for_each(|(row, (red, black))| {
            let (mut carried, mut inverses) = (vec![0.0; columns], vec![0.0; columns]);
            for (layer, tie) in ties.iter().enumerate() {
                let own = &diagonal[(layer * rows + row) * columns..][..columns];
                let northward = tie.north * neighbours(row, rows);
                // A pivot is its upward tie plus an excess; carrying the excess avoids cancellation.
                for i in 0..columns {
                    let excess = carried[i] + own[i] + northward + tie.east * eastward[i];
                    inverses[i] = 1.0 / (excess + tie.up);
                    carried[i] = excess * tie.up * inverses[i];
                }
                split(
                    &inverses,
                    row,
                    [&mut red[layer * width..], &mut black[layer * width..]],
                    |value| value as f32,
                );
            }
        });
        let ties = ties
            .iter()
            .map(|tie| Ties { east: tie.east as f32, north: tie.north as f32, up: tie.up as f32 })
            .collect();
        Self { rows, columns, width, ties, inverse_pivots }
    }

    /// The values of one colour in one row.
    #[inline(always)]
    pub fn slab(&self) -> usize {
        self.width * self.ties.len()
    }

    pub fn rows_per_task(&self) -> usize {
        VALUES_PER_TASK.div_ceil(self.slab())
    }

    /// Where a line starts in a padded solution.
    #[inline(always)]
    pub fn solution_line(&self, row: usize, layer: usize) -> usize {
        (row + 1) * self.slab() + layer * self.width
    }

    /// The slabs of a solution, without its padding.
    pub fn solution_slabs<'a>(
        &self,
        solution: &'a mut [f32],
    ) -> impl IndexedParallelIterator<Item = (usize, &'a mut [f32])> {
        let inner = &mut solution[self.slab()..][..self.rows * self.slab()];
        inner.par_chunks_mut(self.slab()).enumerate().with_min_len(self.rows_per_task())
    }

    /// The pull of the horizontal neighbours, whose values are `other`, on one line.
    #[inline(always)]
    pub fn pull<'a, S: Simd>(
        &self,
        simd: S,
        other: &'a [f32],
        (row, layer, colour): (usize, usize, usize),
    ) -> Pull<'a, S> {
        let (start, tie) = (self.solution_line(row, layer), self.ties[layer]);
        let west = start + first_column(row, colour) - 1;
        let at = |start: usize| line::<S>(other, start, self.width);
        Pull {
            neighbours: [at(west), at(west + 1), at(start - self.slab()), at(start + self.slab())],
            ties: [simd.splat_f32s(tie.east), simd.splat_f32s(tie.north)],
        }
    }
}
