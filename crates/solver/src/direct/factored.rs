//! A factor as its users see it: a panel for every supernode, whether or not it was kept, and the
//! walks up and down those panels.
//!
//! The small subtrees of a large factor hold a third of its values, and a few hundredths of its
//! work. A frugal factor computes their panels anew whenever they are needed.

use std::convert::Infallible;

use rayon::prelude::*;

use super::dense::{Real, Strip};
use super::factor;
use super::panels::{Panel, Panels};
use super::symbolic::Symbolic;
use super::traversal::Walk;
use crate::Matrix;

#[derive(Clone, Copy)]
pub(super) struct Factored<'a, R: Real> {
    pub symbolic: &'a Symbolic,
    pub system: &'a Matrix,
    /// D, by row of the system M. What is factored is D M D.
    pub scales: &'a [f64],
    pub panels: &'a Panels<R>,
}

impl<R: Real> Factored<'_, R> {
    pub fn holds(&self, node: usize) -> bool {
        self.symbolic.supernodes[node].width == 0 || self.panels.holds(node)
    }

    pub fn panel(&self, node: usize) -> Panel<&Strip<R>> {
        self.panels.panel(node, &self.symbolic.supernodes[node])
    }

    /// Calls `work` with a factor that holds the whole of a small subtree.
    pub fn with_subtree<T>(&self, root: usize, work: impl FnOnce(Factored<'_, R>) -> T) -> T {
        if self.holds(root) {
            return work(*self);
        }
        let panels = factor::restore(self.symbolic, self.system, self.scales, root);
        work(Factored { panels: &panels, ..*self })
    }
}

impl Walk<'_> {
    /// As [`ascend`](Self::ascend) for a whole factor, where `visit` also gets the supernode's panel.
    pub fn ascend_factored<R: Real, T: Send>(
        &self,
        factor: Factored<'_, R>,
        visit: &(impl Fn(usize, &Panel<&Strip<R>>, Vec<(usize, T)>) -> T + Sync),
    ) {
        let with = |factor: Factored<'_, R>, node, children| {
            Ok::<_, Infallible>(visit(node, &factor.panel(node), children))
        };
        let small = |root| {
            factor.with_subtree(root, |factor| {
                self.in_turn(root, &|node, children| with(factor, node, children))
            })
        };
        let Ok(_) = self.climb(
            self.symbolic.root(),
            &|node, children| with(factor, node, children),
            &small,
        );
    }

    /// Visits the subtree of `node` from the top. Only a child with at most half of the work is
    /// entered by recursion, which bounds its depth.
    pub fn descend<R: Real, D: Descent<R>>(
        &self,
        factor: Factored<'_, R>,
        mut node: usize,
        mut front: D::Front,
        descent: &D,
    ) {
        let nodes = &self.symbolic.supernodes;
        while factor.holds(node) {
            if nodes[node].width > 0 {
                descent.complete(node, &factor.panel(node), &mut front);
            }
            let children = nodes[node].children.split_last();
            let Some((&last, others)) = children.filter(|_| !descent.is_cancelled()) else {
                return;
            };
            let subtree = |&child: &usize| {
                self.descend(factor, child, descent.inherit(node, &front, child), descent);
            };
            let side_work = nodes[node].subtree_flops - nodes[last].subtree_flops;
            if side_work < self.task_flops || !(self.is_concurrent)(node) {
                others.iter().for_each(subtree);
            } else if others.last().is_some_and(|&other| self.is_large(other)) {
                return nodes[node].children.par_iter().rev().with_max_len(1).for_each(subtree);
            } else {
                others.par_iter().for_each(subtree);
            }
            front = descent.inherit(node, &front, last);
            node = last;
        }
        factor.with_subtree(node, |factor| self.descend(factor, node, front, descent));
    }
}

/// Work that flows from a supernode to its children.
pub(super) trait Descent<R: Real>: Sync {
    type Front: Send + Sync;

    /// A child's front, with the part that it shares with its parent's.
    fn inherit(&self, parent: usize, front: &Self::Front, child: usize) -> Self::Front;

    /// Whether to leave the rest undone.
    fn is_cancelled(&self) -> bool {
        false
    }

    /// Adds the supernode's own part.
    fn complete(&self, node: usize, panel: &Panel<&Strip<R>>, front: &mut Self::Front);
}
