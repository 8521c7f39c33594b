//! Supernodes: runs of columns of L that are stored and computed as one dense panel.

use std::ops::Range;

use super::dense::Real;
use super::elimination_tree::{EliminationTree, NONE, invert};
use crate::Matrix;
use crate::sparse::row;

/// What a separate supernode costs, as flops: for each entry of the square that it passes to its
/// parent, and once for its bookkeeping. A child is merged if the zeros that this adds cost less.
const PASSING_FLOPS: f64 = 30.0;
const OVERHEAD_FLOPS: f64 = 20_000.0;

/// Its *front* is its own columns, then the later `rows` that they touch.
pub(super) struct Supernode {
    /// Its first column, in the order of elimination.
    pub first: usize,
    pub width: usize,
    /// The observations, whose pivots are negative, come first.
    pub negatives: usize,
    pub rows: Vec<u32>,
    /// The place of each of those in its parent's front.
    pub places: Vec<u32>,
    /// From the least work to the most.
    pub children: Vec<usize>,
    /// The first supernode of its subtree, which runs from there to itself.
    pub first_descendant: usize,
    pub subtree_flops: f64,
}

impl Supernode {
    pub fn front(&self) -> usize {
        self.width + self.rows.len()
    }

    pub fn columns(&self) -> Range<usize> {
        self.first..self.first + self.width
    }

    /// A place in the front, once the supernode's own columns are padded to whole strips.
    pub fn padded<R: Real>(&self, place: usize) -> usize {
        let padding = self.width.next_multiple_of(R::STRIP) - self.width;
        if place < self.width { place } else { place + padding }
    }

    /// The place in the front of a column that is not before this supernode.
    pub fn locate(&self, column: u32) -> Option<usize> {
        let own = column as usize - self.first;
        if own < self.width {
            Some(own)
        } else {
            self.rows.binary_search(&column).ok().map(|row| self.width + row)
        }
    }

    /// The place in the front of each row of a child.
    fn places_of(&self, child: &Self) -> Vec<u32> {
        let mut next = 0;
        let place = |&column: &u32| {
            if (column as usize) < self.first + self.width {
                return column - self.first as u32;
            }
            while self.rows[next] != column {
                next += 1;
            }
            (self.width + next) as u32
        };
        child.rows.iter().map(place).collect()
    }
}

/// The structure of L.
pub(super) struct Symbolic {
    /// The row of the matrix that each column of L stands for.
    pub order: Vec<u32>,
    /// The inverse of `order`.
    pub place: Vec<u32>,
    /// In postorder. The last has no columns, and only joins the trees of a forest.
    pub supernodes: Vec<Supernode>,
}

impl Symbolic {
    /// Rows of the matrix from `unknowns` on are observations.
    pub fn new(system: &Matrix, tree: &EliminationTree, unknowns: usize) -> Self {
        let (owner, mut supernodes) = group_columns(tree);
        let is_observation = |original: u32| original as usize >= unknowns;
        let mut order = vec![0; owner.len()];
        let mut free: Vec<usize> = supernodes.iter().map(|node| node.first).collect();
        for observations in [true, false] {
            for (&original, &node) in
                tree.order.iter().zip(&owner).filter(|(i, _)| is_observation(**i) == observations)
            {
                order[free[node as usize]] = original;
                free[node as usize] += 1;
                supernodes[node as usize].negatives += usize::from(observations);
            }
        }
        let place = invert(&order);

        let (mut last_seen, mut rows) = (vec![NONE; order.len()], Vec::new());
        for index in 0..supernodes.len() {
            let (earlier, [node, ..]) = supernodes.split_at_mut(index) else { break };
            let end = node.columns().end as u32;
            let own =
                order[node.columns()].iter().flat_map(|&original| row(system, original as usize).0);
            let inherited =
                node.children.iter().flat_map(|&child| earlier[child].rows.iter().copied());
            rows.clear();
            inherited.chain(own.map(|&neighbour| place[neighbour as usize])).for_each(|column| {
                if column >= end
                    && std::mem::replace(&mut last_seen[column as usize], index as u32)
                        != index as u32
                {
                    rows.push(column);
                }
            });
            rows.sort();
            node.rows.clone_from(&rows);
            for &child in &node.children {
                earlier[child].places = node.places_of(&earlier[child]);
            }
            node.first_descendant =
                node.children.first().map_or(index, |&child| earlier[child].first_descendant);
            node.subtree_flops = panel_flops(node.width as f64, rows.len() as f64)
                + node
                    .children
                    .iter()
                    .map(|&child| earlier[child].subtree_flops + OVERHEAD_FLOPS)
                    .sum::<f64>();
            node.children
                .sort_by(|&a, &b| earlier[a].subtree_flops.total_cmp(&earlier[b].subtree_flops));
        }
        Self { order, place, supernodes }
    }

    pub fn root(&self) -> usize {
        self.supernodes.len() - 1
    }

    /// The bytes of this structure.
    pub fn bytes(&self) -> u64 {
        let of_node = |node: &Supernode| size_of::<Supernode>() + 8 * node.rows.len() + 160;
        (self.supernodes.iter().map(of_node).sum::<usize>() + 8 * self.order.len()) as u64
    }
}

fn panel_flops(width: f64, rows: f64) -> f64 {
    width * (width * width / 3.0 + width * rows + rows * rows)
}

/// Merges columns into their parents while that saves work. Returns each column's supernode, and
/// the supernodes with their widths and children.
fn group_columns(tree: &EliminationTree) -> (Vec<u32>, Vec<Supernode>) {
    let size = tree.parent.len();
    let (mut last_child, mut sibling) = (vec![NONE; size], vec![NONE; size]);
    let (mut widths, mut merged) = (vec![1_u32; size], vec![false; size]);
    let mut children = Vec::new();
    for column in 0..size {
        children.clear();
        let child_list = std::iter::successors(Some(last_child[column]), |&child| {
            sibling.get(child as usize).copied()
        });
        children.extend(child_list.take_while(|&child| child != NONE).map(|child| child as usize));
        children.sort_unstable_by_key(|&child| std::cmp::Reverse(tree.counts[child]));
        for &child in &children {
            let (width, rows) = (f64::from(widths[child]), f64::from(tree.counts[child] - 1));
            let front = f64::from(widths[column] + tree.counts[column] - 1);
            if panel_flops(width, front) - panel_flops(width, rows)
                <= PASSING_FLOPS * rows * rows + OVERHEAD_FLOPS
            {
                merged[child] = true;
                widths[column] += widths[child];
            }
        }
        if let Some(last) = last_child.get_mut(tree.parent[column] as usize) {
            sibling[column] = std::mem::replace(last, column as u32);
        }
    }

    let tops: Vec<usize> = (0..size).filter(|&column| !merged[column]).collect();
    let mut owner = vec![NONE; size];
    tops.iter().zip(0..).for_each(|(&top, node)| owner[top] = node);
    for column in (0..size).rev().filter(|&column| merged[column]) {
        owner[column] = owner[tree.parent[column] as usize];
    }
    let mut first = 0;
    let mut supernodes: Vec<Supernode> = (tops.iter().map(|&top| widths[top] as usize).chain([0]))
        .map(|width| {
            first += width;
            let (rows, children) = (Vec::new(), Vec::new());
            Supernode {
                first: first - width,
                width,
                negatives: 0,
                rows,
                places: Vec::new(),
                children,
                first_descendant: 0,
                subtree_flops: 0.0,
            }
        })
        .collect();
    for (node, &top) in tops.iter().enumerate() {
        let parent =
            owner.get(tree.parent[top] as usize).map_or(tops.len(), |&parent| parent as usize);
        supernodes[parent].children.push(node);
    }
    (owner, supernodes)
}
