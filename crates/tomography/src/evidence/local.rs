//! One step of the search for local strengths.
//!
//! The slope of −2 ln L in the logarithm of an unknown's prior variance is its resolution less its
//! share of ‖R x‖². One unknown's terms are mostly noise, so both are summed over a neighbourhood,
//! and the variance is multiplied by their ratio, as in MacKay's fixed point.
//!
//! The constants are fitted to simulated thin patches under daytime and night-time waves, seen by
//! GEONET's stations.

use tectomo_solver::Covariance;

use super::evaluation::Evaluation;
use crate::model::{Doubt, LocalLayer};

/// The width of a neighbourhood, in cells.
const NEIGHBOURHOOD: f64 = 2.5;

/// Added to the share that is found and to the one that is expected. A few rays cannot then raise a
/// strength on their own, and where the data see nothing it falls.
const FOUND_OFFSET: f64 = 0.3;
const EXPECTED_OFFSET: f64 = 0.55;

/// The fixed point creeps, so its factor is raised to this power, within this limit.
const EAGERNESS: f64 = 1.5;
const LARGEST_FACTOR: f64 = 5.0;

/// A strength falls no further than where the data determine this many parameters in a
/// neighbourhood, so that a new patch can wake it; or so many for each ray, where rays are few.
const LEAST_DETERMINED: f64 = 0.15;
const LEAST_DETERMINED_PER_RAY: f64 = 0.002;

/// The data cannot exclude a strength at which they would determine this many parameters in a
/// neighbourhood. The errors allow for it.
const UNEXCLUDED: f64 = 0.4;

/// A strength that rests on k parameters is itself uncertain, which adds this much over 1 + k to the
/// relative variance of the estimate there. With it, faulty rays in real data stay under four errors.
const CHANCE: f64 = 0.15;

/// A strength passes that of an unseen layer only where the data determine more than this many
/// parameters, and then in proportion. A few rays cannot tell a patch from their own faults.
const PARAMETERS_TO_RISE: f64 = 3.0;

/// The least strength, as a share of that of an unseen layer.
const WEAKEST: f64 = 1e-4;

/// Moves a layer's `scales` on from those at which the problem was evaluated. Returns the most that
/// this promises to lower −2 ln L by in any neighbourhood.
pub(super) fn step(layer: &LocalLayer, evaluation: &Evaluation, scales: &mut [f64]) -> f64 {
    let Some(covariance) = &evaluation.covariance else { return 0.0 };
    let information = information(layer, covariance, scales);
    let found = sum_around(layer, &evaluation.energy[layer.unknowns.clone()]);
    let expected = sum_around(layer, &covariance.resolution[layer.unknowns.clone()]);
    let rays = sum_around(layer, &layer.rays);

    let mut gain = 0.0_f64;
    for (index, scale) in scales[layer.unknowns.clone()].iter_mut().enumerate() {
        let ratio = (found[index] + FOUND_OFFSET) / (expected[index] + EXPECTED_OFFSET);
        let factor = ratio.powf(EAGERNESS).clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR);
        let determined = LEAST_DETERMINED.min(LEAST_DETERMINED_PER_RAY * (rays[index] + 1.0));
        let least = variance_at(layer, information[index], determined).sqrt();
        let most = layer.unseen * (expected[index] / PARAMETERS_TO_RISE).max(1.0);
        let next = (*scale * factor.sqrt()).max(least).clamp(WEAKEST * layer.unseen, most);
        gain = gain.max((found[index] - expected[index]) * (next / *scale).ln());
        *scale = next;
    }
    gain
}

/// What the search leaves in doubt of each of a layer's unknowns.
pub(super) fn doubts(layer: &LocalLayer, covariance: &Covariance, scales: &[f64]) -> Vec<Doubt> {
    let information = information(layer, covariance, scales);
    let determined = sum_around(layer, &covariance.resolution[layer.unknowns.clone()]);
    let doubt = |(index, scale): (usize, &f64)| Doubt {
        unexcluded: (variance_at(layer, information[index], UNEXCLUDED) - scale * scale).max(0.0),
        share: (CHANCE / (1.0 + determined[index])).sqrt(),
    };
    scales[layer.unknowns.clone()].iter().enumerate().map(doubt).collect()
}

/// The parameters determined in each neighbourhood, for each unit of the strength's square.
fn information(layer: &LocalLayer, covariance: &Covariance, scales: &[f64]) -> Vec<f64> {
    let own = |unknown: usize| covariance.resolution[unknown] / (scales[unknown] * scales[unknown]);
    sum_around(layer, &layer.unknowns.clone().map(own).collect::<Vec<_>>())
}

/// The square of the strength at which so many parameters are determined, or of an unseen layer's.
fn variance_at(layer: &LocalLayer, information: f64, determined: f64) -> f64 {
    (layer.unseen.powi(-2) + information / determined).recip()
}

/// Single terms can be negative, and so, by a little, can their sums.
fn sum_around(layer: &LocalLayer, values: &[f64]) -> Vec<f64> {
    layer.sum_around(values, NEIGHBOURHOOD).into_iter().map(|sum| sum.max(0.0)).collect()
}
