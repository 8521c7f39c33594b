//! Dense kernels on faer, shared among threads in tiles that depend only on the sizes.
//!
//! S is diagonal: −1 for the first `negatives` columns and +1 for the rest.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

/// Work below this many flops is one tile.
const PARALLEL_FLOPS: usize = 8_000_000;

/// Blocks up to this size are factored column by column.
const UNBLOCKED: usize = 24;

/// A tile width that gives several tiles, each wide enough to repay packing the other operand.
pub(super) fn tile_width(columns: usize, flops: usize) -> usize {
    if flops < PARALLEL_FLOPS {
        columns.max(1)
    } else {
        (columns / 8).clamp(96, 480).next_multiple_of(24)
    }
}

/// Calls `work` with each tile of columns and the index of its first column.
pub(super) fn for_each_tile(
    matrix: MatMut<'_, f64>,
    width: usize,
    work: impl Fn(usize, MatMut<'_, f64>) + Sync,
) {
    if matrix.ncols() <= width {
        return work(0, matrix);
    }
    let (mut tiles, mut rest) = (Vec::new(), matrix);
    while rest.ncols() > 0 {
        let (taken, tile) = (width.min(rest.ncols()), tiles.len());
        let (left, right) = rest.split_at_col_mut(taken);
        tiles.push((tile * width, left));
        rest = right;
    }
    tiles.into_par_iter().with_max_len(1).for_each(|(first, tile)| work(first, tile));
}

/// One column of a column-major matrix.
#[inline]
pub(super) fn column<'a>(matrix: &'a mut MatMut<'_, f64>, index: usize) -> &'a mut [f64] {
    matrix
        .rb_mut()
        .col_mut(index)
        .try_as_col_major_mut()
        .expect("fronts are column-major")
        .as_slice_mut()
}

pub(super) fn product(
    out: MatMut<'_, f64>,
    accum: Accum,
    scale: f64,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
) {
    if a.ncols() > 0 || accum == Accum::Replace {
        matmul(out, accum, a, b, scale, Par::Seq);
    }
}

/// As [`product`], on and below the diagonal of a matrix that is at least as tall as it is wide.
pub(super) fn lower_product(
    out: MatMut<'_, f64>,
    accum: Accum,
    scale: f64,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
) {
    let width = out.ncols();
    let ((square, below), (a_top, a_below)) = (out.split_at_row_mut(width), a.split_at_row(width));
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(square, lower, accum, a_top, full, b, full, scale, Par::Seq);
    product(below, accum, scale, a_below, b);
}

/// The lower triangle of `out` becomes, or is added, −L S Lᵀ.
pub(super) fn downdate(out: MatMut<'_, f64>, accum: Accum, l: MatRef<'_, f64>, negatives: usize) {
    let size = out.nrows();
    let (negative, positive) = l.split_at_col(negatives);
    for_each_tile(out, tile_width(size, size * size * l.ncols()), |first, tile| {
        let (mut tile, mut accum) = (tile.subrows_mut(first, size - first), accum);
        for (part, scale) in
            [(negative, 1.0), (positive, -1.0)].into_iter().filter(|(part, _)| part.ncols() > 0)
        {
            let across = part.subrows(first, tile.ncols()).transpose();
            lower_product(tile.rb_mut(), accum, scale, part.subrows(first, size - first), across);
            accum = Accum::Add;
        }
    });
}

/// below ← below L⁻ᵀ S, for the lower triangle L.
pub(super) fn divide(below: MatMut<'_, f64>, l: MatRef<'_, f64>, negatives: usize) {
    let rows = below.nrows();
    for_each_tile(
        below.transpose_mut(),
        tile_width(rows, rows * l.nrows() * l.nrows()),
        |_, mut tile| {
            solve_lower_triangular_in_place(l, tile.rb_mut(), Par::Seq);
            let mut tile = tile.transpose_mut();
            (0..negatives)
                .for_each(|j| column(&mut tile, j).iter_mut().for_each(|value| *value = -*value));
        },
    );
}

/// Factors a symmetric block as L S Lᵀ in place. Fails with the first column whose pivot, times
/// its sign, is not above its entry in `floors`.
pub(super) fn factor(
    mut block: MatMut<'_, f64>,
    negatives: usize,
    floors: &[f64],
) -> Result<(), usize> {
    let size = block.nrows();
    if size > UNBLOCKED {
        let half = (size / 2).next_multiple_of(8);
        let (mut top, _, mut below, mut rest) = block.split_at_mut(half, half);
        factor(top.rb_mut(), negatives.min(half), floors)?;
        divide(below.rb_mut(), top.rb(), negatives.min(half));
        downdate(rest.rb_mut(), Accum::Add, below.rb(), negatives.min(half));
        return factor(rest, negatives.saturating_sub(half), &floors[half..]).map_err(|j| half + j);
    }
    for (j, floor) in floors.iter().enumerate().take(size) {
        let (mut done, mut later) = block.rb_mut().split_at_col_mut(j + 1);
        let l = &mut column(&mut done, j)[j..];
        let sign = if j < negatives { -1.0 } else { 1.0 };
        let pivot = sign * l[0];
        if pivot <= *floor || !pivot.is_finite() {
            return Err(j);
        }
        let scale = sign / pivot.sqrt();
        l.iter_mut().for_each(|value| *value *= scale);
        for k in 1..l.len() {
            let weight = sign * l[k];
            column(&mut later, k - 1)[j + k..]
                .iter_mut()
                .zip(&l[k..])
                .for_each(|(value, l)| *value -= weight * l);
        }
    }
    Ok(())
}

/// out ← L⁻¹ for the lower triangle L, with zeros above the diagonal.
pub(super) fn invert_lower(out: MatMut<'_, f64>, l: MatRef<'_, f64>) {
    let size = l.nrows();
    for_each_tile(out, tile_width(size, size * size * size), |first, mut tile| {
        for j in 0..tile.ncols() {
            let unit = column(&mut tile, j);
            unit.fill(0.0);
            unit[first + j] = 1.0;
        }
        solve_lower_triangular_in_place(
            l.get(first.., first..),
            tile.subrows_mut(first, size - first),
            Par::Seq,
        );
    });
}

/// out ← scale A B, where A is symmetric and only its lower triangle is given. The upper halves of
/// A's diagonal tiles are filled in on the way.
pub(super) fn symmetric_product(
    out: MatMut<'_, f64>,
    scale: f64,
    mut a: MatMut<'_, f64>,
    b: MatRef<'_, f64>,
) {
    let size = a.nrows();
    let width = tile_width(size, 2 * size * size * b.ncols());
    for_each_tile(a.rb_mut(), width, |first, tile| {
        let size = tile.ncols();
        mirror(tile.subrows_mut(first, size));
    });
    for_each_tile(out.transpose_mut(), width, |first, tile| {
        let mut tile = tile.transpose_mut();
        let (a, end) = (a.rb(), first + tile.nrows());
        product(tile.rb_mut(), Accum::Replace, scale, a.get(first..end, ..end), b.get(..end, ..));
        product(tile, Accum::Add, scale, a.get(end.., first..end).transpose(), b.get(end.., ..));
    });
}

/// Copies the lower triangle to the upper, a cache line of columns at a time.
fn mirror(mut square: MatMut<'_, f64>) {
    let size = square.nrows();
    for first in (0..size).step_by(8) {
        let end = size.min(first + 8);
        let (source, mut target) = square.rb_mut().split_at_col_mut(end);
        let lines: [&[f64]; 8] = std::array::from_fn(|k| {
            source
                .rb()
                .col((first + k).min(end - 1))
                .try_as_col_major()
                .expect("fronts are column-major")
                .as_slice()
        });
        for j in end..size {
            let row = &mut column(&mut target, j - end)[first..first + 8];
            row.iter_mut().zip(lines).for_each(|(value, line)| *value = line[j]);
        }
        for (i, j) in (first..end).flat_map(|j| (first..j).map(move |i| (i, j))) {
            square[(i, j)] = square[(j, i)];
        }
    }
}
