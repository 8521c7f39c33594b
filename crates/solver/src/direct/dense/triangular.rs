//! The factorisation L S Lᵀ of a block, and division by L.
//!
//! L's diagonal is stored as its reciprocal.

use std::ops::Range;

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::kernel::{COLUMNS, Right, Tile};
use super::product::Product;
use super::real::Real;
use super::strips::{Strip, first_columns, for_each_group, shared, split};
use crate::vector::vectorised;

/// Columns are taken this many at a time. One thread factors a block's own square.
const BLOCK: usize = 192;

/// Factors the lower half of a symmetric block in place. Fails with the first column whose pivot,
/// times its sign, is not above its entry in `floors`.
pub(in crate::direct) fn factor<R: Real>(
    strips: &mut [&mut Strip<R>],
    negatives: usize,
    floors: &[R],
) -> Result<(), usize> {
    let size = floors.len();
    for start in (0..size).step_by(BLOCK) {
        let (rows, width) = (size - start, BLOCK.min(size - start));
        let (done, mut rest) = split(&mut strips[start / R::STRIP..], start);
        let mut block = first_columns(&mut rest, width);
        let done = shared(&done);
        let update = Product::<R> {
            negatives,
            is_lower: true,
            ..Product::subtracted(&done, &done, [rows, start])
        };
        for_each_group(&mut block, 2 * rows * width * start, |first, group| {
            update.compute(first, group);
        });

        let negatives = negatives.saturating_sub(start);
        let (square, below) = block.split_at_mut(width.div_ceil(R::STRIP));
        factor_square(square, negatives, &floors[start..start + width]).map_err(|j| start + j)?;
        let square = shared(square);
        for_each_group(below, (rows - width) * width * width, |_, group| {
            for strip in group {
                divide_strip::<R>(strip, R::STRIP, &square, negatives, 0..width);
            }
        });
    }
    Ok(())
}

/// X ← X L⁻ᵀ S, for some strips of X that have `rows` rows and are zero before the column `from`.
pub(in crate::direct) fn divide<R: Real>(
    strips: &mut [&mut Strip<R>],
    rows: usize,
    l: &[&Strip<R>],
    negatives: usize,
    from: usize,
) {
    let size = l.last().map_or(0, |strip| strip.len());
    for start in (from..size).step_by(BLOCK) {
        let width = BLOCK.min(size - start);
        let l = &l[start / R::STRIP..][..width.div_ceil(R::STRIP)];
        let (done, mut rest) = split(strips, start);
        let mut block = first_columns(&mut rest, width);
        let done: Vec<_> = done.iter().map(|strip| &strip[from..]).collect();
        let (across, square): (Vec<_>, Vec<_>) =
            l.iter().map(|strip| strip[from..].split_at(start - from)).unzip();
        let update = Product::<R> {
            negatives: negatives.saturating_sub(from),
            ..Product::subtracted(&done, &across, [rows, start - from])
        };
        update.compute(0, &mut block);
        for (index, strip) in block.into_iter().enumerate() {
            let rows = R::STRIP.min(rows - index * R::STRIP);
            divide_strip::<R>(strip, rows, &square, negatives.saturating_sub(start), 0..width);
        }
    }
}

/// As [`factor`], strip after strip on one thread.
fn factor_square<R: Real>(
    strips: &mut [&mut Strip<R>],
    negatives: usize,
    floors: &[R],
) -> Result<(), usize> {
    for index in 0..strips.len() {
        let (above, [strip, ..]) = strips.split_at_mut(index) else { break };
        let first = index * R::STRIP;
        let rows = strip.len() - first;
        divide_strip::<R>(strip, rows, &shared(above), negatives, 0..first);
        for start in (first..strip.len()).step_by(COLUMNS) {
            let (done, rest) = strip.split_at_mut(start);
            let count = COLUMNS.min(rest.len());
            let group = &mut rest[..count];
            subtract_earlier::<R>(group, rows, done, done, negatives);
            vectorised(
                #[inline(always)]
                || factor_group(group, start, negatives, floors),
            )?;
        }
    }
    Ok(())
}

/// Factors a few columns of a diagonal tile, the first of which is column `start` of the block.
#[inline(always)]
fn factor_group<R: Real>(
    group: &mut Strip<R>,
    start: usize,
    negatives: usize,
    floors: &[R],
) -> Result<(), usize> {
    for j in start..start + group.len() {
        let (row, sign) = (j % R::STRIP, sign::<R>(j, negatives));
        let (done, later) = group.split_at_mut(j - start + 1);
        let own = &mut done[j - start];
        let pivot = sign * own.as_ref()[row];
        if pivot <= floors[j] || !pivot.is_finite() {
            return Err(j);
        }
        let reciprocal = pivot.sqrt().recip();
        scale(own, sign * reciprocal);
        for (column, &l) in later.iter_mut().zip(&own.as_ref()[row + 1..]) {
            subtract(column, own, sign * l);
        }
        own.as_mut()[..row].fill(R::zero());
        own.as_mut()[row] = reciprocal;
    }
    Ok(())
}

/// As [`divide`], for some `columns` of one strip.
fn divide_strip<R: Real>(
    strip: &mut Strip<R>,
    rows: usize,
    l: &[&Strip<R>],
    negatives: usize,
    columns: Range<usize>,
) {
    for start in columns.clone().step_by(COLUMNS) {
        let (done, rest) = strip[..columns.end].split_at_mut(start);
        let count = COLUMNS.min(rest.len());
        let (group, l) = (&mut rest[..count], l[start / R::STRIP]);
        subtract_earlier::<R>(group, rows, done, l, negatives);
        Arch::new().dispatch(GroupDivision::<R> { group, l: &l[start..], start, negatives });
    }
}

/// The division of a few columns by their own corner of L, in registers.
struct GroupDivision<'a, R: Real> {
    group: &'a mut Strip<R>,
    l: &'a Strip<R>,
    start: usize,
    negatives: usize,
}

impl<R: Real> WithSimd for GroupDivision<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { group, l, start, negatives } = self;
        let mut weights = [[R::zero(); COLUMNS]; COLUMNS];
        for (k, (weights, l)) in weights.iter_mut().zip(l).enumerate() {
            let sign = sign::<R>(start + k, negatives);
            for (weight, &l) in weights.iter_mut().zip(&l.as_ref()[start % R::STRIP..][..COLUMNS]) {
                *weight = -sign * l;
            }
        }
        for index in 0..R::vectors::<S>() {
            let mut solved = [Zeroable::zeroed(); COLUMNS];
            for j in 0..COLUMNS {
                let Some(column) = group.get_mut(j) else { break };
                let mut own = R::vector::<S>(column, index);
                for k in 0..j {
                    own = R::multiply_add(simd, [R::splat(simd, weights[k][j]), solved[k], own]);
                }
                let scale = R::splat(simd, -weights[j][j]);
                solved[j] = R::multiply_add(simd, [scale, own, Zeroable::zeroed()]);
                R::set_vector::<S>(column, index, solved[j]);
            }
        }
    }
}

/// Takes from a group of columns what those `done` before it contribute. `l` is the strip of L that
/// has the group's rows.
fn subtract_earlier<R: Real>(
    group: &mut Strip<R>,
    rows: usize,
    done: &Strip<R>,
    l: &Strip<R>,
    negatives: usize,
) {
    let b = Right::<R> {
        plain: &l[..done.len()],
        next: l,
        first_row: done.len() % R::STRIP,
        negatives: negatives.min(done.len()),
        transposed: &[],
        first_column: 0,
    };
    Tile { out: group, rows, is_diagonal: false, a: done, b, weight: -R::one(), keep: true }
        .compute();
}

#[inline(always)]
fn sign<R: Real>(column: usize, negatives: usize) -> R {
    if column < negatives { -R::one() } else { R::one() }
}

#[inline(always)]
fn scale<R: Real>(column: &mut R::Column, factor: R) {
    column.as_mut().iter_mut().for_each(|value| *value *= factor);
}

#[inline(always)]
fn subtract<R: Real>(column: &mut R::Column, other: &R::Column, weight: R) {
    for (value, &other) in column.as_mut().iter_mut().zip(other.as_ref()) {
        *value -= weight * other;
    }
}
