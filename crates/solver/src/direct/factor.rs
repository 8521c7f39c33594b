//! The multifrontal factorisation (Duff and Reid, 1983), on subtrees in parallel.
//!
//! A supernode gathers its columns of the matrix and its children's updates, factors its panel,
//! and hands the Schur complement on its rows to its parent.

use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut};
use rayon::prelude::*;

use super::dense;
use super::symbolic::{Supernode, Symbolic};
use super::workspace::{Peaks, Pool, Square, task_flops};
use crate::buffer::Buffer;
use crate::sparse::row;
use crate::{Error, Matrix};

/// Moving one value between fronts takes about as long as this many flops.
pub(super) const FLOPS_PER_MOVE: usize = 24;

pub(super) fn pattern_changed() -> Error {
    Error::Invalid(
        "the problem does not have the pattern that was analysed; analyse it anew".to_owned(),
    )
}

/// The panels of L, one after another.
pub(super) fn factorise(symbolic: &Symbolic, system: &Matrix) -> Result<Buffer<f64>, Error> {
    let mut panels = Buffer::zeroed(symbolic.stored());
    let work = Factorisation {
        symbolic,
        system,
        pool: Pool::default(),
        peaks: Peaks::of_factorisation(symbolic),
        task_flops: task_flops(symbolic),
        pivot_floor: 32.0 * f64::EPSILON * (system.rows() as f64).sqrt(),
    };
    work.subtree(symbolic.root(), &mut panels)?;
    Ok(panels)
}

struct Factorisation<'a> {
    symbolic: &'a Symbolic,
    system: &'a Matrix,
    pool: Pool,
    peaks: Peaks,
    task_flops: f64,
    /// A pivot below this share of its diagonal entry is rounding error.
    pivot_floor: f64,
}

/// A supernode, and its Schur complement.
type Update = (usize, Square);

impl Factorisation<'_> {
    /// Factors the subtree of `root`, whose panels are `panels`.
    fn subtree(&self, root: usize, panels: &mut [f64]) -> Result<Update, Error> {
        let nodes = &self.symbolic.supernodes;
        let start = |node: usize| nodes[nodes[node].first_descendant].panel;
        let offset = start(root);
        let own = |node: usize| nodes[node].panel - offset..nodes[node].panel_range().end - offset;
        if nodes[root].subtree_flops < self.task_flops {
            let mut waiting = Vec::new();
            let mut factor = |node: usize| {
                let children = waiting.split_off(waiting.len() - nodes[node].children.len());
                self.front(node, children, &mut panels[own(node)])
                    .map(|update| waiting.push(update))
            };
            (nodes[root].first_descendant..=root).try_for_each(&mut factor)?;
            return Ok(waiting.swap_remove(0));
        }

        // A chain of supernodes with one large child each is walked in a loop, however long it is.
        let mut chain = vec![root];
        let is_large = |child: &&usize| nodes[**child].subtree_flops >= self.task_flops;
        while let [only] =
            nodes[chain[chain.len() - 1]].children.iter().filter(is_large).collect::<Vec<_>>()[..]
        {
            chain.push(*only);
        }
        let mut from_below: Option<Update> = None;
        for &node in chain.iter().rev() {
            let mut pending = nodes[node].children.clone();
            pending.retain(|&child| from_below.as_ref().is_none_or(|done| done.0 != child));
            pending.sort_unstable();
            let (mut tasks, mut rest) = (Vec::new(), &mut panels[..]);
            for &child in pending.iter().rev() {
                let (before, subtree) = rest[..own(child).end].split_at_mut(start(child) - offset);
                tasks.push((child, subtree));
                rest = before;
            }
            tasks.sort_by(|a, b| nodes[b.0].subtree_flops.total_cmp(&nodes[a.0].subtree_flops));
            let factor = |(child, panels)| self.subtree(child, panels);
            let mut children: Vec<Update> = if self.peaks.allows_concurrent_children(node) {
                tasks.into_par_iter().with_max_len(1).map(factor).collect::<Result<_, _>>()?
            } else {
                tasks.into_iter().map(factor).collect::<Result<_, _>>()?
            };
            children.extend(from_below.take());
            from_below = Some(self.front(node, children, &mut panels[own(node)])?);
        }
        Ok(from_below.expect("the chain holds the root"))
    }

    fn front(
        &self,
        index: usize,
        children: Vec<Update>,
        panel: &mut [f64],
    ) -> Result<Update, Error> {
        let node = &self.symbolic.supernodes[index];
        let mut update = self.pool.square(node.rows.len());
        if node.width == 0 {
            return Ok((index, update));
        }
        let floors = self.load_columns(node, panel)?;
        let children: Vec<(Vec<u32>, Square)> = (children.into_iter())
            .map(|(child, square)| (node.places_of(&self.symbolic.supernodes[child]), square))
            .collect();
        let mut panel = MatMut::from_column_major_slice_mut(panel, node.front(), node.width);
        extend_add(panel.rb_mut(), 0, &children);

        let (mut top, mut below) = panel.split_at_row_mut(node.width);
        dense::factor(top.rb_mut(), node.negatives, &floors)
            .map_err(|column| self.singular(node, column))?;
        if !node.rows.is_empty() {
            dense::divide(below.rb_mut(), top.rb(), node.negatives);
            // The product overwrites the stale square, which saves zeroing it.
            dense::downdate(update.view_mut(), Accum::Replace, below.rb(), node.negatives);
            extend_add(update.view_mut(), node.width, &children);
        }
        children.into_iter().for_each(|(_, square)| self.pool.recycle(square));
        Ok((index, update))
    }

    /// Writes the matrix's own entries into a zeroed panel, and returns the floor of each pivot.
    fn load_columns(&self, node: &Supernode, panel: &mut [f64]) -> Result<Vec<f64>, Error> {
        let mut floors = Vec::with_capacity(node.width);
        for (column, target) in node.columns().zip(panel.chunks_exact_mut(node.front())) {
            let (neighbours, values) = row(self.system, self.symbolic.order[column] as usize);
            for (&neighbour, &value) in neighbours.iter().zip(values) {
                let place = self.symbolic.place[neighbour as usize];
                if place as usize >= column {
                    target[node.locate(place).ok_or_else(pattern_changed)?] = value;
                }
            }
            floors.push(self.pivot_floor * target[column - node.first].abs());
        }
        Ok(floors)
    }

    fn singular(&self, node: &Supernode, column: usize) -> Error {
        let failed = self.symbolic.order[node.first + column] as usize;
        // An observation is named by the first unknown that it sees.
        let seen = || row(self.system, failed).0[0] as usize;
        Error::Singular { unknown: if column < node.negatives { seen() } else { failed } }
    }
}

/// Adds the children's updates to the part of the front whose rows and columns start at `offset`.
fn extend_add(target: MatMut<'_, f64>, offset: usize, children: &[(Vec<u32>, Square)]) {
    let moves: usize = children
        .iter()
        .map(|(places, _)| places.len() * places.len().min(target.ncols()) / 2)
        .sum();
    let width = dense::tile_width(target.ncols(), FLOPS_PER_MOVE * moves);
    dense::for_each_tile(target, width, |first, mut tile| {
        let first = first + offset;
        for (places, square) in children {
            let start = places.partition_point(|&place| (place as usize) < first);
            let end = places.partition_point(|&place| (place as usize) < first + tile.ncols());
            for j in start..end {
                let column = dense::column(&mut tile, places[j] as usize - first);
                for (&place, value) in places[j..].iter().zip(&square.column(j)[j..]) {
                    column[place as usize - offset] += value;
                }
            }
        }
    });
}
