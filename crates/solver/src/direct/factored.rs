//! A factor as its users see it: a panel for every supernode, whether or not it was kept.
//!
//! The small subtrees of a large factor hold a third of its values, and a few hundredths of its
//! work. A frugal factor computes their panels anew whenever they are needed.

use super::dense::{Real, Strip};
use super::factor;
use super::panels::{Panel, Panels};
use super::symbolic::Symbolic;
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
