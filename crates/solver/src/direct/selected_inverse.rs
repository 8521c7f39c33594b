//! The entries of the inverse on the matrix's own pattern (Takahashi, Fagan and Chen, 1973).
//!
//! From the root down, a supernode with columns J and rows I takes Σ_II from its parent's front.
//! With W = L_JJ⁻¹ and Y = L_IJ W,
//!
//! ```text
//! Σ_IJ = −Σ_II Y        Σ_JJ = Wᵀ S W − Yᵀ Σ_IJ
//! ```
//!
//! Only the fronts on the way down are held, so the factor is left as it is and nothing of its
//! size is added.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef};
use rayon::prelude::*;

use super::dense;
use super::factor::FLOPS_PER_MOVE;
use super::symbolic::{Supernode, Symbolic};
use super::workspace::{Peaks, Pool, Square, task_flops};
use crate::Matrix;
use crate::sparse::row;

/// Columns are taken this many at a time where a triangle's zeros are to be skipped.
const TRIANGLE_STEP: usize = 96;

pub(super) struct SelectedInverse<'a> {
    symbolic: &'a Symbolic,
    system: &'a Matrix,
    /// Beside the matrix's values, in the row that is eliminated first. Atomic only so that
    /// subtrees can write their own rows without a lock.
    entries: Vec<AtomicU64>,
}

impl<'a> SelectedInverse<'a> {
    pub fn new(symbolic: &'a Symbolic, panels: &[f64], system: &'a Matrix) -> Self {
        let inverse = Self {
            symbolic,
            system,
            entries: (0..system.nnz()).map(|_| AtomicU64::new(0)).collect(),
        };
        let (pool, peaks) = (Pool::default(), Peaks::of_inversion(symbolic));
        let top = pool.square(0);
        Inversion { inverse: &inverse, panels, pool, peaks, task_flops: task_flops(symbolic) }
            .descend(symbolic.root(), top);
        inverse
    }

    /// Entry (i, j), which must be in the matrix's pattern.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (i, j) = if self.symbolic.place[i] <= self.symbolic.place[j] { (i, j) } else { (j, i) };
        let offset =
            row(self.system, i).0.binary_search(&(j as u32)).expect("the entry is in the pattern");
        f64::from_bits(self.entries[self.system.indptr().index(i) + offset].load(Relaxed))
    }

    /// Entry i of Σ v, for a sparse v whose pattern is within that of row i.
    pub fn product(&self, i: usize, (columns, values): (&[u32], &[f64])) -> f64 {
        columns.iter().zip(values).map(|(&j, value)| value * self.get(i, j as usize)).sum()
    }

    /// vᵀΣ v, for a sparse v all of whose pairs are in the pattern.
    pub fn quadratic(&self, v: (&[u32], &[f64])) -> f64 {
        v.0.iter().zip(v.1).map(|(&i, value)| value * self.product(i as usize, v)).sum()
    }

    fn record(&self, node: &Supernode, front: &Square) {
        for column in node.columns() {
            let original = self.symbolic.order[column] as usize;
            let entries = &self.entries[self.system.indptr().outer_inds_sz(original)];
            let values = front.column(column - node.first);
            for (&neighbour, entry) in row(self.system, original).0.iter().zip(entries) {
                let place = self.symbolic.place[neighbour as usize];
                if place as usize >= column {
                    entry.store(
                        values[node.locate(place).expect("the entry was factored")].to_bits(),
                        Relaxed,
                    );
                }
            }
        }
    }
}

struct Inversion<'a> {
    inverse: &'a SelectedInverse<'a>,
    panels: &'a [f64],
    pool: Pool,
    peaks: Peaks,
    task_flops: f64,
}

impl Inversion<'_> {
    /// Inverts the subtree of a supernode whose `front` already holds Σ_II. Only a child with at
    /// most half of the work is entered by recursion, which bounds its depth.
    fn descend(&self, mut index: usize, mut front: Square) {
        let nodes = &self.inverse.symbolic.supernodes;
        loop {
            let node = &nodes[index];
            self.complete(node, &mut front);
            let Some((&last, others)) = node.children.split_last() else {
                return self.pool.recycle(front);
            };
            let visit =
                |&child: &usize| self.descend(child, self.inherit(node, &front, &nodes[child]));
            let side_work = node.subtree_flops - nodes[last].subtree_flops;
            if side_work < self.task_flops || !self.peaks.allows_concurrent_children(index) {
                others.iter().for_each(visit);
            } else if others
                .last()
                .is_some_and(|&other| nodes[other].subtree_flops >= self.task_flops)
            {
                node.children.par_iter().rev().with_max_len(1).for_each(visit);
                return self.pool.recycle(front);
            } else {
                others.par_iter().for_each(visit);
            }
            let next = self.inherit(node, &front, &nodes[last]);
            self.pool.recycle(std::mem::replace(&mut front, next));
            index = last;
        }
    }

    /// A child's front, with Σ_II copied from its parent's.
    fn inherit(&self, parent: &Supernode, source: &Square, child: &Supernode) -> Square {
        let places = parent.places_of(child);
        let mut front = self.pool.square(child.front());
        let width =
            dense::tile_width(places.len(), FLOPS_PER_MOVE * places.len() * places.len() / 2);
        dense::for_each_tile(
            front.view_mut().get_mut(child.width.., child.width..),
            width,
            |first, mut tile| {
                for j in first..first + tile.ncols() {
                    let source = source.column(places[j] as usize);
                    let target = &mut dense::column(&mut tile, j - first)[j..];
                    target
                        .iter_mut()
                        .zip(&places[j..])
                        .for_each(|(value, &place)| *value = source[place as usize]);
                }
            },
        );
        front
    }

    /// Adds Σ_IJ and Σ_JJ to a front.
    fn complete(&self, node: &Supernode, front: &mut Square) {
        let (width, rows) = (node.width, node.rows.len());
        if width == 0 {
            return;
        }
        let panel =
            MatRef::from_column_major_slice(&self.panels[node.panel_range()], node.front(), width);
        let (l_top, l_below) = panel.split_at_row(width);
        let mut scratch = self.pool.take(node.front() * width);
        let stacked = MatMut::from_column_major_slice_mut(
            &mut scratch[..node.front() * width],
            node.front(),
            width,
        );
        let (mut w, mut y) = stacked.split_at_row_mut(width);
        dense::invert_lower(w.rb_mut(), l_top);
        let w = w.rb();
        let step = dense::tile_width(width, rows * width * width).max(TRIANGLE_STEP);
        dense::for_each_tile(y.rb_mut(), step, |first, tile| {
            let w = w.get(first.., first..first + tile.ncols());
            dense::product(tile, Accum::Replace, 1.0, l_below.get(.., first..), w);
        });
        let y = y.rb();

        let (own, _, mut across, inherited) = front.view_mut().split_at_mut(width, width);
        dense::symmetric_product(across.rb_mut(), -1.0, inherited, y);
        let across = across.rb();
        // Row i of Wᵀ S W needs only rows of W from i on, so this goes by tiles of rows.
        dense::for_each_tile(
            own.transpose_mut(),
            dense::tile_width(width, node.front() * width * width),
            |first, tile| {
                let end = first + tile.ncols();
                let mut tile = tile.transpose_mut().subcols_mut(0, end);
                dense::product(
                    tile.rb_mut(),
                    Accum::Replace,
                    -1.0,
                    y.get(.., first..end).transpose(),
                    across.get(.., ..end),
                );
                let split = node.negatives.max(first);
                for (part, sign) in [(first..split, -1.0), (split..width, 1.0)] {
                    let w = w.get(part, ..end);
                    dense::product(
                        tile.rb_mut(),
                        Accum::Add,
                        sign,
                        w.get(.., first..).transpose(),
                        w,
                    );
                }
            },
        );
        self.pool.give(scratch);
        self.inverse.record(node, front);
    }
}
