//! Matrix products, tile by tile in an order that suits the caches.

use std::ops::Range;

use super::kernel::{Right, Tile};
use super::real::Real;
use super::strips::{DEPTH, GROUP, Strip};

/// What the strips given for B hold.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::direct) enum Stored {
    Plain,
    Transposed,
    /// The lower half of a symmetric B, with whole diagonal tiles.
    Symmetric,
}

/// out ← `weight` A S Bᵀ, plus what it held if `keep`. Only a plain B can have negatives.
pub(in crate::direct) struct Product<'a, R: Real> {
    pub a: &'a [&'a Strip<R>],
    /// The rows of A and of the result.
    pub rows: usize,
    /// The columns of A and of B.
    pub depth: usize,
    pub b: &'a [&'a Strip<R>],
    pub stored: Stored,
    /// The strip of B that gives the first column of the result.
    pub first_of_b: usize,
    pub negatives: usize,
    pub weight: R,
    pub keep: bool,
    /// Whether A is zero below its diagonal.
    pub is_upper: bool,
    /// Whether the result is wanted only on and below its diagonal.
    pub is_lower: bool,
}

impl<'a, R: Real> Product<'a, R> {
    /// out ← out − A Bᵀ.
    pub fn subtracted(
        a: &'a [&'a Strip<R>],
        b: &'a [&'a Strip<R>],
        [rows, depth]: [usize; 2],
    ) -> Self {
        Self {
            a,
            rows,
            depth,
            b,
            stored: Stored::Plain,
            first_of_b: 0,
            negatives: 0,
            weight: -R::one(),
            keep: true,
            is_upper: false,
            is_lower: false,
        }
    }

    /// Computes the result's strips from `first` on. Each takes as many columns as it has.
    pub fn compute(&self, first: usize, out: &mut [&mut Strip<R>]) {
        for (index, group) in out.chunks_mut(GROUP).enumerate() {
            let columns = group.iter().map(|strip| strip.len()).max().unwrap_or(0);
            for start in (0..self.depth).step_by(DEPTH) {
                let pass = start..self.depth.min(start + DEPTH);
                for column in (0..columns).step_by(R::STRIP) {
                    for (strip, out) in (first + index * GROUP..).zip(group.iter_mut()) {
                        self.tile(out, strip, column, pass.clone());
                    }
                }
            }
        }
    }

    fn tile(&self, out: &mut Strip<R>, strip: usize, column: usize, pass: Range<usize>) {
        let first_row = strip * R::STRIP;
        let origin = if self.is_upper { first_row } else { 0 };
        let (start, end) = (pass.start.max(origin), pass.end);
        if start >= end || column >= out.len() {
            return;
        }
        let of_b = self.first_of_b + column / R::STRIP;
        let turn = match self.stored {
            Stored::Plain => end,
            Stored::Transposed => start,
            Stored::Symmetric => ((of_b + 1) * R::STRIP).clamp(start, end),
        };
        let b = Right::<R> {
            plain: if turn > start { &self.b[of_b][start..turn] } else { &[] },
            next: self.b.get(of_b + 1).and_then(|next| next.get(start..)).unwrap_or_default(),
            first_row: 0,
            negatives: self.negatives.clamp(start, turn) - start,
            transposed: if turn < end { &self.b[turn / R::STRIP..] } else { &[] },
            first_column: of_b * R::STRIP,
        };
        let last_column = out.len().min(column + R::STRIP);
        Tile {
            out: &mut out[column..last_column],
            rows: R::STRIP.min(self.rows - first_row),
            is_diagonal: self.is_lower && strip == of_b,
            a: &self.a[strip][start..end],
            b,
            weight: self.weight,
            keep: self.keep || start > origin,
        }
        .compute();
    }
}
