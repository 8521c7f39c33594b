//! Forward and back substitution for many right-hand sides, in one pass over the factor each way.

use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::dense;
use super::symbolic::{Supernode, Symbolic};

/// The most vectors in one pass. More gain little, and their values fall out of the cache.
const WIDEST: usize = 32;

/// N⁻¹ b for each of the vectors of length `unknowns` that lie one after another in `vectors`.
pub(super) fn solve(
    symbolic: &Symbolic,
    panels: &[f64],
    unknowns: usize,
    vectors: &[f64],
) -> Vec<f64> {
    // At least two passes, for two threads; the split depends only on the number of vectors.
    let width = (vectors.len() / unknowns).div_ceil(2).clamp(1, WIDEST);
    let mut solved = vec![0.0; vectors.len()];
    let passes = solved.par_chunks_mut(width * unknowns).zip(vectors.par_chunks(width * unknowns));
    passes.with_max_len(1).for_each(|(solved, vectors)| {
        let mut block = Block::new(symbolic, unknowns, vectors);
        let supernodes = symbolic.supernodes.iter().filter(|node| node.width > 0);
        supernodes.clone().for_each(|node| block.forward(node, panel(node, panels)));
        supernodes.rev().for_each(|node| block.backward(node, panel(node, panels)));
        for (vector, solved) in solved.chunks_mut(unknowns).enumerate() {
            for (value, &place) in solved.iter_mut().zip(&symbolic.place) {
                *value = block.x[place as usize * block.count + vector];
            }
        }
    });
    solved
}

fn panel<'a>(node: &Supernode, panels: &'a [f64]) -> MatRef<'a, f64> {
    MatRef::from_column_major_slice(&panels[node.panel_range()], node.front(), node.width)
}

/// Some vectors in the order of elimination, with the values of one row side by side.
struct Block {
    x: Vec<f64>,
    count: usize,
    /// The values of a supernode's later rows.
    below: Vec<f64>,
}

impl Block {
    fn new(symbolic: &Symbolic, unknowns: usize, vectors: &[f64]) -> Self {
        let count = vectors.len() / unknowns;
        let mut x = vec![0.0; symbolic.order.len() * count];
        for (vector, values) in vectors.chunks(unknowns).enumerate() {
            for (&value, &place) in values.iter().zip(&symbolic.place) {
                x[place as usize * count + vector] = value;
            }
        }
        Self { x, count, below: Vec::new() }
    }

    /// x_J ← L_JJ⁻¹ x_J, x_I ← x_I − L_IJ x_J, and then x_J ← S x_J.
    fn forward(&mut self, node: &Supernode, panel: MatRef<'_, f64>) {
        let count = self.count;
        let (top, l_below) = panel.split_at_row(node.width);
        self.below.resize(node.rows.len() * count, 0.0);
        let values = &mut self.x[node.first * count..][..node.width * count];
        let mut own = MatMut::from_row_major_slice_mut(values, node.width, count);
        solve_lower_triangular_in_place(top, own.rb_mut(), Par::Seq);
        let below = MatMut::from_row_major_slice_mut(&mut self.below, node.rows.len(), count);
        dense::product(below, Accum::Replace, 1.0, l_below, own.rb());
        values[..node.negatives * count].iter_mut().for_each(|value| *value = -*value);
        for (&row, changes) in node.rows.iter().zip(self.below.chunks(count)) {
            let values = &mut self.x[row as usize * count..][..count];
            values.iter_mut().zip(changes).for_each(|(value, change)| *value -= change);
        }
    }

    /// x_J ← L_JJ⁻ᵀ (x_J − L_IJᵀ x_I).
    fn backward(&mut self, node: &Supernode, panel: MatRef<'_, f64>) {
        let count = self.count;
        let (top, l_below) = panel.split_at_row(node.width);
        self.below.clear();
        for &row in &node.rows {
            self.below.extend_from_slice(&self.x[row as usize * count..][..count]);
        }
        let below = MatRef::from_row_major_slice(&self.below, node.rows.len(), count);
        let values = &mut self.x[node.first * count..][..node.width * count];
        let mut own = MatMut::from_row_major_slice_mut(values, node.width, count);
        dense::product(own.rb_mut(), Accum::Add, -1.0, l_below.transpose(), below);
        solve_upper_triangular_in_place(top.transpose(), own, Par::Seq);
    }
}
