//! Forward and back substitution through the supernodes.

use super::symbolic::Symbolic;
use crate::vector::{serial_dot, vectorised};

/// The first `b.len()` entries of (L S Lᵀ)⁻¹ applied to `b` padded with zeros: N⁻¹ b in either form.
pub(super) fn solve(symbolic: &Symbolic, panels: &[f64], b: &[f64]) -> Vec<f64> {
    let mut x: Vec<f64> =
        symbolic.order.iter().map(|&i| b.get(i as usize).copied().unwrap_or(0.0)).collect();
    let mut front = Vec::new();
    let supernodes = || symbolic.supernodes.iter().filter(|node| node.width > 0);
    vectorised(
        #[inline(always)]
        || {
            for node in supernodes() {
                front.clear();
                front.extend_from_slice(&x[node.columns()]);
                front.resize(node.front(), 0.0);
                for (j, l) in panels[node.panel_range()].chunks_exact(node.front()).enumerate() {
                    let value = front[j] / l[j];
                    x[node.first + j] = if j < node.negatives { -value } else { value };
                    front[j + 1..]
                        .iter_mut()
                        .zip(&l[j + 1..])
                        .for_each(|(rest, l)| *rest -= value * l);
                }
                node.rows
                    .iter()
                    .zip(&front[node.width..])
                    .for_each(|(&row, change)| x[row as usize] += change);
            }
            for node in supernodes().rev() {
                front.clear();
                front.extend_from_slice(&x[node.columns()]);
                front.extend(node.rows.iter().map(|&row| x[row as usize]));
                for (j, l) in
                    panels[node.panel_range()].chunks_exact(node.front()).enumerate().rev()
                {
                    front[j] = (front[j] - serial_dot(&l[j + 1..], &front[j + 1..])) / l[j];
                }
                x[node.columns()].copy_from_slice(&front[..node.width]);
            }
        },
    );
    symbolic.place[..b.len()].iter().map(|&place| x[place as usize]).collect()
}
