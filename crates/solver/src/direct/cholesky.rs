//! A factored problem, and what can be had from it.

use rayon::prelude::*;

use super::selected_inverse::SelectedInverse;
use super::{Analysis, Form, factor, substitution, system};
use crate::buffer::Buffer;
use crate::error::check_tolerance;
use crate::sparse::row;
use crate::{Error, Matrix, Operator, Problem, Solution, StopReason, vector};

const MAX_REFINEMENTS: usize = 10;

/// The Cholesky factor of a problem. It solves for any number of right-hand sides.
pub struct Factor<'a> {
    analysis: &'a Analysis,
    problem: &'a Problem,
    precision: Matrix,
    system: Matrix,
    panels: Buffer<f64>,
}

/// Exact diagonals that follow from N⁻¹.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Covariance {
    /// diag(N⁻¹): the square of each unknown's formal error.
    pub variances: Vec<f64>,
    /// diag(A N⁻¹ Aᵀ): how far each observation's fit follows that observation, from 0 to 1.
    pub leverages: Vec<f64>,
    /// diag(N⁻¹ AᵀA): the share of a spike in one unknown that the estimate returns there.
    pub resolution: Vec<f64>,
}

impl<'a> Factor<'a> {
    pub(super) fn new(analysis: &'a Analysis, problem: &'a Problem) -> Result<Self, Error> {
        if problem.data().shape() != analysis.shape {
            return Err(factor::pattern_changed());
        }
        let precision = system::precision(problem);
        let system = system::assemble(analysis.form, &precision, problem.data());
        let panels = factor::factorise(&analysis.symbolic, &system)?;
        Ok(Self { analysis, problem, precision, system, panels })
    }

    /// The estimate for the observations `y`, refined until its true residual meets `tolerance`.
    pub fn solve(&self, y: &[f64], tolerance: f64) -> Result<Solution, Error> {
        check_tolerance(tolerance)?;
        let b = self.problem.back_project(y)?;
        let size = vector::norm(&b);
        if size == 0.0 {
            return Ok(Solution::zero(b.len()));
        }
        let (mut x, mut residual, mut scratch) = (vec![0.0; b.len()], b.clone(), Vec::new());
        let mut history: Vec<f64> = Vec::new();
        let stop = loop {
            let correction = substitution::solve(&self.analysis.symbolic, &self.panels, &residual);
            vector::combine(1.0, &correction, 1.0, &mut x);
            self.problem.multiply_normal(&x, &mut residual, &mut scratch);
            let relative = vector::combine(1.0, &b, -1.0, &mut residual).sqrt() / size;
            let improved = relative < 0.5 * history.last().unwrap_or(&f64::INFINITY);
            history.push(relative);
            if relative <= tolerance {
                break StopReason::Converged;
            } else if !improved || history.len() > MAX_REFINEMENTS {
                break StopReason::Stagnated;
            }
        };
        Solution::new(x, history, stop).within(tolerance)
    }

    /// The natural logarithm of det N.
    pub fn log_determinant(&self) -> f64 {
        // |det K| = det N, so both forms give the same sum.
        let supernodes = self.analysis.symbolic.supernodes.iter();
        let pivots = supernodes
            .flat_map(|node| (0..node.width).map(move |j| node.panel + j * (node.front() + 1)));
        2.0 * pivots.map(|pivot| self.panels[pivot].ln()).sum::<f64>()
    }

    /// Exact variances, leverages and resolution, by selected inversion. The factor is unchanged.
    pub fn covariance(&self) -> Covariance {
        let inverse = SelectedInverse::new(&self.analysis.symbolic, &self.panels, &self.system);
        let (observations, unknowns) = self.analysis.shape;
        // Entry i of Σ v, for a sparse v whose pattern is within that of row i.
        let product = |i: usize, (columns, values): (&[u32], &[f64])| -> f64 {
            columns.iter().zip(values).map(|(&j, value)| value * inverse.get(i, j as usize)).sum()
        };
        let leverage = |observation: usize| match self.analysis.form {
            Form::Augmented => 1.0 + inverse.get(unknowns + observation, unknowns + observation),
            Form::Normal => {
                let a = row(self.problem.data(), observation);
                a.0.iter().zip(a.1).map(|(&i, value)| value * product(i as usize, a)).sum()
            }
        };
        Covariance {
            variances: (0..unknowns).into_par_iter().map(|i| inverse.get(i, i)).collect(),
            leverages: (0..observations)
                .into_par_iter()
                .map(|i| leverage(i).clamp(0.0, 1.0))
                .collect(),
            // Σ AᵀA = I − Σ RᵀR
            resolution: (0..unknowns)
                .into_par_iter()
                .map(|i| 1.0 - product(i, row(&self.precision, i)))
                .collect(),
        }
    }
}
