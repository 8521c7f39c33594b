//! Choosing the weights that the settings leave free: which search is run, and what it reports.

use tectomo_solver::{Covariance, Precision, Solution};

use super::evaluation::{Evaluator, Judge};
use super::local_search;
use super::point::Point;
use super::probes::{Effort, Probes};
use super::search::{Ending, Search};
use super::variances::Variance;
use crate::inversion::least_sigma;
use crate::model::{Model, Origin, Weights};
use crate::plan::Plan;
use crate::progress::Watch;
use crate::{Hyperparameters, Result, fitted};

/// In one step a variance falls or rises by at most this factor, unless some strengths are local.
const STRIDE: f64 = 100.0;

pub(crate) struct Tuned {
    pub weights: Weights,
    /// The same weights as they are reported, with how the search went.
    pub hyperparameters: Hyperparameters,
    /// The solution and covariance at those weights, if the search had them exactly.
    pub last_step: Option<(Solution, Covariance)>,
}

/// Chooses the weights that the settings leave free, and finds the ABIC.
pub(crate) fn tune(
    model: &Model<'_>,
    mut start: Weights,
    plan: &Plan,
    watch: Watch<'_>,
) -> Result<Tuned> {
    let is_local = start.scales.is_some();
    let stride = if is_local { fitted::search::STRIDE } else { STRIDE };
    let mut search = Search { model, free: Variance::free_in(model), watch, steps: 0, stride };
    let probes = Probes::new(plan);
    let sampled = Judge::Sampled(&probes, Effort::Usual);
    if plan.sample_first && model.tunes() {
        start = search.approach(start, &probes)?;
    }
    let analysis = plan.analysis_for_evidence();
    let judge = analysis.map_or(sampled, |analysis| Judge::Exact(analysis, plan.precision()));
    let Ending { point, is_settled, local_strengths } = if is_local {
        local_search::run(&mut search, start, judge)?
    } else {
        let is_cheap = analysis.is_some_and(|analysis| !analysis.gains_by_single_precision());
        let careful =
            is_cheap || plan.sample_first || start.origin != Origin::Afresh || !model.tunes();
        search.run(start, judge, careful)?
    };

    let Point { weights, evaluation, deviance, .. } = point;
    let deviance = match deviance {
        Some(exact) => exact,
        None => Evaluator::new(model, &model.pose(&weights)?, sampled)?
            .deviance(&weights, &evaluation)?,
    };
    // Noise-free data would send σ on down for ever.
    let is_noiseless = model.settings.estimate_sigma && weights.sigma <= 1.001 * least_sigma(false);
    let hyperparameters = Hyperparameters {
        abic: Some(deviance + 2.0 * (search.free.len() as f64 + local_strengths)),
        steps: if model.tunes() { search.steps } else { 0 },
        unsettled: !is_settled || is_noiseless,
        ..model.hyperparameters(&weights)
    };
    let is_precise =
        evaluation.precision == Precision::Double || plan.precision() == Precision::Single;
    let last_step = evaluation
        .covariance
        .filter(|_| is_precise)
        .map(|covariance| (evaluation.solution, covariance));
    Ok(Tuned { weights, hyperparameters, last_step })
}
