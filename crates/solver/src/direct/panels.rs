//! The values of L: a panel of strips for each supernode.

use super::dense::{Real, Strip};
use super::symbolic::{Supernode, Symbolic};
use crate::buffer::Buffer;

/// The panels of some of a run of supernodes.
pub(super) struct Panels<R: Real> {
    columns: Buffer<R::Column>,
    first: usize,
    /// Where the panel of each supernode from `first` on starts.
    starts: Vec<usize>,
}

/// The strips of a supernode's own rows, which end at the diagonal, and of its later rows.
pub(super) struct Panel<S> {
    pub top: Vec<S>,
    pub below: Vec<S>,
}

impl<R: Real> Panels<R> {
    /// Room for those of the subtree of `root` under which lie at least `least_flops`.
    pub fn new(symbolic: &Symbolic, root: usize, least_flops: f64) -> Self {
        let first = symbolic.supernodes[root].first_descendant;
        let mut starts = vec![0];
        for node in &symbolic.supernodes[first..=root] {
            starts.push(starts[starts.len() - 1] + kept_length::<R>(node, least_flops));
        }
        Self { columns: Buffer::zeroed(starts[starts.len() - 1]), first, starts }
    }

    pub fn bytes(symbolic: &Symbolic, least_flops: f64) -> u64 {
        let lengths = symbolic.supernodes.iter().map(|node| kept_length::<R>(node, least_flops));
        (lengths.sum::<usize>() * size_of::<R::Column>()) as u64
    }

    pub fn holds(&self, index: usize) -> bool {
        self.starts[index - self.first] < self.starts[index - self.first + 1]
    }

    pub fn panel(&self, index: usize, node: &Supernode) -> Panel<&Strip<R>> {
        let mut rest = &self.columns[self.starts[index - self.first]..];
        Panel::cut::<R>(node, |length| rest.split_off(..length))
    }

    /// The columns of each panel, which are none where it is not kept.
    pub fn each_mut(&mut self) -> impl Iterator<Item = &mut Strip<R>> {
        let mut rest = &mut self.columns[..];
        self.starts.windows(2).map_while(move |ends| rest.split_off_mut(..ends[1] - ends[0]))
    }
}

fn kept_length<R: Real>(node: &Supernode, least_flops: f64) -> usize {
    if node.subtree_flops < least_flops { 0 } else { length::<R>(node) }
}

impl<S> Panel<S> {
    /// `take` gives the next so many columns of the panel.
    pub fn cut<R: Real>(node: &Supernode, mut take: impl FnMut(usize) -> Option<S>) -> Self {
        let top = top_lengths::<R>(node.width).map_while(&mut take).collect();
        let strips = node.rows.len().div_ceil(R::STRIP);
        Self { top, below: (0..strips).map_while(|_| take(node.width)).collect() }
    }
}

/// The columns in all strips of a panel.
pub(super) fn length<R: Real>(node: &Supernode) -> usize {
    top_lengths::<R>(node.width).sum::<usize>() + node.rows.len().div_ceil(R::STRIP) * node.width
}

fn top_lengths<R: Real>(width: usize) -> impl Iterator<Item = usize> {
    (1..=width.div_ceil(R::STRIP)).map(move |strips| width.min(strips * R::STRIP))
}
