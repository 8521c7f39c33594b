//! A V-cycle for M = RᵀR + c diag(|A|ᵀ|A| s / s), in single precision. s is each layer's tolerance.
//!
//! Whole vertical lines of cells are solved exactly, the red squares of a chessboard and then the
//! black, and only the two horizontal axes are coarsened. That holds up however the vertical and
//! horizontal weights compare, and however they change from layer to layer.

mod data;
mod level;
mod lines;
mod normal;
mod single;
mod smoothing;
mod transfer;
mod v_cycle;

use std::sync::OnceLock;

use rayon::prelude::*;
use tectomo_regularization::Stencil;

use self::level::{Fields, Level};
use self::normal::Normal;
use self::single::{Iteration, Vectors};
use self::v_cycle::v_cycle;
use crate::sparse::row;
use crate::{Problem, vector};

/// c. The diagonal with c = 1 bounds AᵀA from above, and is exact only for a field like s.
const DATA_SHARE: f64 = 0.5;

pub(super) struct Multigrid<'a> {
    /// From the finest to a single line.
    levels: Vec<Level>,
    /// What M was divided by.
    scale: f64,
    /// W. The cycle is then that of the unknowns W⁻¹x, which have the plain stencil.
    column_scales: Option<&'a [f64]>,
    problem: &'a Problem,
    /// Only CG needs it.
    normal: OnceLock<Option<Normal>>,
}

/// The vectors of one V-cycle, and of CG around it.
#[derive(Default)]
pub(super) struct Cycle {
    fields: Vec<Fields>,
    vectors: Option<Vectors>,
}

impl<'a> Multigrid<'a> {
    pub fn new(stencil: &Stencil, problem: &'a Problem) -> Self {
        let area = stencil.cells() / stencil.layers().len();
        let row_sum = |i: usize| -> f64 {
            let (columns, values) = row(problem.data(), i);
            let mut layer = 0;
            let term = |(&j, a): (&u32, &f64)| {
                while j as usize >= (layer + 1) * area {
                    layer += 1;
                }
                a.abs() * problem.constraints.scale(j as usize) / stencil.layers()[layer].horizontal
            };
            columns.iter().zip(values).map(term).sum()
        };
        let row_sums: Vec<f64> = (0..problem.observations()).into_par_iter().map(row_sum).collect();
        let mut diagonal = vector::zeros(stencil.cells());
        problem.data.add_column_sums(&mut diagonal, |i, a| DATA_SHARE * a.abs() * row_sums[i]);
        diagonal.par_chunks_mut(area).zip(stencil.layers()).for_each(|(entries, layer)| {
            entries.iter_mut().for_each(|entry| *entry *= layer.horizontal);
        });
        let column_scales = problem.constraints.scales.as_deref();
        if let Some(scales) = column_scales {
            diagonal.iter_mut().zip(scales).for_each(|(entry, w)| *entry *= w);
        }
        let (levels, scale) = Level::hierarchy(stencil, diagonal);
        Self { levels, scale, column_scales, problem, normal: OnceLock::new() }
    }

    /// z ← about M⁻¹ r, for an r whose norm is about `size`.
    pub fn apply(&self, r: &[f64], size: f64, z: &mut [f64], cycle: &mut Cycle) {
        let size = self.load(r, size, z, cycle);
        v_cycle(&self.levels, &mut cycle.fields);
        self.unload(cycle, size, z);
    }

    /// Whether [`correct`](Self::correct) can work. Call this before threads share the multigrid.
    pub fn prepare_corrections(&self) -> bool {
        // Threads must not wait for each other here, as the one that builds may take up their work.
        if self.normal.get().is_none() {
            let normal = |stencil| Normal::new(stencil, self.problem, &self.levels[0], self.scale);
            let _ = self.normal.set(self.problem.stencil().and_then(normal));
        }
        self.normal.get().is_some_and(Option::is_some)
    }

    /// z ← N⁻¹ r by CG in single precision, for an r of norm `size`. After each iteration `proceed`
    /// hears about what is left of that norm, and says whether to go on.
    pub fn correct(
        &self,
        (r, size): (&[f64], f64),
        z: &mut [f64],
        cycle: &mut Cycle,
        mut proceed: impl FnMut(f64) -> bool,
    ) {
        let Some(Some(normal)) = self.normal.get() else { return z.fill(0.0) };
        let scaled_size = self.load(r, size, z, cycle);
        let new = || Vectors::new(&self.levels[0], normal, self.problem.observations());
        let vectors = cycle.vectors.get_or_insert_with(new);
        Iteration { levels: &self.levels, normal, fields: &mut cycle.fields, vectors }
            .run(|share| proceed(share * size));
        self.unload(cycle, scaled_size, z);
    }

    /// Sets the right-hand side to W r over its norm, and returns that norm.
    fn load(&self, r: &[f64], size: f64, scratch: &mut [f64], cycle: &mut Cycle) -> f64 {
        if cycle.fields.is_empty() {
            cycle.fields.extend(self.levels.iter().map(Fields::new));
        }
        let (right, size) = match self.column_scales {
            Some(scales) => {
                vector::product(scales, r, scratch);
                (&*scratch, vector::norm(scratch))
            }
            None => (r, size),
        };
        transfer::load(&self.levels[0], right, size.recip(), &mut cycle.fields[0]);
        size
    }

    fn unload(&self, cycle: &Cycle, size: f64, z: &mut [f64]) {
        transfer::unload(&self.levels[0], &cycle.fields[0], size / self.scale, z);
        if let Some(scales) = self.column_scales {
            z.iter_mut().zip(scales).for_each(|(z, w)| *z *= w);
        }
    }
}
