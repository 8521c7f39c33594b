//! The multifrontal factorisation (Duff and Reid, 1983).
//!
//! A supernode gathers its columns of the matrix and its children's updates, factors its panel,
//! and hands the Schur complement on its rows to its parent.

use std::sync::Mutex;

use bytemuck::Zeroable;

use super::dense::{self, Product, Real, Strip};
use super::handover::{FLOPS_PER_MOVE, Places};
use super::panels::{self, Panel, Panels};
use super::peaks::Peaks;
use super::symbolic::{Supernode, Symbolic};
use super::traversal::Walk;
use super::workspace::{Pool, Scratch, Triangle, lock};
use crate::buffer::Buffer;
use crate::sparse::row;
use crate::{Error, Matrix};

pub(super) fn pattern_changed() -> Error {
    Error::Invalid(
        "the problem does not have the pattern that was analysed; analyse it anew".to_owned(),
    )
}

/// The factor of D M D, for the diagonal D of `scales`, and ln |det M|. Subtrees of fewer than
/// `least_flops` are not kept.
pub(super) fn factorise<R: Real>(
    symbolic: &Symbolic,
    system: &Matrix,
    scales: &[f64],
    least_flops: f64,
    is_cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<(Panels<R>, f64), Error> {
    let mut panels = Panels::new(symbolic, symbolic.root(), least_flops);
    let peaks = Peaks::of_factorisation::<R>(symbolic);
    let mut memory = Buffer::zeroed(peaks.pool_columns());
    let is_concurrent = |node| peaks.allows_concurrent_children(node);
    let of_scaled = Factorisation { symbolic, system, scales, is_cancelled }.subtree(
        symbolic.root(),
        &Walk::new(symbolic, &is_concurrent),
        &Pool::new(&mut memory),
        &mut panels,
    )?;
    Ok((panels, of_scaled - 2.0 * scales.iter().map(|scale| scale.ln()).sum::<f64>()))
}

/// The panels of a subtree that was factored and not kept.
pub(super) fn restore<R: Real>(
    symbolic: &Symbolic,
    system: &Matrix,
    scales: &[f64],
    root: usize,
) -> Panels<R> {
    let mut panels = Panels::new(symbolic, root, 0.0);
    Factorisation { symbolic, system, scales, is_cancelled: &|| false }
        .subtree(root, &Walk::new(symbolic, &|_| false), &Pool::new(&mut []), &mut panels)
        .expect("the same arithmetic succeeded before");
    panels
}

/// For each row, the power of two nearest to one over the root of its diagonal entry.
pub(super) fn scales(system: &Matrix) -> Vec<f64> {
    let scale = |index: usize| {
        let (columns, values) = row(system, index);
        let entry = columns.binary_search(&(index as u32)).map_or(0.0, |place| values[place]);
        let exponent = (entry.abs().to_bits() >> 52) as i64 - 1023;
        if entry.is_normal() { f64::from_bits(((1023 - exponent / 2) as u64) << 52) } else { 1.0 }
    };
    (0..system.rows()).map(scale).collect()
}

struct Factorisation<'a> {
    symbolic: &'a Symbolic,
    system: &'a Matrix,
    scales: &'a [f64],
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// What a subtree hands up.
struct Update<'a, 'b, R: Real> {
    complement: Triangle<'a, 'b, R>,
    log_determinant: f64,
}

impl Factorisation<'_> {
    /// Fills `panels`, and returns the logarithm of the size of the subtree's determinant.
    fn subtree<R: Real>(
        &self,
        root: usize,
        walk: &Walk<'_>,
        pool: &Pool<'_, R>,
        panels: &mut Panels<R>,
    ) -> Result<f64, Error> {
        let first = self.symbolic.supernodes[root].first_descendant;
        let kept: Vec<_> = panels.each_mut().map(Mutex::new).collect();
        let passing = Scratch::<R>::new();
        let visit = |index: usize, children: Vec<_>| {
            if (self.is_cancelled)() {
                return Err(Error::Cancelled);
            }
            let node = &self.symbolic.supernodes[index];
            let front = |mut columns: &mut Strip<R>| {
                let panel = Panel::cut::<R>(node, |length| columns.split_off_mut(..length));
                self.front(node, &children, panel, pool)
            };
            match &mut **lock(&kept[index - first]) {
                [] => passing.with(panels::length::<R>(node), front),
                columns => front(columns),
            }
        };
        Ok(walk.ascend(root, &visit)?.1.log_determinant)
    }

    fn front<'a, 'b, R: Real>(
        &self,
        node: &Supernode,
        children: &[(usize, Update<'a, 'b, R>)],
        Panel { mut top, mut below }: Panel<&mut Strip<R>>,
        pool: &'b Pool<'a, R>,
    ) -> Result<Update<'a, 'b, R>, Error> {
        let (width, rows, own_strips) = (node.width, node.rows.len(), top.len());
        let nodes = &self.symbolic.supernodes;
        let of_children: f64 = children.iter().map(|child| child.1.log_determinant).sum();
        let children: Vec<_> = (children.iter())
            .map(|(child, update)| (Places::new::<R>(node, &nodes[*child]), &update.complement))
            .collect();
        let extend_add = |index: usize, first_column: usize, strips: &mut [&mut Strip<R>]| {
            for (index, strip) in (index..).zip(strips) {
                for (places, update) in &children {
                    places.add(update, index, first_column, strip);
                }
            }
        };

        for strips in [&mut top, &mut below] {
            let moves = strips.len() * R::STRIP * width;
            dense::for_each_group(strips, FLOPS_PER_MOVE * moves, |_, group| {
                group.iter_mut().for_each(|strip| strip.fill(Zeroable::zeroed()));
            });
        }
        let floors = self.load_columns::<R>(node, &mut top, &mut below)?;
        dense::for_each_group(&mut top, FLOPS_PER_MOVE * width * width, |first, group| {
            extend_add(first, 0, group);
        });
        dense::factor::<R>(&mut top, node.negatives, &floors)
            .map_err(|column| self.singular(node, column))?;

        let top = dense::shared(&top);
        dense::for_each_group(
            &mut below,
            rows * width * (width + FLOPS_PER_MOVE),
            |first, group| {
                extend_add(own_strips + first, 0, group);
                dense::divide::<R>(group, rows - first * R::STRIP, &top, node.negatives, 0);
            },
        );

        // The product overwrites the stale triangle, which saves zeroing it.
        let below = dense::shared(&below);
        let mut complement = pool.triangle(rows);
        let product = Product::<R> {
            negatives: node.negatives,
            keep: false,
            is_lower: true,
            ..Product::subtracted(&below, &below, [rows, width])
        };
        let flops = rows * rows * (width + FLOPS_PER_MOVE);
        dense::for_each_group(&mut complement.strips_mut(), flops, |first, group| {
            product.compute(first, group);
            extend_add(own_strips + first, own_strips * R::STRIP, group);
        });
        let reciprocal = |j: usize| top[j / R::STRIP][j].as_ref()[j % R::STRIP].into();
        let own: f64 = (0..width).map(|j| f64::ln(reciprocal(j))).sum();
        Ok(Update { complement, log_determinant: of_children - 2.0 * own })
    }

    /// Writes the matrix's own entries into a zeroed panel, and returns the floor of each pivot.
    fn load_columns<'b, R: Real>(
        &self,
        node: &Supernode,
        top: &mut [&'b mut Strip<R>],
        below: &mut [&'b mut Strip<R>],
    ) -> Result<Vec<R>, Error> {
        // A pivot below this share of its diagonal entry is rounding error.
        let share = R::rounded(32.0 * (self.system.rows() as f64).sqrt()) * R::epsilon();
        let mut floors = Vec::with_capacity(node.width);
        for (j, column) in node.columns().enumerate() {
            let original = self.symbolic.order[column] as usize;
            let (neighbours, values) = row(self.system, original);
            for (&neighbour, &value) in neighbours.iter().zip(values) {
                let place = self.symbolic.place[neighbour as usize];
                if (place as usize) < column {
                    continue;
                }
                let i = node.locate(place).ok_or_else(pattern_changed)?;
                let (strips, i) =
                    if i < node.width { (&mut *top, i) } else { (&mut *below, i - node.width) };
                strips[i / R::STRIP][j].as_mut()[i % R::STRIP] =
                    R::rounded(value * self.scales[original] * self.scales[neighbour as usize]);
            }
            floors.push(share * top[j / R::STRIP][j].as_ref()[j % R::STRIP].abs());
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
