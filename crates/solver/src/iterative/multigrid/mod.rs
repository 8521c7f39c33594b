//! A V-cycle for M = RᵀR + c diag(|A|ᵀ|A| 1), in single precision.
//!
//! Whole vertical lines of cells are solved exactly, the red squares of a chessboard and then the
//! black, and only the two horizontal axes are coarsened. That holds up however the vertical and
//! horizontal weights compare, and however they change from layer to layer.

mod level;
mod smoothing;
mod transfer;

use tectomo_regularization::Stencil;

use self::level::{BLACK, Fields, Level, RED};
use crate::sparse::row;
use crate::{Problem, vector};

/// c. The diagonal with c = 1 bounds AᵀA from above, and is exact only for a constant field.
const DATA_SHARE: f64 = 0.5;

pub(super) struct Multigrid<'a> {
    /// From the finest to a single line.
    levels: Vec<Level>,
    /// What M was divided by.
    scale: f64,
    /// W. The cycle is then that of the unknowns W⁻¹x, which have the plain stencil.
    column_scales: Option<&'a [f64]>,
}

/// The vectors of one V-cycle.
#[derive(Default)]
pub(super) struct Cycle(Vec<Fields>);

impl<'a> Multigrid<'a> {
    pub fn new(stencil: &Stencil, problem: &'a Problem) -> Self {
        let row_sum = |i: usize| -> f64 {
            let (columns, values) = row(problem.data(), i);
            let scale = |j: u32| problem.constraints.scale(j as usize);
            columns.iter().zip(values).map(|(&j, a)| a.abs() * scale(j)).sum()
        };
        let row_sums: Vec<f64> = (0..problem.observations()).map(row_sum).collect();
        let mut diagonal = vector::zeros(stencil.cells());
        problem.data.add_column_sums(&mut diagonal, |i, a| DATA_SHARE * a.abs() * row_sums[i]);
        let column_scales = problem.constraints.scales.as_deref();
        if let Some(scales) = column_scales {
            diagonal.iter_mut().zip(scales).for_each(|(entry, w)| *entry *= w);
        }
        let (levels, scale) = Level::hierarchy(stencil, diagonal);
        Self { levels, scale, column_scales }
    }

    /// z ← about M⁻¹ r, for an r whose norm is about `size`.
    pub fn apply(&self, r: &[f64], mut size: f64, z: &mut [f64], Cycle(fields): &mut Cycle) {
        if fields.is_empty() {
            fields.extend(self.levels.iter().map(Fields::new));
        }
        if let Some(scales) = self.column_scales {
            vector::product(scales, r, z);
            size = vector::norm(z);
        }
        let right = if self.column_scales.is_some() { &*z } else { r };
        transfer::load(&self.levels[0], right, size.recip(), &mut fields[0]);
        v_cycle(&self.levels, fields);
        transfer::unload(&self.levels[0], &fields[0], size / self.scale, z);
        if let Some(scales) = self.column_scales {
            z.iter_mut().zip(scales).for_each(|(z, w)| *z *= w);
        }
    }
}

/// The way up mirrors the way down, so the cycle is symmetric and positive definite.
fn v_cycle(levels: &[Level], fields: &mut [Fields]) {
    let ([level, coarser @ ..], [own, coarser_fields @ ..]) = (levels, fields) else { return };
    smoothing::relax_from_zero(level, own, RED);
    if let Some(coarse) = coarser.first() {
        smoothing::relax(level, own, BLACK);
        transfer::restrict(level, own, coarse, &mut coarser_fields[0]);
        v_cycle(coarser, coarser_fields);
        transfer::prolong(level, own, coarse, &coarser_fields[0]);
        smoothing::relax(level, own, BLACK);
        smoothing::relax(level, own, RED);
    }
}
