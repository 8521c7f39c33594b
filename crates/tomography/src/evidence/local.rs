//! One step of the search for local strengths.
//!
//! The slope of −2 ln L in the logarithm of an unknown's prior variance is its resolution less its
//! share of ‖R x‖². One unknown's terms are mostly noise, so both are summed over a neighbourhood,
//! and the variance is multiplied by their ratio, as in MacKay's fixed point.

use tectomo_solver::Covariance;

use crate::fitted::{errors, patch, search};
use crate::model::{Doubt, LocalLayer};

/// Moves a layer's `scales` on from those that gave this covariance and these shares of ‖R x‖². Returns
/// the most that this promises to lower −2 ln L by in any neighbourhood.
pub(super) fn step(
    layer: &LocalLayer,
    covariance: &Covariance,
    energy: &[f64],
    scales: &mut [f64],
) -> f64 {
    let information = information(layer, covariance, scales);
    let found = layer.sum_around(&energy[layer.unknowns.clone()]);
    let expected = determined(layer, covariance);
    let rays = layer.sum_around(&layer.rays);

    let mut gain = 0.0_f64;
    for (index, scale) in scales[layer.unknowns.clone()].iter_mut().enumerate() {
        let ratio =
            (found[index] + patch::FOUND_OFFSET) / (expected[index] + patch::EXPECTED_OFFSET);
        let factor = ratio.powf(search::EAGERNESS).clamp(search::STRIDE.recip(), search::STRIDE);
        let determined =
            patch::LEAST_DETERMINED.min(patch::LEAST_DETERMINED_PER_RAY * (rays[index] + 1.0));
        let least = variance_at(layer, information[index], determined).sqrt();
        let next = (*scale * factor.sqrt()).max(least);
        gain = gain.max((found[index] - expected[index]) * (next / *scale).ln());
        *scale = next;
    }
    gain
}

/// What the search leaves in doubt of each of a layer's unknowns.
pub(super) fn doubts(layer: &LocalLayer, covariance: &Covariance, scales: &[f64]) -> Vec<Doubt> {
    let information = information(layer, covariance, scales);
    let determined = determined(layer, covariance);
    let doubt = |(index, scale): (usize, &f64)| {
        let unexcluded = variance_at(layer, information[index], errors::UNEXCLUDED);
        Doubt {
            unexcluded: (unexcluded - scale * scale).max(0.0),
            share: (errors::CHANCE / (1.0 + determined[index])).sqrt(),
        }
    };
    scales[layer.unknowns.clone()].iter().enumerate().map(doubt).collect()
}

/// How many of a layer's strengths are in effect free: the sum of each unknown's share in the ratio
/// that sets its own strength. That is about one for each neighbourhood that the data see well.
pub(super) fn free_strengths(layer: &LocalLayer, covariance: &Covariance) -> f64 {
    let own = &covariance.resolution[layer.unknowns.clone()];
    let shares = own.iter().zip(determined(layer, covariance));
    shares.map(|(own, around)| own / (around + patch::EXPECTED_OFFSET)).sum()
}

/// The parameters that the data determine in each neighbourhood.
fn determined(layer: &LocalLayer, covariance: &Covariance) -> Vec<f64> {
    layer.sum_around(&covariance.resolution[layer.unknowns.clone()])
}

/// The same, for each unit of the strength's square.
fn information(layer: &LocalLayer, covariance: &Covariance, scales: &[f64]) -> Vec<f64> {
    let own = |unknown: usize| covariance.resolution[unknown] / (scales[unknown] * scales[unknown]);
    layer.sum_around(&layer.unknowns.clone().map(own).collect::<Vec<_>>())
}

/// The square of the strength at which so many parameters are determined, or of an unseen layer's.
fn variance_at(layer: &LocalLayer, information: f64, determined: f64) -> f64 {
    (layer.unseen.powi(-2) + information / determined).recip()
}
