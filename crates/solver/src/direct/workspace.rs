//! The dense squares passed along the tree: their reuse, and the memory that they take.

use std::sync::{Mutex, PoisonError};

use faer::MatMut;

use super::symbolic::Symbolic;
use crate::buffer::Buffer;

/// Squares of more values are not kept for reuse, and their unused upper half is never touched.
const LARGEST_POOLED: usize = 4 << 20;

/// Values kept for reuse, at most.
const POOL_LIMIT: usize = 16 << 20;

/// Sibling subtrees run side by side only while all threads together would hold fewer values than
/// this. Above, the fronts are large enough to keep every thread busy within one.
const CONCURRENT_LIMIT: usize = 96 << 20;

/// A square matrix of which only the lower triangle means anything. It starts with stale values.
pub(super) struct Square {
    values: Buffer<f64>,
    size: usize,
}

impl Square {
    pub fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(
            &mut self.values[..self.size * self.size],
            self.size,
            self.size,
        )
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.size..][..self.size]
    }
}

/// Spare buffers by size class. Fresh pages from the system would cost more than the arithmetic
/// of a small front.
#[derive(Default)]
pub(super) struct Pool(Mutex<(Vec<Vec<Buffer<f64>>>, usize)>);

impl Pool {
    /// A buffer of at least `length` stale values.
    pub fn take(&self, length: usize) -> Buffer<f64> {
        if length > LARGEST_POOLED {
            return Buffer::sparsely_used(length);
        }
        let capacity = length.next_power_of_two();
        let (classes, held) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = classes.get_mut(capacity.ilog2() as usize).and_then(Vec::pop);
        *held -= spare.as_ref().map_or(0, |spare| spare.len());
        spare.unwrap_or_else(|| Buffer::zeroed(capacity))
    }

    pub fn give(&self, buffer: Buffer<f64>) {
        let (classes, held) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if buffer.len() <= LARGEST_POOLED && *held + buffer.len() <= POOL_LIMIT {
            let class = buffer.len().ilog2() as usize;
            classes.resize_with(classes.len().max(class + 1), Vec::new);
            *held += buffer.len();
            classes[class].push(buffer);
        }
    }

    pub fn square(&self, size: usize) -> Square {
        Square { values: self.take(size * size), size }
    }

    pub fn recycle(&self, square: Square) {
        self.give(square.values);
    }
}

/// The values that a square keeps in memory: up to a page and a tile more than its lower half.
fn resident(size: usize) -> usize {
    if size * size > LARGEST_POOLED {
        size * size.min(size / 2 + 768)
    } else {
        (size * size).next_power_of_two()
    }
}

/// For each subtree, the most values held at once when it is worked through in turn.
pub(super) struct Peaks(Vec<usize>);

impl Peaks {
    /// Children are factored from the most work to the least, and their updates wait for the parent.
    pub fn of_factorisation(symbolic: &Symbolic) -> Self {
        let mut peaks = Vec::with_capacity(symbolic.supernodes.len());
        for node in &symbolic.supernodes {
            let (mut peak, mut waiting) = (0, 0);
            for &child in node.children.iter().rev() {
                peak = usize::max(peak, waiting + peaks[child]);
                waiting += resident(symbolic.supernodes[child].rows.len());
            }
            peaks.push(peak.max(waiting + resident(node.rows.len())));
        }
        Self(peaks)
    }

    /// A front of the inverse lives until its last child, the one with most work, has read it.
    pub fn of_inversion(symbolic: &Symbolic) -> Self {
        let mut peaks = Vec::with_capacity(symbolic.supernodes.len());
        for node in &symbolic.supernodes {
            let own = resident(node.front());
            let mut peak = own + node.front() * node.width;
            if let Some((&last, others)) = node.children.split_last() {
                peak = others.iter().map(|&child| own + peaks[child]).fold(peak, usize::max);
                peak = peak.max(own + resident(symbolic.supernodes[last].front())).max(peaks[last]);
            }
            peaks.push(peak);
        }
        Self(peaks)
    }

    pub fn allows_concurrent_children(&self, node: usize) -> bool {
        self.0[node] * rayon::current_num_threads() <= CONCURRENT_LIMIT
    }

    fn bytes(&self) -> u64 {
        let in_turn = self.0[self.0.len() - 1];
        let concurrent = (in_turn * rayon::current_num_threads()).min(CONCURRENT_LIMIT);
        8 * (in_turn + concurrent + POOL_LIMIT.min(2 * in_turn)) as u64
    }
}

/// The working memory of the factorisation, and of selected inversion.
pub(super) fn peak_bytes(symbolic: &Symbolic) -> [u64; 2] {
    [Peaks::of_factorisation(symbolic).bytes(), Peaks::of_inversion(symbolic).bytes()]
}

/// Subtrees with less work than this are left to one thread, which walks them without recursion.
/// That also bounds the depth of recursion above them.
pub(super) fn task_flops(symbolic: &Symbolic) -> f64 {
    (symbolic.supernodes[symbolic.root()].subtree_flops / 400.0).max(2e6)
}
