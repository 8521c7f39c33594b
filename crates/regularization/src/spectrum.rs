//! The determinant of RᵀR in closed form, which marginal likelihoods need.

use std::f64::consts::PI;

use crate::Stencil;

impl Stencil {
    /// The number of independent fields that cost nothing: a constant over each run of tied layers
    /// that has no damping.
    pub fn nullity(&self) -> usize {
        self.layers
            .split_inclusive(|layer| layer.upward == 0.0)
            .filter(|run| run.iter().all(|layer| layer.damping == 0.0))
            .count()
    }

    /// The logarithm of the product of the non-zero eigenvalues of RᵀR.
    ///
    /// Cosines diagonalise the horizontal Laplacian of every layer at once, which leaves one
    /// tridiagonal matrix over the layers for each horizontal wave.
    pub fn log_determinant(&self) -> f64 {
        let [_, rows, columns] = self.shape;
        let waves = |cells: usize, turns: f64| -> Vec<f64> {
            (0..cells)
                .map(|k| (2.0 * (turns * PI * k as f64 / cells as f64).sin()).powi(2))
                .collect()
        };
        let eastward = waves(columns, if self.periodic { 1.0 } else { 0.5 });
        let northward = waves(rows, 0.5);
        northward
            .iter()
            .flat_map(|north| {
                eastward.iter().map(move |east| self.wave_log_determinant(north + east))
            })
            .sum()
    }

    fn wave_log_determinant(&self, eigenvalue: f64) -> f64 {
        let (mut sum, mut carried, mut run) = (0.0, 0.0, 0.0_f64);
        for layer in &self.layers {
            // A pivot is its upward tie plus an excess; carrying the excess avoids cancellation.
            let excess = carried + eigenvalue * layer.horizontal.powi(2) + layer.damping.powi(2);
            let tie = layer.upward.powi(2);
            run += 1.0;
            // By the matrix-tree theorem, a free run's length takes the place of its zero pivot.
            sum += if excess + tie > 0.0 { excess + tie } else { run }.ln();
            (carried, run) =
                if tie > 0.0 { (excess * tie / (excess + tie), run) } else { (0.0, 0.0) };
        }
        sum
    }
}
