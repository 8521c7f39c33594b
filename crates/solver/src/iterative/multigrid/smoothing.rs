//! Gauss-Seidel over vertical lines: the tridiagonal solves of a whole row run side by side.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::level::{Fields, Level, RED};
use super::lines::{dispatch, line};
use crate::vector::{AHEAD, prefetch};

/// Solves each line of one colour, given the other colour's values.
pub(super) fn relax(level: &Level, fields: &mut Fields, colour: usize) {
    solve_lines(level, fields, colour, true);
}

/// The same, where the other colour is taken as zero.
pub(super) fn relax_from_zero(level: &Level, fields: &mut Fields, colour: usize) {
    solve_lines(level, fields, colour, false);
}

fn solve_lines(level: &Level, fields: &mut Fields, colour: usize, pulled: bool) {
    let [red, black] = &mut fields.solution;
    let (own, other) = if colour == RED { (red, &black[..]) } else { (black, &red[..]) };
    let (right, other) = (&fields.right[colour][..], pulled.then_some(other));
    level.solution_slabs(own).for_each(|(row, u)| {
        dispatch(RowOfLines { level, row, colour, right, other, u });
    });
}

struct RowOfLines<'a> {
    level: &'a Level,
    row: usize,
    colour: usize,
    right: &'a [f32],
    other: Option<&'a [f32]>,
    u: &'a mut [f32],
}

impl WithSimd for RowOfLines<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { level, row, colour, right, other, u } = self;
        let (u, layers) = (S::as_mut_simd_f32s(u).0, level.ties.len());
        let (inverse_pivots, width) = (&level.inverse_pivots[colour][..], u.len() / layers);
        let part = |values, layer: usize| {
            &line::<S>(values, row * level.slab() + layer * level.width, level.width)[..width]
        };
        // Going up: line ← (right + pull + tie × below) / pivot.
        for layer in 0..layers {
            let (lower, own) = u[..(layer + 1) * width].split_at_mut(layer * width);
            let (own, right, inverses) =
                (&mut own[..width], part(right, layer), part(inverse_pivots, layer));
            // The lowest layer has nothing below, so any line will do with a tie of zero.
            let (tie, below) = match layer.checked_sub(1) {
                Some(below) => (level.ties[below].up, &lower[below * width..][..width]),
                None => (0.0, right),
            };
            let tie = simd.splat_f32s(tie);
            if let Some(other) = other {
                let pull = level.pull(simd, other, (row, layer, colour));
                for i in 0..width {
                    for values in [right, inverses, own, pull.neighbours[3]] {
                        prefetch(&values[i], AHEAD);
                    }
                    let sum = simd.mul_add_e_f32s(tie, below[i], pull.plus(simd, i, right[i]));
                    own[i] = simd.mul_f32s(sum, inverses[i]);
                }
            } else {
                for i in 0..width {
                    own[i] =
                        simd.mul_f32s(simd.mul_add_e_f32s(tie, below[i], right[i]), inverses[i]);
                }
            }
        }
        for layer in (0..layers - 1).rev().filter(|&layer| level.ties[layer].up > 0.0) {
            let (own, above) = u[layer * width..].split_at_mut(width);
            let tie = simd.splat_f32s(level.ties[layer].up);
            for ((own, &above), &inverse) in
                own.iter_mut().zip(&*above).zip(part(inverse_pivots, layer))
            {
                *own = simd.mul_add_e_f32s(simd.mul_f32s(tie, inverse), above, *own);
            }
        }
    }
}
