//! The product with N in single precision, on vectors that are laid out as the V-cycle's are.
//!
//! A whole vector here has both colours of each row side by side, and a vector of zeros at each end.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use tectomo_regularization::Stencil;

use super::data::{Band, Bands};
use super::level::{BLACK, Level, RED, first_column};
use super::lines::{LANES, dispatch, dot, line};
use crate::Problem;

/// (RᵀR + W AᵀA W) / scale.
pub(super) struct Normal {
    pub data: Bands,
    dampings: Vec<f32>,
    /// For lines that start in an even and in an odd column: 1 where a cell has a western neighbour
    /// and 0 where not, and the same for the east.
    has_neighbour: [[Vec<f32>; 2]; 2],
}

impl Normal {
    /// `None` for a grid that circles the Earth, or whose rows are huge.
    pub fn new(stencil: &Stencil, problem: &Problem, level: &Level, scale: f64) -> Option<Self> {
        if stencil.has_joined_ends() {
            return None;
        }
        let within = |first: usize, columns: std::ops::Range<usize>| {
            (0..level.width).map(|i| f32::from(columns.contains(&(first + 2 * i)))).collect()
        };
        Some(Self {
            data: Bands::new(problem, level, scale.sqrt().recip())?,
            dampings: stencil
                .layers()
                .iter()
                .map(|layer| (layer.damping.powi(2) / scale) as f32)
                .collect(),
            has_neighbour: [0, 1].map(|first| {
                [within(first, 1..level.columns), within(first, 0..level.columns - 1)]
            }),
        })
    }

    /// Each band with its first row and its part of a vector that has no zeros at its ends.
    pub fn bands<'a>(
        &'a self,
        level: &Level,
        vector: &'a mut [f32],
    ) -> impl IndexedParallelIterator<Item = (usize, &'a Band, &'a mut [f32])> {
        let parts = vector.par_chunks_mut(2 * level.slab() * self.data.rows);
        let bands = parts.zip(&self.data.bands).enumerate();
        let least = level.rows_per_task().div_ceil(self.data.rows);
        bands.with_min_len(least).map(|(index, (part, band))| (index * self.data.rows, band, part))
    }

    /// q ← N p, given y = A p. Returns p · q.
    pub fn multiply(&self, level: &Level, p: &[f32], y: &[f32], q: &mut [f32]) -> f64 {
        let of_band = |(first, band, q): (usize, &Band, &mut [f32])| {
            for (index, out) in q.chunks_exact_mut(level.slab()).enumerate() {
                let (row, colour) = (first + index / 2, [RED, BLACK][index % 2]);
                dispatch(StencilOnRow { normal: self, level, p, row, colour, out });
            }
            band.add_transposed(y, q);
            dot(q, &p[LANES + 2 * first * level.slab()..])
        };
        self.bands(level, q).map(of_band).collect::<Vec<f64>>().iter().sum()
    }
}

/// RᵀR p, for one colour of one row.
struct StencilOnRow<'a> {
    normal: &'a Normal,
    level: &'a Level,
    p: &'a [f32],
    row: usize,
    colour: usize,
    out: &'a mut [f32],
}

impl WithSimd for StencilOnRow<'_> {
    type Output = ();

    /// Differences come before weights, so that a constant field costs exactly nothing.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { normal, level, p, row, colour, out } = self;
        let (width, layers) = (level.width, level.ties.len());
        let [has_west, has_east] = &normal.has_neighbour[first_column(row, colour)];
        let (has_west, has_east) = (line::<S>(has_west, 0, width), line::<S>(has_east, 0, width));
        for (layer, out) in out.chunks_exact_mut(width).enumerate() {
            let start = |row: usize, colour: usize| {
                LANES + (2 * row + colour) * level.slab() + layer * width
            };
            let at = |start: usize| line::<S>(p, start, width);
            // A missing neighbour stands in as the cell itself.
            let (here, beside) =
                (start(row, colour), start(row, 1 - colour) + first_column(row, colour));
            let (own, west, east) = (at(here), at(beside - 1), at(beside));
            let south = at(if row > 0 { start(row - 1, 1 - colour) } else { here });
            let north = at(if row + 1 < level.rows { start(row + 1, 1 - colour) } else { here });
            let below = at(if layer > 0 { here - width } else { here });
            let above = at(if layer + 1 < layers { here + width } else { here });
            let (tie, down) = (level.ties[layer], level.ties[layer.saturating_sub(1)].up);
            for (i, out) in S::as_mut_simd_f32s(out).0.iter_mut().enumerate() {
                let mut force = simd.mul_f32s(simd.splat_f32s(normal.dampings[layer]), own[i]);
                for (weight, other) in [
                    (simd.mul_f32s(simd.splat_f32s(tie.east), has_west[i]), west[i]),
                    (simd.mul_f32s(simd.splat_f32s(tie.east), has_east[i]), east[i]),
                    (simd.splat_f32s(tie.north), south[i]),
                    (simd.splat_f32s(tie.north), north[i]),
                    (simd.splat_f32s(down), below[i]),
                    (simd.splat_f32s(tie.up), above[i]),
                ] {
                    force = simd.mul_add_e_f32s(weight, simd.sub_f32s(own[i], other), force);
                }
                *out = force;
            }
        }
    }
}
