//! The standard error of each ray.

use tectomo_gnss::Ray;

use super::Model;
use super::sparse::entries;
use crate::{Settings, Weighting};

/// The sine of 5°. Below that, noise is not taken to grow any further.
pub(crate) const LEAST_SINE: f64 = 0.087;

/// The share of a patch's slant TEC that the model cannot be trusted to match: the cells are coarse
/// beside it, and the reference takes a different part of it from each satellite. Fitted so that
/// simulated patches lie within their errors.
const MODEL_ERROR: f64 = 0.12;

/// `sigma` is that of a ray without one of its own, straight up. Those with their own are scaled as
/// far as it differs from the settings' σ.
pub(super) fn sigmas(rays: &[Ray], settings: &Settings, sigma: f64) -> Vec<f64> {
    let scale = sigma / settings.sigma;
    let usual = |ray: &Ray| match settings.weighting_in_use() {
        Weighting::Equal => settings.sigma,
        Weighting::Elevation => settings.sigma / ray.sin_elevation().max(LEAST_SINE),
    };
    rays.iter().map(|ray| ray.sigma.unwrap_or_else(|| usual(ray)) * scale).collect()
}

impl Model<'_> {
    /// For each ray, how far the model may miss the slant TEC that `x` puts at the grid's heights.
    pub fn model_errors(&self, x: &[f64]) -> Vec<f64> {
        let end = self.grid_layers().last().map_or(0, |layer| layer.unknowns.end);
        let of_ray = |ray| {
            let in_layers = entries(&self.paths, ray, 0).take_while(|&(unknown, _)| unknown < end);
            MODEL_ERROR * in_layers.map(|(unknown, length)| length * x[unknown]).sum::<f64>().abs()
        };
        (0..self.paths.rows()).map(of_ray).collect()
    }
}
