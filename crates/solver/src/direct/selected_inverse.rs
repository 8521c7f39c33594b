//! The entries of the inverse on the matrix's own pattern (Takahashi, Fagan and Chen, 1973).
//!
//! From the root down, a supernode with columns J and rows I takes Σ_II from its parent's front.
//! With U = L_JJ⁻ᵀ S and Yᵀ = U S L_IJᵀ,
//!
//! ```text
//! Σ_JI = −Yᵀ Σ_II        Σ_JJ = U S Uᵀ − Yᵀ Σ_IJ
//! ```
//!
//! Only the fronts on the way down are held, so the factor is left as it is and nothing of its
//! size is added.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::Zeroable;

use super::dense::{self, Product, Real, Stored, Strip};
use super::factored::{Descent, Factored};
use super::handover::{FLOPS_PER_MOVE, Places};
use super::panels::Panel;
use super::peaks::Peaks;
use super::symbolic::{Supernode, Symbolic};
use super::traversal::Walk;
use super::workspace::{Pool, Scratch, Triangle};
use crate::Matrix;
use crate::buffer::Buffer;
use crate::sparse::row;

/// The strips of Σ_JI that are found at a time, and turned while they are in the cache.
const TURNED_AT_ONCE: usize = 6;

pub(super) struct SelectedInverse<'a> {
    symbolic: &'a Symbolic,
    system: &'a Matrix,
    /// Beside the matrix's values, in the row that is eliminated first. Atomic only so that
    /// subtrees can write their own rows without a lock.
    entries: Vec<AtomicU64>,
}

impl<'a> SelectedInverse<'a> {
    /// It is incomplete if `is_cancelled` turns true.
    pub fn new<R: Real>(factor: Factored<'a, R>, is_cancelled: &(dyn Fn() -> bool + Sync)) -> Self {
        let Factored { symbolic, system, scales, .. } = factor;
        let entries = (0..system.nnz()).map(|_| AtomicU64::new(0)).collect();
        let inverse = Self { symbolic, system, entries };
        let peaks = Peaks::of_inversion::<R>(symbolic);
        let mut memory = Buffer::zeroed(peaks.pool_columns());
        let pool = Pool::new(&mut memory);
        let inversion = Inversion {
            inverse: &inverse,
            scales,
            pool: &pool,
            scratch: Scratch::new(),
            blocks: Scratch::new(),
            is_cancelled,
        };
        Walk::new(symbolic, &|node| peaks.allows_concurrent_children(node)).descend(
            factor,
            symbolic.root(),
            pool.triangle(0),
            &inversion,
        );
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

    fn record<R: Real>(&self, node: &Supernode, front: &Triangle<'_, '_, R>, scales: &[f64]) {
        for (j, column) in node.columns().enumerate() {
            let original = self.symbolic.order[column] as usize;
            let entries = &self.entries[self.system.indptr().outer_inds_sz(original)];
            for (&neighbour, entry) in row(self.system, original).0.iter().zip(entries) {
                let place = self.symbolic.place[neighbour as usize];
                if place as usize >= column {
                    let i = node.padded::<R>(node.locate(place).expect("the entry was factored"));
                    let value: f64 = front.strip(i / R::STRIP)[j].as_ref()[i % R::STRIP].into();
                    let scale = scales[original] * scales[neighbour as usize];
                    entry.store((value * scale).to_bits(), Relaxed);
                }
            }
        }
    }
}

struct Inversion<'a, 'b, R: Real> {
    inverse: &'b SelectedInverse<'b>,
    scales: &'b [f64],
    pool: &'b Pool<'a, R>,
    /// For U and Yᵀ.
    scratch: Scratch<R>,
    /// For parts of Σ_JI.
    blocks: Scratch<R>,
    is_cancelled: &'b (dyn Fn() -> bool + Sync),
}

impl<'a, 'b, R: Real> Descent<R> for Inversion<'a, 'b, R> {
    type Front = Triangle<'a, 'b, R>;

    fn is_cancelled(&self) -> bool {
        (self.is_cancelled)()
    }

    /// Σ_II.
    fn inherit(&self, parent: usize, source: &Self::Front, child: usize) -> Self::Front {
        let nodes = &self.inverse.symbolic.supernodes;
        let (places, child) = (Places::new::<R>(&nodes[parent], &nodes[child]), &nodes[child]);
        let (rows, own) = (child.rows.len(), child.width.next_multiple_of(R::STRIP));
        let mut front = self.pool.triangle(own + rows);
        let mut strips = front.strips_mut();
        let flops = FLOPS_PER_MOVE * rows * rows / 2;
        dense::for_each_group(&mut strips[own / R::STRIP..], flops, |first, group| {
            for (index, strip) in (first..).zip(group) {
                places.copy(source, index, &mut strip[own..]);
                dense::mirror::<R>(&mut strip[own + index * R::STRIP..]);
            }
        });
        front
    }

    /// Σ_IJ and Σ_JJ.
    fn complete(&self, index: usize, panel: &Panel<&Strip<R>>, front: &mut Self::Front) {
        let node = &self.inverse.symbolic.supernodes[index];
        let own_strips = node.width.div_ceil(R::STRIP);
        self.scratch.with(own_strips * node.front(), |scratch| {
            let mut stacked: Vec<_> = scratch.chunks_mut(node.front()).collect();
            let (mut u, mut y) = dense::split(&mut stacked, node.width);
            fill_u::<R>(node, &panel.top, &mut u);
            let u = dense::shared(&u);
            dense::for_each_group(&mut y, node.rows.len() * node.width.pow(2), |first, group| {
                upper_product::<R>(node, &u, &panel.below).compute(first, group);
            });
            let y = dense::shared(&y);
            let mut strips = front.strips_mut();
            let (own, later) = strips.split_at_mut(own_strips);
            let (mut across, inherited) = dense::split(later, own_strips * R::STRIP);
            self.fill_across(node, &y, &dense::shared(&inherited), &mut across);
            fill_own::<R>(node, [&u, &y], &dense::shared(&across), own);
        });
        self.inverse.record(node, front, self.scales);
    }
}

impl<R: Real> Inversion<'_, '_, R> {
    /// Σ_IJ, as the transpose of −Yᵀ Σ_II.
    fn fill_across(
        &self,
        node: &Supernode,
        y: &[&Strip<R>],
        inherited: &[&Strip<R>],
        across: &mut [&mut Strip<R>],
    ) {
        let (width, rows) = (node.width, node.rows.len());
        dense::for_each_group(across, 2 * rows * rows * width, |first, group| {
            let product = Product::<R> {
                stored: Stored::Symmetric,
                first_of_b: first,
                keep: false,
                ..Product::subtracted(y, inherited, [width, rows])
            };
            let columns = (group.len() * R::STRIP).min(rows - first * R::STRIP);
            self.blocks.with(TURNED_AT_ONCE * columns, |block| {
                for start in (0..y.len()).step_by(TURNED_AT_ONCE) {
                    let mut strips: Vec<_> =
                        block.chunks_mut(columns).take(y.len() - start).collect();
                    product.compute(start, &mut strips);
                    for (index, strip) in (start..).zip(strips) {
                        for (tile, target) in strip.chunks(R::STRIP).zip(group.iter_mut()) {
                            dense::transpose::<R>(tile, &mut target[index * R::STRIP..width]);
                        }
                    }
                }
            });
        });
    }
}

/// U, as the identity divided by L.
fn fill_u<R: Real>(node: &Supernode, top: &[&Strip<R>], u: &mut [&mut Strip<R>]) {
    dense::for_each_group(u, node.width.pow(3), |first, group| {
        let origin = first * R::STRIP;
        for (index, strip) in (first..).zip(group.iter_mut()) {
            strip[origin..].fill(Zeroable::zeroed());
            for (row, column) in strip[index * R::STRIP..].iter_mut().take(R::STRIP).enumerate() {
                column.as_mut()[row] = R::one();
            }
        }
        dense::divide::<R>(group, node.width - origin, top, node.negatives, origin);
    });
}

/// Σ_JJ.
fn fill_own<R: Real>(
    node: &Supernode,
    [u, y]: [&[&Strip<R>]; 2],
    across: &[&Strip<R>],
    own: &mut [&mut Strip<R>],
) {
    let width = node.width;
    let alone = Product::<R> { is_lower: true, ..upper_product(node, u, u) };
    let through_rows = Product::<R> {
        stored: Stored::Transposed,
        is_lower: true,
        ..Product::subtracted(y, across, [width, node.rows.len()])
    };
    let mut own = dense::first_columns(own, width);
    dense::for_each_group(&mut own, node.front() * width * width, |first, group| {
        alone.compute(first, group);
        through_rows.compute(first, group);
    });
}

/// U S Bᵀ.
fn upper_product<'a, R: Real>(
    node: &Supernode,
    u: &'a [&'a Strip<R>],
    b: &'a [&'a Strip<R>],
) -> Product<'a, R> {
    Product {
        negatives: node.negatives,
        weight: R::one(),
        keep: false,
        is_upper: true,
        ..Product::subtracted(u, b, [node.width, node.width])
    }
}
