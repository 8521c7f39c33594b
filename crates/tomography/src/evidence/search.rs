//! The weights of greatest marginal likelihood, by average-information Newton steps, with MacKay's
//! fixed point to fall back on.

use tectomo_solver::{Analysis, Covariance, Solution};

use super::Evaluator;
use super::point::Point;
use super::variances::{SIGMA_BOUNDS, Variance};
use crate::model::{Model, Weights};
use crate::plan::Plan;
use crate::progress::Watch;
use crate::{Hyperparameters, Progress, Result};

const MAX_STEPS: usize = 40;

/// The search has settled once a further step promises to lower −2 ln L by less than this. A
/// change of 1 is one standard error of one weight.
const SETTLED_GAIN: f64 = 0.05;

/// The same for steps that only prepare for exact ones.
const ROUGHLY_SETTLED_GAIN: f64 = 1.0;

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
    let mut search = Search { model, free: Variance::free_in(model), watch, steps: 0 };
    if plan.sample_first && model.tunes() {
        start = search.run(start, None, ROUGHLY_SETTLED_GAIN)?.weights;
    }
    let Point { weights, evaluation, deviance, gain, .. } =
        search.run(start, plan.analysis_for_evidence(), SETTLED_GAIN)?;

    let deviance = match deviance {
        Some(exact) => exact,
        None => {
            Evaluator::new(model, &model.pose(&weights)?, None)?.deviance(&weights, &evaluation)?
        }
    };
    // Noise-free data would send σ on down for ever.
    let is_noiseless = model.settings.estimate_sigma && weights.sigma <= 1.001 * SIGMA_BOUNDS[0];
    let hyperparameters = Hyperparameters {
        abic: Some(deviance + 2.0 * search.free.len() as f64),
        steps: if model.tunes() { search.steps } else { 0 },
        unsettled: gain >= SETTLED_GAIN || is_noiseless,
        ..model.hyperparameters(&weights)
    };
    let last_step = evaluation.covariance.map(|covariance| (evaluation.solution, covariance));
    Ok(Tuned { weights, hyperparameters, last_step })
}

struct Search<'a> {
    model: &'a Model<'a>,
    free: Vec<Variance>,
    watch: Watch<'a>,
    steps: usize,
}

impl Search<'_> {
    fn run(&mut self, start: Weights, analysis: Option<&Analysis>, settled: f64) -> Result<Point> {
        let mut here = self.visit(start, analysis)?;
        let mut is_cautious = false;
        for _ in 1..MAX_STEPS {
            if here.gain < settled {
                break;
            }
            let factors = if is_cautious { &here.fixed_point } else { &here.newton };
            let next = self.visit(self.scaled(&here.weights, factors), analysis)?;
            is_cautious = !is_cautious && self.rise(&here, &next) > 0.0;
            if !is_cautious {
                here = next;
            }
        }
        Ok(here)
    }

    fn visit(&mut self, weights: Weights, analysis: Option<&Analysis>) -> Result<Point> {
        self.steps += 1;
        self.watch.step(Progress::Tuning { step: self.steps })?;
        Point::visit(self.model, &self.free, weights, analysis)
    }

    fn scaled(&self, weights: &Weights, factors: &[f64]) -> Weights {
        let mut next = weights.clone();
        self.free
            .iter()
            .zip(factors)
            .for_each(|(variance, &factor)| variance.scale(&mut next, factor));
        next
    }

    /// The change in −2 ln L: exact, or else from the slopes at both ends.
    fn rise(&self, from: &Point, to: &Point) -> f64 {
        if let (Some(before), Some(after)) = (from.deviance, to.deviance) {
            return after - before;
        }
        let along = |(k, variance): (usize, &Variance)| {
            let distance = (variance.value(&to.weights) / variance.value(&from.weights)).ln();
            0.5 * (from.slopes[k] + to.slopes[k]) * distance
        };
        self.free.iter().enumerate().map(along).sum()
    }
}
