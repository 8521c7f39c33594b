//! Dense arithmetic on matrices that are stored in *strips*.
//!
//! A strip holds a few rows, three of the widest vectors, one column after another. That is the
//! form into which a library's matrix product first copies its operands. Fronts stay in it from
//! assembly to substitution, so nothing is copied, and a symmetric one takes half of the room.
//!
//! The last strip of a matrix has idle rows, and a diagonal tile an idle upper half. In a panel of
//! L they are zero. Elsewhere they hold stale values, which never reach an entry that counts.
//!
//! S is diagonal: −1 for the first `negatives` columns and +1 for the rest. Each entry is summed in
//! an order that depends only on the sizes, whichever thread works on it.

mod kernel;
mod product;
mod real;
mod triangular;
pub(super) mod vectors;

use rayon::prelude::*;

pub(super) use self::product::{Product, Stored};
pub(super) use self::real::Real;
pub(super) use self::triangular::{divide, factor};

/// The columns of one strip.
pub(super) type Strip<R> = [<R as Real>::Column];

/// The columns of an operand that are used in one pass, and the strips that share the pass. Together
/// they fill 370 kB of the second-level cache.
const DEPTH: usize = 384;
const GROUP: usize = 5;

/// Work below this many flops is left to one thread.
const PARALLEL_FLOPS: usize = 4_000_000;

/// Calls `work` with groups of strips, whatever the threads, and the index of their first. The last
/// come first, as in a triangle they are the longest.
pub(super) fn for_each_group<T: Send>(
    strips: &mut [T],
    flops: usize,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    if flops < PARALLEL_FLOPS {
        let groups = strips.chunks_mut(GROUP).enumerate();
        return groups.for_each(|(index, group)| work(index * GROUP, group));
    }
    let size = (strips.len() / 12).clamp(1, GROUP);
    let groups = strips.chunks_mut(size).enumerate().rev();
    groups.par_bridge().for_each(|(index, group)| work(index * size, group));
}

/// The same strips, to be read.
pub(super) fn shared<'a, C>(strips: &'a [&mut [C]]) -> Vec<&'a [C]> {
    strips.iter().map(|strip| &**strip).collect()
}

/// Each strip's columns before `column`, and from there on.
pub(super) fn split<'a, C>(
    strips: &'a mut [&mut [C]],
    column: usize,
) -> (Vec<&'a mut [C]>, Vec<&'a mut [C]>) {
    strips.iter_mut().map(|strip| strip.split_at_mut(column)).unzip()
}

/// No more than so many columns of each strip.
pub(super) fn first_columns<'a, C>(strips: &'a mut [&mut [C]], most: usize) -> Vec<&'a mut [C]> {
    strips.iter_mut().map(|strip| strip.split_at_mut(most.min(strip.len())).0).collect()
}

/// Sets a tile to the transpose of another.
pub(super) fn transpose<R: Real>(source: &Strip<R>, target: &mut Strip<R>) {
    for (row, target) in target.iter_mut().enumerate().take(R::STRIP) {
        for (value, column) in target.as_mut().iter_mut().zip(source) {
            *value = column.as_ref()[row];
        }
    }
}

/// Copies the lower half of a diagonal tile to its upper half.
pub(super) fn mirror<R: Real>(tile: &mut Strip<R>) {
    for column in 1..tile.len() {
        let (earlier, later) = tile.split_at_mut(column);
        for (value, source) in later[0].as_mut().iter_mut().zip(&*earlier) {
            *value = source.as_ref()[column];
        }
    }
}
