//! Formal errors and leverages, from either kind of covariance.

use tectomo_gnss::Ray;
use tectomo_solver::{Covariance, SampledCovariance};

use crate::FittedRay;

/// A sampled leverage can stray up to 1, where it would make an outlier of any residual.
const LARGEST_SAMPLED_LEVERAGE: f64 = 0.9;

/// The least 1 − leverage that a residual is divided by.
const LEAST_FREEDOM: f64 = 1e-8;

/// The unknowns' formal errors and the rays' leverages, or nothing if none were found.
#[derive(Default)]
pub(super) struct Spread {
    pub errors: Option<Vec<f64>>,
    pub uncertainties: Option<Vec<f64>>,
    pub resolution: Option<Vec<f64>>,
    pub leverages: Option<Vec<f64>>,
    /// Of the problem's functionals.
    pub variances: Option<Vec<f64>>,
}

impl Spread {
    pub fn exact(covariance: Covariance) -> Self {
        let errors =
            covariance.variances.into_iter().map(|variance| variance.max(0.0).sqrt()).collect();
        Self {
            errors: Some(errors),
            uncertainties: None,
            resolution: Some(covariance.resolution),
            leverages: Some(covariance.leverages),
            variances: Some(covariance.functionals),
        }
    }

    pub fn sampled(covariance: SampledCovariance) -> Self {
        let errors: Vec<f64> = covariance.variances.into_iter().map(f64::sqrt).collect();
        // δ√v = δv / 2√v
        let uncertainties = (covariance.variance_errors.into_iter().zip(&errors))
            .map(|(spread, error)| 0.5 * spread / error)
            .collect();
        let leverages = (covariance.leverages.into_iter())
            .map(|leverage| leverage.min(LARGEST_SAMPLED_LEVERAGE))
            .collect();
        Self {
            errors: Some(errors),
            uncertainties: Some(uncertainties),
            resolution: None,
            leverages: Some(leverages),
            variances: Some(covariance.functionals),
        }
    }

    /// `fits` are in units of each ray's σ, which includes any of the `faults`.
    pub fn fit_rays(
        &self,
        rays: Vec<Ray>,
        (sigmas, faults): (&[f64], &[f64]),
        fits: &[f64],
        in_shells: Option<&[f64]>,
        outlier_threshold: f64,
    ) -> Vec<FittedRay> {
        let fit = |(index, ray): (usize, Ray)| {
            let sigma = sigmas[index];
            let leverage = self.leverages.as_ref().map(|leverages| leverages[index]);
            let residual = ray.anomaly - sigma * fits[index];
            let freedom = (1.0 - leverage.unwrap_or(0.0)).max(LEAST_FREEDOM);
            let studentised_residual = residual / (sigma * freedom.sqrt());
            // The share of the variance of its leave-one-out residual that is not allowed for a fault.
            let sound =
                1.0 - faults.get(index).map_or(0.0, |fault| freedom * (fault / sigma).powi(2));
            let outlier = studentised_residual.abs() > outlier_threshold * sound.max(0.0).sqrt();
            let outside = in_shells.map(|parts| parts[index]);
            FittedRay { ray, sigma, residual, leverage, studentised_residual, outlier, outside }
        };
        rays.into_iter().enumerate().map(fit).collect()
    }
}

/// The root mean square of some value of the rays.
pub(super) fn rms(rays: &[FittedRay], value: impl Fn(&FittedRay) -> f64) -> f64 {
    (rays.iter().map(|ray| value(ray).powi(2)).sum::<f64>() / rays.len() as f64).sqrt()
}

/// By how much the other rays would miss each one; `None` without leverages.
pub(super) fn rms_leave_one_out(rays: &[FittedRay]) -> Option<f64> {
    rays.first()?.leverage?;
    Some(rms(rays, |ray| ray.residual / (1.0 - ray.leverage.unwrap_or(0.0)).max(LEAST_FREEDOM)))
}
