//! The graph of a symmetric matrix.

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

/// The badness of a cut with these numbers of nodes on each [`Side`]: the separator over balance^1.75.
/// Below a power of 1.5, dissection peels slivers off dense regions and the work grows severalfold.
#[inline]
pub(super) fn badness([low, high, separator]: [usize; 3]) -> f32 {
    let (low, high) = (low as f32, high as f32);
    let balance = 4.0 * low * high / ((low + high) * (low + high));
    if balance > 0.0 {
        (separator as f32 + 0.5) / (balance * (balance * balance.sqrt()).sqrt())
    } else {
        f32::INFINITY
    }
}
