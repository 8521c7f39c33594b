//! Walking the tree of supernodes from its leaves, on subtrees in parallel.

use rayon::prelude::*;

use super::symbolic::Symbolic;

/// Subtrees with less than this share of the work, or fewer flops than this, are left to one thread.
/// That also bounds the depth of recursion above them.
const TASK_SHARE: f64 = 1.0 / 4000.0;
const LEAST_TASK_FLOPS: f64 = 2e7;

pub(super) fn task_flops(symbolic: &Symbolic) -> f64 {
    (TASK_SHARE * symbolic.supernodes[symbolic.root()].subtree_flops).max(LEAST_TASK_FLOPS)
}

pub(super) struct Walk<'a> {
    pub symbolic: &'a Symbolic,
    /// Whether the subtrees under a supernode may run side by side.
    pub is_concurrent: &'a (dyn Fn(usize) -> bool + Sync),
    pub task_flops: f64,
}

impl<'a> Walk<'a> {
    pub fn new(symbolic: &'a Symbolic, is_concurrent: &'a (dyn Fn(usize) -> bool + Sync)) -> Self {
        Self { symbolic, is_concurrent, task_flops: task_flops(symbolic) }
    }

    pub fn is_large(&self, node: usize) -> bool {
        self.symbolic.supernodes[node].subtree_flops >= self.task_flops
    }

    /// Visits the subtree of `root` from its leaves. `visit` gets a supernode and what each of its
    /// children returned, in an order that does not depend on the threads.
    pub fn ascend<T: Send, E: Send>(
        &self,
        root: usize,
        visit: &(impl Fn(usize, Vec<(usize, T)>) -> Result<T, E> + Sync),
    ) -> Result<(usize, T), E> {
        self.climb(root, visit, &|small| self.in_turn(small, visit))
    }

    pub fn in_turn<T, E>(
        &self,
        root: usize,
        visit: &impl Fn(usize, Vec<(usize, T)>) -> Result<T, E>,
    ) -> Result<(usize, T), E> {
        let nodes = &self.symbolic.supernodes;
        let mut waiting = Vec::new();
        let first = nodes[root].first_descendant;
        for (node, supernode) in (first..).zip(&nodes[first..=root]) {
            let children = waiting.split_off(waiting.len() - supernode.children.len());
            waiting.push((node, visit(node, children)?));
        }
        Ok(waiting.swap_remove(0))
    }

    /// Visits the large supernodes, and leaves each subtree below them to `small`.
    pub fn climb<T: Send, E: Send>(
        &self,
        root: usize,
        visit: &(impl Fn(usize, Vec<(usize, T)>) -> Result<T, E> + Sync),
        small: &(impl Fn(usize) -> Result<(usize, T), E> + Sync),
    ) -> Result<(usize, T), E> {
        let nodes = &self.symbolic.supernodes;
        if !self.is_large(root) {
            return small(root);
        }
        // A chain of supernodes with one large child each is walked in a loop, however long it is.
        let mut chain = vec![root];
        while let Some(only) = self.only_large_child(chain[chain.len() - 1]) {
            chain.push(only);
        }
        let mut from_below: Option<(usize, T)> = None;
        for &node in chain.iter().rev() {
            let children = &nodes[node].children;
            let pending = &children[..children.len() - usize::from(from_below.is_some())];
            let subtree = |&child: &usize| self.climb(child, visit, small);
            let mut results: Vec<_> = if (self.is_concurrent)(node) {
                pending.par_iter().rev().with_max_len(1).map(subtree).collect::<Result<_, _>>()?
            } else {
                pending.iter().rev().map(subtree).collect::<Result<_, _>>()?
            };
            results.extend(from_below.take());
            from_below = Some((node, visit(node, results)?));
        }
        Ok(from_below.expect("the chain holds the root"))
    }

    fn only_large_child(&self, node: usize) -> Option<usize> {
        let (&last, others) = self.symbolic.supernodes[node].children.split_last()?;
        let has_rival = others.last().is_some_and(|&other| self.is_large(other));
        (self.is_large(last) && !has_rival).then_some(last)
    }
}
