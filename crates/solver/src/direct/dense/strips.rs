//! Strips, and sharing them among threads.

use rayon::prelude::*;

use super::real::Real;

/// The columns of one strip.
pub(in crate::direct) type Strip<R> = [<R as Real>::Column];

/// The columns of an operand that are used in one pass, and the strips that share the pass. Together
/// they fill 370 kB of the second-level cache.
pub(super) const DEPTH: usize = 384;
pub(super) const GROUP: usize = 5;

/// Work below this many flops is left to one thread.
const PARALLEL_FLOPS: usize = 4_000_000;

/// Calls `work` with groups of strips, whatever the threads, and the index of their first. The last
/// come first, as in a triangle they are the longest.
pub(in crate::direct) fn for_each_group<T: Send>(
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
pub(in crate::direct) fn shared<'a, C>(strips: &'a [&mut [C]]) -> Vec<&'a [C]> {
    strips.iter().map(|strip| &**strip).collect()
}

/// Each strip's columns before `column`, and from there on.
pub(in crate::direct) fn split<'a, C>(
    strips: &'a mut [&mut [C]],
    column: usize,
) -> (Vec<&'a mut [C]>, Vec<&'a mut [C]>) {
    strips.iter_mut().map(|strip| strip.split_at_mut(column)).unzip()
}

/// No more than so many columns of each strip.
pub(in crate::direct) fn first_columns<'a, C>(
    strips: &'a mut [&mut [C]],
    most: usize,
) -> Vec<&'a mut [C]> {
    strips.iter_mut().map(|strip| strip.split_at_mut(most.min(strip.len())).0).collect()
}

/// Sets a tile to the transpose of another.
pub(in crate::direct) fn transpose<R: Real>(source: &Strip<R>, target: &mut Strip<R>) {
    for (row, target) in target.iter_mut().enumerate().take(R::STRIP) {
        for (value, column) in target.as_mut().iter_mut().zip(source) {
            *value = column.as_ref()[row];
        }
    }
}

/// Copies the lower half of a diagonal tile to its upper half.
pub(in crate::direct) fn mirror<R: Real>(tile: &mut Strip<R>) {
    for column in 1..tile.len() {
        let (earlier, later) = tile.split_at_mut(column);
        for (value, source) in later[0].as_mut().iter_mut().zip(&*earlier) {
            *value = source.as_ref()[column];
        }
    }
}
