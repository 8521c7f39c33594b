//! Gauss-Seidel over vertical lines: the tridiagonal solves of a whole row run side by side.

use rayon::prelude::*;

use super::level::{Fields, LANES, Level, RED};
use crate::vector::vectorised;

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
    let (right, inverse_pivots) = (&fields.right[colour][..], &level.inverse_pivots[colour][..]);
    let (width, slab) = (level.width, level.slab());
    level.solution_slabs(own).for_each(|(row, u)| {
        vectorised(
            #[inline(always)]
            || {
                let inverses =
                    |layer: usize| &inverse_pivots[row * slab + layer * width..][..width];
                u.copy_from_slice(&right[row * slab..][..slab]);
                for layer in 0..level.ties.len() {
                    let (below, line) = u[..(layer + 1) * width].split_at_mut(layer * width);
                    if pulled {
                        level.add_pull(other, (row, layer, colour), line);
                    }
                    if layer == 0 {
                        update(
                            line,
                            inverses(0),
                            inverses(0),
                            #[inline(always)]
                            |sum, _, inverse| sum * inverse,
                        );
                    } else {
                        let (tie, below) =
                            (level.ties[layer - 1].up, &below[(layer - 1) * width..]);
                        update(
                            line,
                            below,
                            inverses(layer),
                            #[inline(always)]
                            |sum, below, inverse| (sum + tie * below) * inverse,
                        );
                    }
                }
                for layer in (0..level.ties.len() - 1).rev() {
                    let (line, above) = u[layer * width..].split_at_mut(width);
                    let tie = level.ties[layer].up;
                    update(
                        line,
                        above,
                        inverses(layer),
                        #[inline(always)]
                        |own, above, inverse| own + tie * inverse * above,
                    );
                }
            },
        );
    });
}

/// line ← rule(line, a, b), a vector at a time.
#[inline(always)]
fn update(line: &mut [f32], a: &[f32], b: &[f32], rule: impl Fn(f32, f32, f32) -> f32) {
    let operands = a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0);
    for (line, (a, b)) in line.as_chunks_mut::<LANES>().0.iter_mut().zip(operands) {
        *line = std::array::from_fn(
            #[inline(always)]
            |i| rule(line[i], a[i], b[i]),
        );
    }
}
