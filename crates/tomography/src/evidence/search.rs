//! The weights of greatest marginal likelihood, by average-information Newton steps, with MacKay's
//! fixed point to fall back on.

use tectomo_solver::{Covariance, Precision, Solution};

use super::point::Point;
use super::variances::{LEAST_SIGMA, Variance};
use super::{Effort, Evaluator, Judge, Probes, local};
use crate::model::{Doubt, LocalLayer, Model, Origin, Weights};
use crate::plan::Plan;
use crate::progress::Watch;
use crate::{Hyperparameters, Progress, Result};

const MAX_STEPS: usize = 40;

/// The search has settled once a further step promises to lower −2 ln L by less than this. A
/// change of 1 is one standard error of one weight.
const SETTLED_GAIN: f64 = 0.05;

/// From this gain, Newton's next step is likely to be the last. Local strengths creep, and are near
/// within this factor of their limits.
const NEARLY_SETTLED_GAIN: f64 = 8.0;
const NEARLY_SETTLED: f64 = 1.5;

/// In one step a variance falls or rises by at most this factor; by less beside local strengths.
const STRIDE: f64 = 100.0;
const STRIDE_BESIDE_LOCAL: f64 = 5.0;

/// Local strengths go on sharpening long after the estimate has stopped changing. They take at
/// least these steps. They have settled when no neighbourhood promises this gain,
/// nor the other weights this much for each ray.
const FEWEST_STEPS_AFRESH: usize = 6;
const FEWEST_STEPS_AFTER_REHEARSAL: usize = 3;
const MOST_LOCAL_STEPS: usize = 25;
const LOCAL_SETTLED_GAIN: f64 = 4.0;
const SETTLED_GAIN_PER_RAY: f64 = 0.005;

/// An earlier epoch's strengths creep toward a patch that is new or much stronger, and stop short of
/// it. That search is given up at this gain; a patch that drifts for two minutes gives half as much.
const CHANGED_SKY_GAIN: f64 = 12.0;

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
    let stride = if is_local { STRIDE_BESIDE_LOCAL } else { STRIDE };
    let mut search = Search { model, free: Variance::free_in(model), watch, steps: 0, stride };
    let probes = Probes::new(plan);
    let sampled = Judge::Sampled(&probes, Effort::Usual);
    if plan.sample_first && model.tunes() {
        start = search.approach(start, &probes)?;
    }
    let analysis = plan.analysis_for_evidence();
    let judge = analysis.map_or(sampled, |analysis| Judge::Exact(analysis, plan.precision()));
    let (Point { weights, evaluation, deviance, .. }, is_settled) = if is_local {
        search.run_with_local(start, judge)?
    } else {
        let is_cheap = analysis.is_some_and(|analysis| !analysis.gains_by_single_precision());
        let careful =
            is_cheap || plan.sample_first || start.origin != Origin::Afresh || !model.tunes();
        search.run(start, judge, careful)?
    };

    let deviance = match deviance {
        Some(exact) => exact,
        None => Evaluator::new(model, &model.pose(&weights)?, sampled)?
            .deviance(&weights, &evaluation)?,
    };
    // Noise-free data would send σ on down for ever.
    let is_noiseless = model.settings.estimate_sigma && weights.sigma <= 1.001 * LEAST_SIGMA;
    let hyperparameters = Hyperparameters {
        abic: Some(deviance + 2.0 * search.free.len() as f64),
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

struct Search<'a> {
    model: &'a Model<'a>,
    free: Vec<Variance>,
    watch: Watch<'a>,
    steps: usize,
    /// The largest factor on a variance in one step.
    stride: f64,
}

impl Search<'_> {
    /// Steps are rough until the maximum is near, unless they are to be `careful` from the start.
    fn run(&mut self, start: Weights, judge: Judge<'_>, careful: bool) -> Result<(Point, bool)> {
        let start = if careful { start } else { self.steer(start, judge.rough())? };
        self.descend(start, judge, SETTLED_GAIN)
    }

    /// Weights from sampled traces, from which an exact step has little left to do.
    fn approach(&mut self, mut start: Weights, probes: &Probes) -> Result<Weights> {
        if start.origin == Origin::Afresh {
            start = self.steer(start, Judge::Sampled(probes, Effort::Steering))?;
        }
        self.steer(start, Judge::Sampled(probes, Effort::BeforeExact))
    }

    /// Weights one step on from where the maximum is near.
    fn steer(&mut self, start: Weights, judge: Judge<'_>) -> Result<Weights> {
        let near = self.descend(start, judge, NEARLY_SETTLED_GAIN)?.0;
        Ok(self.scaled(&near.weights, &near.newton))
    }

    /// Steps until the next promises less than `settled`, and says whether that came about.
    fn descend(&mut self, start: Weights, judge: Judge<'_>, settled: f64) -> Result<(Point, bool)> {
        let mut here = self.visit(start, judge)?;
        let mut is_cautious = false;
        for _ in 1..MAX_STEPS {
            if here.gain < settled {
                break;
            }
            let factors = if is_cautious { &here.fixed_point } else { &here.newton };
            let next = self.visit(self.scaled(&here.weights, factors), judge)?;
            is_cautious = !is_cautious && self.rise(&here, &next) > 0.0;
            if !is_cautious {
                here = next;
            }
        }
        let is_settled = here.gain < settled;
        Ok((here, is_settled))
    }

    /// Moves the local strengths along with the other weights. Their step is smoothed, and so need not
    /// lower −2 ln L; every step is therefore taken, and steps are shorter.
    fn run_with_local(&mut self, start: Weights, judge: Judge<'_>) -> Result<(Point, bool)> {
        let layers = self.model.local_layers();
        let fewest_steps = match start.origin {
            Origin::Afresh => FEWEST_STEPS_AFRESH,
            Origin::Rehearsal => FEWEST_STEPS_AFTER_REHEARSAL,
            Origin::EarlierEpoch => 1,
        };
        let mut here = self.visit(start, if fewest_steps == 1 { judge } else { judge.rough() })?;
        let settled_gain =
            SETTLED_GAIN + SETTLED_GAIN_PER_RAY * here.evaluation.residuals.len() as f64;
        loop {
            let mut next = self.scaled(&here.weights, &here.newton);
            let mut local_gain = 0.0_f64;
            // At first the outside is far from its strengths, and the layers take what it should.
            if let Some(scales) =
                next.scales.as_mut().filter(|_| next.origin != Origin::Afresh || self.steps > 1)
            {
                for layer in &layers {
                    local_gain = local_gain.max(local::step(layer, &here.evaluation, scales));
                }
                next.model_errors = self.model.model_errors(&here.evaluation.solution.estimate);
            }
            if next.origin == Origin::EarlierEpoch && local_gain > CHANGED_SKY_GAIN {
                return Ok((here, false));
            }
            let is_settled = here.gain < settled_gain && local_gain < LOCAL_SETTLED_GAIN;
            if (is_settled && self.steps >= fewest_steps) || self.steps >= MOST_LOCAL_STEPS {
                here.weights.doubts = doubts(&layers, &here);
                return Ok((here, is_settled));
            }
            let is_near = here.gain < NEARLY_SETTLED * settled_gain
                && local_gain < NEARLY_SETTLED * LOCAL_SETTLED_GAIN;
            let may_be_last = is_near && self.steps + 1 >= fewest_steps;
            here = self.visit(next, if may_be_last { judge } else { judge.rough() })?;
        }
    }

    fn visit(&mut self, weights: Weights, judge: Judge<'_>) -> Result<Point> {
        self.steps += 1;
        self.watch.step(Progress::Tuning { step: self.steps })?;
        Point::visit(self.model, &self.free, weights, judge, self.stride)
    }

    fn scaled(&self, weights: &Weights, factors: &[f64]) -> Weights {
        let mut next = weights.clone();
        self.free
            .iter()
            .zip(factors)
            .for_each(|(variance, &factor)| variance.scale(&mut next, factor, self.stride));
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

fn doubts(layers: &[LocalLayer], point: &Point) -> Vec<Doubt> {
    let (Some(scales), Some(covariance)) = (&point.weights.scales, &point.evaluation.covariance)
    else {
        return Vec::new();
    };
    let mut doubts = vec![Doubt::default(); scales.len()];
    for layer in layers {
        doubts[layer.unknowns.clone()].copy_from_slice(&local::doubts(layer, covariance, scales));
    }
    doubts
}
