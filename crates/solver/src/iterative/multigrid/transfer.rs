//! Moving values between the caller's vectors and the finest level, and between levels.
//!
//! A coarse cell covers two by two fine ones, of which two are red. After smoothing only red cells
//! have a residual, and only they need a correction: the next sweep overwrites the black.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::level::{BLACK, Fields, Level, RED, first_column, split};
use super::lines::dispatch;
use crate::vector::vectorised;

/// Gathers a line of the solution from both colours.
#[inline(always)]
fn merge<T>(
    level: &Level,
    fields: &Fields,
    (row, layer): (usize, usize),
    line: &mut [T],
    convert: impl Fn(f32) -> T,
) {
    let colours = if first_column(row, RED) == 0 { [RED, BLACK] } else { [BLACK, RED] };
    let start = level.solution_line(row, layer);
    let (even, odd) =
        (&fields.solution[colours[0]][start..], &fields.solution[colours[1]][start..]);
    let (pairs, last) = line.as_chunks_mut::<2>();
    for ((pair, even), odd) in pairs.iter_mut().zip(even).zip(odd) {
        *pair = [convert(*even), convert(*odd)];
    }
    if let [last] = last {
        *last = convert(even[pairs.len()]);
    }
}

pub(super) fn right_slabs<'a>(
    level: &Level,
    fields: &'a mut Fields,
) -> impl IndexedParallelIterator<Item = (usize, (&'a mut [f32], &'a mut [f32]))> {
    let [red, black] = &mut fields.right;
    red.par_chunks_mut(level.slab()).zip(black.par_chunks_mut(level.slab())).enumerate()
}

/// The number of red cells in a row.
#[inline(always)]
fn red_cells(level: &Level, row: usize) -> usize {
    (level.columns + 1 - first_column(row, RED)) / 2
}

pub(super) fn load(level: &Level, r: &[f64], scale: f64, fields: &mut Fields) {
    right_slabs(level, fields).with_min_len(level.rows_per_task()).for_each(
        |(row, (red, black))| {
            vectorised(
                #[inline(always)]
                || {
                    for layer in 0..level.ties.len() {
                        let line =
                            &r[(layer * level.rows + row) * level.columns..][..level.columns];
                        let start = layer * level.width;
                        split(
                            line,
                            row,
                            [&mut red[start..], &mut black[start..]],
                            #[inline(always)]
                            |value| (value * scale) as f32,
                        );
                    }
                },
            );
        },
    );
}

pub(super) fn unload(level: &Level, fields: &Fields, scale: f64, z: &mut [f64]) {
    let lines = z.par_chunks_mut(level.columns).enumerate();
    lines.with_min_len(level.rows_per_task() * level.ties.len()).for_each(|(index, line)| {
        let place = (index % level.rows, index / level.rows);
        vectorised(
            #[inline(always)]
            || {
                merge(
                    level,
                    fields,
                    place,
                    line,
                    #[inline(always)]
                    |value| f64::from(value) * scale,
                )
            },
        );
    });
}

/// Sums the residual into the coarse right-hand side. The red lines were solved with the black at
/// zero, so their residual is the pull of the black.
pub(super) fn restrict(level: &Level, fields: &Fields, coarse: &Level, coarse_fields: &mut Fields) {
    let black = &fields.solution[BLACK][..];
    let slabs = right_slabs(coarse, coarse_fields).with_min_len(level.rows_per_task().div_ceil(2));
    slabs.for_each_init(
        || vec![0.0; level.width],
        |sums, (coarse_row, (coarse_red, coarse_black))| {
            let slabs = [coarse_red, coarse_black];
            dispatch(Restriction { level, black, coarse, coarse_row, slabs, sums });
        },
    );
}

struct Restriction<'a> {
    level: &'a Level,
    black: &'a [f32],
    coarse: &'a Level,
    coarse_row: usize,
    slabs: [&'a mut [f32]; 2],
    sums: &'a mut [f32],
}

impl WithSimd for Restriction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { level, black, coarse, coarse_row, slabs: [coarse_red, coarse_black], sums } =
            self;
        for layer in 0..level.ties.len() {
            sums.fill(0.0);
            // The odd row goes first: it may be a red cell short, and its padding must not count.
            for row in (2 * coarse_row..level.rows.min(2 * coarse_row + 2)).rev() {
                let pull = level.pull(simd, black, (row, layer, RED));
                for (i, sum) in S::as_mut_simd_f32s(sums).0.iter_mut().enumerate() {
                    *sum = pull.plus(simd, i, *sum);
                }
                sums[red_cells(level, row)] = 0.0;
            }
            let start = layer * coarse.width;
            let lines = [&mut coarse_red[start..], &mut coarse_black[start..]];
            split(&sums[..coarse.columns], coarse_row, lines, |sum| sum);
        }
    }
}

/// Adds the coarse solution to the red cells that it covers.
pub(super) fn prolong(level: &Level, fields: &mut Fields, coarse: &Level, coarse_fields: &Fields) {
    level.solution_slabs(&mut fields.solution[RED]).for_each_init(
        || vec![0.0; coarse.columns],
        |correction, (row, u)| {
            vectorised(
                #[inline(always)]
                || {
                    for (layer, line) in u.chunks_exact_mut(level.width).enumerate() {
                        merge(
                            coarse,
                            coarse_fields,
                            (row / 2, layer),
                            correction,
                            #[inline(always)]
                            |value| value,
                        );
                        line[..red_cells(level, row)]
                            .iter_mut()
                            .zip(&*correction)
                            .for_each(|(u, change)| *u += change);
                    }
                },
            );
        },
    );
}
