//! Forward and back substitution for any number of right-hand sides, in one pass over the factor
//! each way. A front holds its part of each vector, one after another.

use std::sync::Mutex;

use rayon::prelude::*;

use super::dense::vectors::{
    solve_tile, solve_transposed_tile, subtract_product, subtract_transposed,
};
use super::dense::{Real, Strip};
use super::factored::{Descent, Factored};
use super::panels::Panel;
use super::symbolic::{Supernode, Symbolic};
use super::traversal::Walk;
use super::workspace::lock;

/// N⁻¹ b for each of the vectors of length `unknowns` that lie one after another in `vectors`. In
/// the augmented form that is the first part of K⁻¹ applied to b padded with zeros.
pub(super) fn solve<R: Real>(
    factor: Factored<'_, R>,
    unknowns: usize,
    vectors: &[f64],
) -> Vec<f64> {
    if vectors.is_empty() {
        return Vec::new();
    }
    let Factored { symbolic, scales, .. } = factor;
    // Each vector is brought near 1, well within the range of single precision.
    let size = |b: &[f64]| {
        b.iter().zip(scales.iter()).fold(f64::MIN_POSITIVE, |size, (b, d)| (b * d).abs().max(size))
    };
    let sizes: Vec<f64> = vectors.par_chunks(unknowns).map(size).collect();
    let own_part = |node: &Supernode| {
        let mut part = Vec::with_capacity(sizes.len() * node.width);
        for (b, size) in vectors.chunks(unknowns).zip(&sizes) {
            let value = |i: usize| b.get(i).map_or(0.0, |b| b * scales[i] / size);
            part.extend(
                symbolic.order[node.columns()].iter().map(|&i| R::rounded(value(i as usize))),
            );
        }
        Mutex::new(part)
    };
    let parts = symbolic.supernodes.par_iter().map(own_part).collect();
    let passes = Passes { symbolic, parts, count: sizes.len() };

    let walk = Walk::new(symbolic, &|_| true);
    walk.ascend_factored(factor, &|index, panel, children| passes.forward(index, panel, children));
    walk.descend(factor, symbolic.root(), Vec::new(), &passes);

    let parts: Vec<Vec<R>> =
        passes.parts.iter().map(|part| std::mem::take(&mut *lock(part))).collect();
    let mut solved = vec![0.0; vectors.len()];
    solved.par_chunks_mut(unknowns).zip(&sizes).enumerate().for_each(|(vector, (x, size))| {
        for (node, part) in symbolic.supernodes.iter().zip(&parts) {
            let rows = symbolic.order[node.columns()].iter().map(|&i| i as usize);
            for (i, &value) in rows.zip(&part[vector * node.width..]).skip(node.negatives) {
                x[i] = value.into() * scales[i] * size;
            }
        }
    });
    solved
}

struct Passes<'a, R> {
    symbolic: &'a Symbolic,
    /// Each supernode's own rows of the vectors.
    parts: Vec<Mutex<Vec<R>>>,
    count: usize,
}

impl<R: Real> Passes<'_, R> {
    /// x_J ← L_JJ⁻¹ x_J, x_I ← x_I − L_IJ x_J, and then x_J ← S x_J. Returns the front, whose
    /// later rows hold what x_I gains.
    fn forward(
        &self,
        index: usize,
        panel: &Panel<&Strip<R>>,
        children: Vec<(usize, Vec<R>)>,
    ) -> Vec<R> {
        let node = &self.symbolic.supernodes[index];
        let mut front = vec![R::zero(); self.count * node.front()];
        if node.width == 0 {
            return front;
        }
        self.load(index, &mut front);
        for (child, gains) in children {
            let child = &self.symbolic.supernodes[child];
            for (x, gains) in front.chunks_mut(node.front()).zip(gains.chunks(child.front())) {
                let pairs = child.places.iter().zip(&gains[child.width..]);
                pairs.for_each(|(&place, &gain)| x[place as usize] += gain);
            }
        }
        for (strip, first) in panel.top.iter().zip((0..).step_by(R::STRIP)) {
            for x in front.chunks_mut(node.front()) {
                let (earlier, own) = x[..strip.len()].split_at_mut(first);
                subtract_product(own, strip, earlier);
                solve_tile(&strip[first..], own);
            }
        }
        for (strip, first) in panel.below.iter().zip((0..).step_by(R::STRIP)) {
            for x in front.chunks_mut(node.front()) {
                let (own, later) = x.split_at_mut(node.width);
                subtract_product(&mut later[first..], strip, own);
            }
        }
        for x in front.chunks_mut(node.front()) {
            x[..node.negatives].iter_mut().for_each(|value| *value = -*value);
        }
        self.store(index, &front);
        front
    }

    fn load(&self, index: usize, front: &mut [R]) {
        let node = &self.symbolic.supernodes[index];
        for (x, own) in
            front.chunks_mut(node.front()).zip(lock(&self.parts[index]).chunks(node.width))
        {
            x[..node.width].copy_from_slice(own);
        }
    }

    fn store(&self, index: usize, front: &[R]) {
        let node = &self.symbolic.supernodes[index];
        for (own, x) in
            lock(&self.parts[index]).chunks_mut(node.width).zip(front.chunks(node.front()))
        {
            own.copy_from_slice(&x[..node.width]);
        }
    }
}

impl<R: Real> Descent<R> for Passes<'_, R> {
    type Front = Vec<R>;

    fn inherit(&self, parent: usize, front: &Vec<R>, child: usize) -> Vec<R> {
        let (parent, child) = (&self.symbolic.supernodes[parent], &self.symbolic.supernodes[child]);
        let mut own = Vec::with_capacity(self.count * child.front());
        for vector in 0..self.count {
            let x = &front[vector * parent.front()..];
            own.resize(own.len() + child.width, R::zero());
            own.extend(child.places.iter().map(|&place| x[place as usize]));
        }
        own
    }

    /// x_J ← L_JJ⁻ᵀ (x_J − L_IJᵀ x_I).
    fn complete(&self, index: usize, panel: &Panel<&Strip<R>>, front: &mut Vec<R>) {
        let node = &self.symbolic.supernodes[index];
        self.load(index, front);
        for (strip, first) in panel.below.iter().zip((0..).step_by(R::STRIP)) {
            for x in front.chunks_mut(node.front()) {
                let (own, later) = x.split_at_mut(node.width);
                let end = later.len().min(first + R::STRIP);
                subtract_transposed(own, strip, &later[first..end]);
            }
        }
        for (index, strip) in panel.top.iter().enumerate().rev() {
            for x in front.chunks_mut(node.front()) {
                let (earlier, own) = x[..strip.len()].split_at_mut(index * R::STRIP);
                solve_transposed_tile(&strip[earlier.len()..], own);
                subtract_transposed(earlier, strip, own);
            }
        }
        self.store(index, front);
    }
}
