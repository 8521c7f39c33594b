//! The elimination tree and the column counts of L, in time nearly linear in the matrix.
//!
//! The tree follows Liu (1990), and the counts Gilbert, Ng and Peyton (1994).

use crate::Matrix;
use crate::sparse::row;

/// Stands for no node: the parent of a root.
pub(super) const NONE: u32 = u32::MAX;

/// Columns are numbered in a postorder of the tree, so that each subtree is a range.
pub(super) struct EliminationTree {
    /// The row of the matrix that each column stands for.
    pub order: Vec<u32>,
    pub parent: Vec<u32>,
    /// The entries in each column of L, with the diagonal.
    pub counts: Vec<u32>,
}

impl EliminationTree {
    pub fn new(system: &Matrix, order: Vec<u32>) -> Self {
        let parent = parents(system, &order);
        let rank = postorder_ranks(&parent);
        let (mut postordered, mut new_parent) = (vec![0; order.len()], vec![NONE; order.len()]);
        for (column, &rank_here) in rank.iter().enumerate() {
            postordered[rank_here as usize] = order[column];
            new_parent[rank_here as usize] =
                rank.get(parent[column] as usize).copied().unwrap_or(NONE);
        }
        Self {
            counts: column_counts(system, &postordered, &new_parent),
            order: postordered,
            parent: new_parent,
        }
    }

    pub fn fill(&self) -> u64 {
        self.counts.iter().map(|&count| u64::from(count)).sum()
    }

    pub fn flops(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }
}

pub(super) fn invert(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().zip(0..).for_each(|(&item, place)| inverse[item as usize] = place);
    inverse
}

fn parents(system: &Matrix, order: &[u32]) -> Vec<u32> {
    let place = invert(order);
    let (mut parent, mut shortcut) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (&original, column) in order.iter().zip(0_u32..) {
        for &neighbour in row(system, original as usize).0 {
            let mut node = place[neighbour as usize];
            while node < column {
                let next = std::mem::replace(&mut shortcut[node as usize], column);
                if next == NONE {
                    parent[node as usize] = column;
                }
                node = next;
            }
        }
    }
    parent
}

/// The number of nodes in each subtree. A parent follows its children.
fn subtree_sizes(parent: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1; parent.len()];
    for (node, &above) in parent.iter().enumerate().filter(|(_, above)| **above != NONE) {
        sizes[above as usize] += sizes[node];
    }
    sizes
}

fn postorder_ranks(parent: &[u32]) -> Vec<u32> {
    // From the roots down, each subtree takes the top of the ranks that its parent has left.
    let sizes = subtree_sizes(parent);
    let (mut rank, mut free_below) = (vec![0; parent.len()], vec![0; parent.len()]);
    let mut free_for_roots = parent.len() as u32;
    for node in (0..parent.len()).rev() {
        let free = free_below.get_mut(parent[node] as usize).unwrap_or(&mut free_for_roots);
        rank[node] = *free - 1;
        *free -= sizes[node];
        free_below[node] = rank[node];
    }
    rank
}

/// Row i of L is a subtree with root i. Weights of +1 on its leaves, −1 where the paths from
/// successive leaves meet, and −1 above its root sum to 1 under exactly the nodes that it holds.
fn column_counts(system: &Matrix, order: &[u32], parent: &[u32]) -> Vec<u32> {
    let (place, sizes) = (invert(order), subtree_sizes(parent));
    let mut weights: Vec<i64> = sizes.iter().map(|&size| i64::from(size == 1)).collect();
    let mut last_leaf = vec![NONE; order.len()];
    let mut link: Vec<u32> = (0..order.len() as u32).collect();
    for (&original, column) in order.iter().zip(0_u32..) {
        let first_descendant = column + 1 - sizes[column as usize];
        for &neighbour in row(system, original as usize).0 {
            let below = place[neighbour as usize];
            if below <= column {
                continue;
            }
            let previous = last_leaf[below as usize];
            if previous == NONE || previous < first_descendant {
                last_leaf[below as usize] = column;
                weights[column as usize] += 1;
                if previous != NONE {
                    weights[find_root(&mut link, previous)] -= 1;
                }
            }
        }
        if parent[column as usize] != NONE {
            link[column as usize] = parent[column as usize];
            weights[parent[column as usize] as usize] -= 1;
        }
    }
    for (node, &above) in parent.iter().enumerate().filter(|(_, above)| **above != NONE) {
        weights[above as usize] += weights[node];
    }
    weights.into_iter().map(|count| count as u32).collect()
}

fn find_root(link: &mut [u32], node: u32) -> usize {
    let mut node = node as usize;
    while link[node] as usize != node {
        link[node] = link[link[node] as usize];
        node = link[node] as usize;
    }
    node
}
