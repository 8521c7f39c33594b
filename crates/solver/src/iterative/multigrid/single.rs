//! Conjugate gradients wholly in single precision, for a correction to an estimate.
//!
//! Iterating is bound by memory, and this moves a third of the bytes that double precision does. It
//! gains some five digits; the caller then takes the true residual, and comes again.

use rayon::prelude::*;

use super::level::{BLACK, Fields, Level, RED};
use super::lines::{LANES, dot};
use super::normal::Normal;
use super::transfer;
use super::v_cycle::v_cycle;
use crate::buffer::Buffer;
use crate::vector::vectorised;

/// The residual r and the preconditioned z are the finest level's right-hand side and solution.
pub(super) struct Vectors {
    x: Buffer<f32>,
    p: Buffer<f32>,
    q: Buffer<f32>,
    /// A p: by segment in each band, and by observation.
    products: Vec<Vec<[f32; LANES]>>,
    y: Vec<f32>,
}

impl Vectors {
    pub fn new(level: &Level, normal: &Normal, observations: usize) -> Self {
        let length = 2 * level.rows * level.slab();
        Self {
            x: Buffer::zeroed(length),
            p: Buffer::zeroed(length + 2 * LANES),
            q: Buffer::zeroed(length),
            products: vec![Vec::new(); normal.data.bands.len()],
            y: vec![0.0; observations],
        }
    }
}

pub(super) struct Iteration<'a> {
    pub levels: &'a [Level],
    pub normal: &'a Normal,
    pub fields: &'a mut [Fields],
    pub vectors: &'a mut Vectors,
}

impl Iteration<'_> {
    /// Solves N x = r from zero, and leaves x in place of z. `proceed` hears each ‖r‖.
    pub fn run(&mut self, mut proceed: impl FnMut(f64) -> bool) {
        self.vectors.x.fill(0.0);
        self.vectors.p.fill(0.0);
        let (mut rz, mut alpha) = (f64::INFINITY, 0.0);
        loop {
            v_cycle(self.levels, self.fields);
            let next_rz = self.residual_times_preconditioned();
            self.step_and_turn(alpha as f32, (next_rz / rz) as f32);
            let Vectors { p, q, y, .. } = self.vectors;
            (rz, alpha) = (next_rz, next_rz / self.normal.multiply(&self.levels[0], p, y, q));
            if !(alpha > 0.0 && (alpha as f32).is_finite()) {
                return self.finish(0.0);
            } else if !proceed(self.lower_residual(alpha as f32).sqrt()) {
                return self.finish(alpha as f32);
            }
        }
    }

    fn residual_times_preconditioned(&self) -> f64 {
        let (level, Fields { right, solution }) = (&self.levels[0], &self.fields[0]);
        let of_row = |row: usize| {
            let r = |colour: usize| &right[colour][row * level.slab()..][..level.slab()];
            let z = |colour: usize| &solution[colour][level.solution_line(row, 0)..];
            dot(r(RED), z(RED)) + dot(r(BLACK), z(BLACK))
        };
        let rows = (0..level.rows).into_par_iter().with_min_len(level.rows_per_task());
        rows.map(of_row).collect::<Vec<f64>>().iter().sum()
    }

    /// x ← x + α p, p ← z + β p, and y ← A p.
    fn step_and_turn(&mut self, alpha: f32, beta: f32) {
        let (level, z) = (&self.levels[0], &self.fields[0].solution);
        let Vectors { x, p, products, y, .. } = self.vectors;
        let p = &mut p[LANES..][..x.len()];
        let bands =
            self.normal.bands(level, p).zip(self.normal.bands(level, x)).zip(&mut *products);
        bands.for_each(|(((first, band, p), (_, _, x)), products)| {
            let slabs = p.chunks_mut(level.slab()).zip(x.chunks_mut(level.slab()));
            for (index, (p, x)) in slabs.enumerate() {
                let z = &z[index % 2][level.solution_line(first + index / 2, 0)..];
                vectorised(
                    #[inline(always)]
                    || {
                        for ((x, p), z) in x.iter_mut().zip(p).zip(z) {
                            (*x, *p) = (*x + alpha * *p, z + beta * *p);
                        }
                    },
                );
            }
            band.multiply(p, products);
        });
        y.fill(0.0);
        for (band, products) in self.normal.data.bands.iter().zip(products) {
            band.add_products(products, y);
        }
    }

    /// r ← r − α q. Returns r · r.
    fn lower_residual(&mut self, alpha: f32) -> f64 {
        let level = &self.levels[0];
        let rows = transfer::right_slabs(level, &mut self.fields[0])
            .zip(self.vectors.q.par_chunks(2 * level.slab()))
            .with_min_len(level.rows_per_task());
        let of_row = |red: &mut [f32], black: &mut [f32], q: &[f32]| {
            vectorised(
                #[inline(always)]
                || {
                    red.iter_mut().zip(q).for_each(|(r, q)| *r -= alpha * q);
                    black.iter_mut().zip(&q[red.len()..]).for_each(|(r, q)| *r -= alpha * q);
                },
            );
            dot(red, red) + dot(black, black)
        };
        rows.map(|((_, (red, black)), q)| of_row(red, black, q)).collect::<Vec<f64>>().iter().sum()
    }

    /// z ← x + α p.
    fn finish(&mut self, alpha: f32) {
        let (level, Vectors { x, p, .. }) = (&self.levels[0], &*self.vectors);
        for (colour, z) in self.fields[0].solution.iter_mut().enumerate() {
            level.solution_slabs(z).for_each(|(row, z)| {
                let start = (2 * row + colour) * level.slab();
                for ((z, x), p) in z.iter_mut().zip(&x[start..]).zip(&p[LANES + start..]) {
                    *z = x + alpha * p;
                }
            });
        }
    }
}
