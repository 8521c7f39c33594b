//! The working memory that a walk through the tree takes.

use super::dense::Real;
use super::symbolic::{Supernode, Symbolic};

/// Sibling subtrees run side by side only while all threads together would hold fewer bytes than
/// this. Above, the fronts are large enough to keep every thread busy within one.
const CONCURRENT_BYTES: usize = 96 << 20;

/// For each subtree that is worked through in turn, the columns of strips that it needs.
pub(super) struct Peaks {
    triangles: Vec<usize>,
    scratch: Vec<usize>,
    column_bytes: usize,
}

/// The number of first strips, second strips and so on, in some triangles.
#[derive(Clone, Default)]
struct Strips(Vec<u32>);

impl Strips {
    fn of<R: Real>(size: usize) -> Self {
        Self(vec![1; size.div_ceil(R::STRIP)])
    }

    fn merged(mut self, other: &Self, merge: fn(u32, u32) -> u32) -> Self {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(own, &other)| *own = merge(*own, other));
        self
    }

    fn and(self, other: &Self) -> Self {
        self.merged(other, u32::saturating_add)
    }

    fn or(self, other: &Self) -> Self {
        self.merged(other, u32::max)
    }

    fn columns<R: Real>(&self) -> usize {
        self.0.iter().zip(1..).map(|(&count, tiles)| count as usize * tiles * R::STRIP).sum()
    }
}

impl Peaks {
    /// Children are factored from the most work to the least, and their updates wait for the parent.
    pub fn of_factorisation<R: Real>(symbolic: &Symbolic) -> Self {
        let update = |node: &Supernode| Strips::of::<R>(node.rows.len());
        let peak = |node: &Supernode, peaks: &mut [Strips]| {
            let (mut peak, mut waiting) = (Strips::default(), Strips::default());
            for &child in node.children.iter().rev() {
                peak = peak.or(&std::mem::take(&mut peaks[child]).and(&waiting));
                waiting = waiting.and(&update(&symbolic.supernodes[child]));
            }
            peak.or(&waiting.and(&update(node)))
        };
        Self::new::<R>(symbolic, peak, |_| 0)
    }

    /// A front of the inverse lives until its last child, the one with most work, has read it.
    pub fn of_inversion<R: Real>(symbolic: &Symbolic) -> Self {
        let front = |node: &Supernode| Strips::of::<R>(node.padded::<R>(node.front()));
        let peak = |node: &Supernode, peaks: &mut [Strips]| {
            let own = front(node);
            let Some((&last, others)) = node.children.split_last() else { return own };
            let handover = front(&symbolic.supernodes[last]).and(&own);
            let mut peak = std::mem::take(&mut peaks[last]).or(&handover);
            for &child in others {
                peak = peak.or(&std::mem::take(&mut peaks[child]).and(&own));
            }
            peak
        };
        Self::new::<R>(symbolic, peak, |node| node.width.div_ceil(R::STRIP) * node.front())
    }

    fn new<R: Real>(
        symbolic: &Symbolic,
        peak: impl Fn(&Supernode, &mut [Strips]) -> Strips,
        own_scratch: impl Fn(&Supernode) -> usize,
    ) -> Self {
        let (mut strips, mut triangles, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
        for node in &symbolic.supernodes {
            let here = peak(node, &mut strips);
            triangles.push(here.columns::<R>());
            strips.push(here);
            let below = node.children.iter().map(|&child| scratch[child]);
            scratch.push(below.fold(own_scratch(node), usize::max));
        }
        Self { triangles, scratch, column_bytes: size_of::<R::Column>() }
    }

    pub fn allows_concurrent_children(&self, node: usize) -> bool {
        let bytes = (self.triangles[node] + self.scratch[node]) * self.column_bytes;
        bytes * rayon::current_num_threads() <= CONCURRENT_BYTES
    }

    /// The columns of the pool, on the current threads.
    pub fn pool_columns(&self) -> usize {
        self.with_threads(self.triangles[self.triangles.len() - 1])
    }

    pub fn bytes(&self) -> u64 {
        let root = self.triangles.len() - 1;
        (self.with_threads(self.triangles[root] + self.scratch[root]) * self.column_bytes) as u64
    }

    fn with_threads(&self, in_turn: usize) -> usize {
        let concurrent = in_turn * rayon::current_num_threads();
        in_turn + concurrent.min(CONCURRENT_BYTES / self.column_bytes)
    }
}
