//! Gauss-Seidel over vertical lines: the tridiagonal solves of a whole row run side by side.

use rayon::prelude::*;

use super::level::{Fields, LANES, Level, RED};
use crate::vector::vectorised;

type Lanes = [f32; LANES];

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
    let right = fields.right[colour].as_chunks::<LANES>().0;
    let inverse_pivots = level.inverse_pivots[colour].as_chunks::<LANES>().0;
    let (width, layers) = (level.width / LANES, level.ties.len());
    level.solution_slabs(own).for_each(|(row, u)| {
        vectorised(
            #[inline(always)]
            || {
                let u = u.as_chunks_mut::<LANES>().0;
                let part = |layer: usize| {
                    (row * layers + layer) * width..(row * layers + layer + 1) * width
                };
                for layer in 0..layers {
                    let (lower, line) = u[..(layer + 1) * width].split_at_mut(layer * width);
                    let (right, inverses) = (&right[part(layer)], &inverse_pivots[part(layer)]);
                    // The lowest layer has nothing below, so any line will do with a tie of zero.
                    let below = if layer == 0 {
                        (0.0, right)
                    } else {
                        (level.ties[layer - 1].up, &lower[(layer - 1) * width..])
                    };
                    if pulled {
                        eliminate(
                            line,
                            right,
                            level.pull(other, (row, layer, colour)),
                            below,
                            inverses,
                        );
                    } else {
                        eliminate(line, right, (0..width).map(|_| [0.0; LANES]), below, inverses);
                    }
                }
                for layer in (0..layers - 1).rev() {
                    let (line, above) = u[layer * width..].split_at_mut(width);
                    let tie = level.ties[layer].up;
                    for ((own, above), inverse) in
                        line.iter_mut().zip(&*above).zip(&inverse_pivots[part(layer)])
                    {
                        *own = std::array::from_fn(
                            #[inline(always)]
                            |i| own[i] + tie * inverse[i] * above[i],
                        );
                    }
                }
            },
        );
    });
}

/// One step up the tridiagonal solves: line ← (right + pull + tie × below) / pivot.
#[inline(always)]
fn eliminate(
    line: &mut [Lanes],
    right: &[Lanes],
    pull: impl Iterator<Item = Lanes>,
    (tie, below): (f32, &[Lanes]),
    inverses: &[Lanes],
) {
    for ((((own, right), below), inverse), pull) in
        line.iter_mut().zip(right).zip(below).zip(inverses).zip(pull)
    {
        *own = std::array::from_fn(
            #[inline(always)]
            |i| (right[i] + pull[i] + tie * below[i]) * inverse[i],
        );
    }
}
