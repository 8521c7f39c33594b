//! The graph of a symmetric matrix.

use std::ops::{AddAssign, Sub};

use crate::sparse::row;
use crate::{Error, Matrix};

/// Adjacency lists, without the diagonal.
pub(super) struct Graph {
    pub starts: Vec<u32>,
    pub neighbours: Vec<u32>,
}

impl Graph {
    pub fn of(system: &Matrix) -> Result<Self, Error> {
        // METIS and AMD count entries in 31 bits, and AMD needs room for 2.4 times as many.
        if system.nnz() > i32::MAX as usize / 3 {
            return Err(Error::Invalid(format!(
                "a matrix of {} entries is too large to order; use an iterative solver",
                system.nnz()
            )));
        }
        let mut graph = Self::with_capacity(system.rows(), system.nnz());
        for node in 0..system.rows() {
            graph.push(row(system, node).0.iter().copied().filter(|&other| other as usize != node));
        }
        Ok(graph)
    }

    pub fn with_capacity(nodes: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(nodes + 1);
        starts.push(0);
        Self { starts, neighbours: Vec::with_capacity(entries) }
    }

    #[inline]
    pub fn push(&mut self, neighbours: impl Iterator<Item = u32>) {
        self.neighbours.extend(neighbours);
        self.starts.push(self.neighbours.len() as u32);
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn around(&self, node: usize) -> &[u32] {
        &self.neighbours[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// Where a node lies once a graph is cut in two.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Low,
    High,
    Separator,
}

/// Some nodes: their number, and their weight in the work that is left.
#[derive(Clone, Copy, Default)]
pub(super) struct Load(u64);

impl Load {
    /// The weights of a graph must add up to less than 2³².
    pub fn of_node(weight: u32) -> Self {
        Self(u64::from(weight) << 32 | 1)
    }

    #[inline]
    fn count(self) -> f32 {
        self.0 as u32 as f32
    }

    #[inline]
    pub fn weight(self) -> f32 {
        (self.0 >> 32) as u32 as f32
    }
}

impl AddAssign for Load {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Load {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

/// The badness of a cut with these nodes on each [`Side`]: the separator over balance^2.5. Below a
/// power of 1.5, dissection peels slivers off dense regions and the work grows severalfold.
#[inline]
pub(super) fn badness([low, high, separator]: [Load; 3]) -> f32 {
    let (low, high) = (low.weight(), high.weight());
    let balance = 4.0 * low * high / ((low + high) * (low + high));
    if balance > 0.0 {
        (separator.count() + 0.5) / (balance * balance * balance.sqrt())
    } else {
        f32::INFINITY
    }
}
