//! The standard error of each ray.

use super::{Model, Weights};
use crate::Weighting;
use crate::fitted::errors;

/// The sine of 5°. Below that, noise is not taken to grow any further.
pub(crate) const LEAST_SINE: f64 = 0.087;

impl Model<'_> {
    /// Rays that have their own σ are scaled as far as the weights' differs from the settings'.
    pub(super) fn sigmas(&self, weights: &Weights) -> Vec<f64> {
        let settings = self.settings;
        let scale = weights.sigma / settings.sigma;
        let of_receivers = self.traced.rays.iter().map(|ray| {
            scale
                * ray.sigma.unwrap_or_else(|| match settings.weighting_in_use() {
                    Weighting::Equal => settings.sigma,
                    Weighting::Elevation => settings.sigma / ray.sin_elevation().max(LEAST_SINE),
                })
        });
        let mut sigmas: Vec<f64> = of_receivers.collect();
        for further in [&weights.model_errors, &weights.faults] {
            sigmas.iter_mut().zip(further).for_each(|(sigma, error)| *sigma = sigma.hypot(*error));
        }
        sigmas
    }

    /// For each ray, how far the model may miss the slant TEC that `x` puts at the grid's heights.
    pub fn model_errors(&self, x: &[f64]) -> Vec<f64> {
        let through_cells = self.slant_tec(x, |layer| layer.height().is_some());
        through_cells.into_iter().map(|tec| errors::MODEL_SHARE * tec.abs()).collect()
    }

    /// For each ray, the further error that brings it within reach of what the others predict. Without
    /// that, the prior would open for one faulty ray. The `residuals` are in units of σ.
    pub fn faults(&self, weights: &Weights, residuals: &[f64], leverages: &[f64]) -> Vec<f64> {
        let fault = |(ray, sigma): (usize, f64)| {
            let freedom = (1.0 - leverages[ray]).max(f64::EPSILON);
            let miss = sigma * residuals[ray] / freedom;
            let allowed_for = weights.faults.get(ray).map_or(0.0, |fault| fault * fault);
            let expected = sigma * sigma / freedom - allowed_for;
            ((miss / errors::LARGEST_MISS).powi(2) - expected).max(0.0).sqrt()
        };
        self.sigmas(weights).into_iter().enumerate().map(fault).collect()
    }
}
