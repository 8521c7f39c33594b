//! The weights of greatest marginal likelihood, by average-information Newton steps (Gilmour,
//! Thompson and Cullis, 1995) with MacKay's fixed point to fall back on.
//!
//! The unknowns are the variances v: each layer's s², and σ². The slope of −2 ln L in ln v is
//! `expected − found`, where `found` is that layer's ‖R x‖², or the misfit, and `expected` is the
//! number of parameters determined there, or of the rays left over.

use tectomo_solver::{Analysis, Covariance, Solution};

use super::{Evaluation, Evaluator, Model};
use crate::invert::plan::Plan;
use crate::progress::Callback;
use crate::small_matrix::{Matrix, dot, minimise_in_box};
use crate::{Hyperparameters, Progress, Result};

const MAX_STEPS: usize = 40;

/// The search has settled once a further step promises to lower −2 ln L by less than this. A
/// change of 1 is one standard error of one weight.
const SETTLED_GAIN: f64 = 0.05;

/// The same for steps that only prepare for exact ones.
const ROUGHLY_SETTLED_GAIN: f64 = 1.0;

/// A layer at the lower bound holds no anomaly that the data can see.
const STRENGTH_BOUNDS: [f64; 2] = [1e-4, 1e3];
const SIGMA_BOUNDS: [f64; 2] = [1e-3, 1e4];

/// In one step a variance falls or rises by at most this factor.
const LARGEST_FACTOR: f64 = 100.0;

/// The solution and covariance at the weights chosen, if the search had them exactly.
pub(crate) type LastStep = Option<(Solution, Covariance)>;

/// Chooses the weights that the settings leave free, and finds the ABIC.
pub(crate) fn tune(
    model: &Model<'_>,
    start: Hyperparameters,
    plan: &Plan,
    progress: Callback<'_>,
) -> Result<(Hyperparameters, LastStep)> {
    let analysis = plan.analysis.as_ref().filter(|_| plan.exact_evidence);
    let mut search = Search { model, progress, steps: 0 };
    let start = if plan.sample_first && model.settings.tunes() {
        search.run(start, None, ROUGHLY_SETTLED_GAIN)?.weights
    } else {
        start
    };
    let Point { mut weights, evaluation, deviance, .. } =
        search.run(start, analysis, SETTLED_GAIN)?;

    let deviance = match deviance {
        Some(exact) => exact,
        None => Evaluator::new(model, &weights, &model.problem(&weights)?.0, None)?
            .deviance(&evaluation)?,
    };
    weights.abic = Some(deviance + 2.0 * search.variances(&weights).len() as f64);
    weights.steps = if model.settings.tunes() { search.steps } else { 0 };
    // Noise-free data would send σ on down for ever.
    weights.unsettled |= model.settings.estimate_sigma && weights.sigma <= 1.001 * SIGMA_BOUNDS[0];
    Ok((weights, evaluation.covariance.map(|covariance| (evaluation.solution, covariance))))
}

struct Search<'a> {
    model: &'a Model<'a>,
    progress: Callback<'a>,
    steps: usize,
}

struct Point {
    weights: Hyperparameters,
    evaluation: Evaluation,
    /// −2 ln L, where it is exact.
    deviance: Option<f64>,
    expected: Vec<f64>,
    found: Vec<f64>,
    /// The factor on each variance that Newton's step proposes, and the gain that it promises.
    factors: Vec<f64>,
    gain: f64,
}

impl Search<'_> {
    fn run(
        &mut self,
        start: Hyperparameters,
        analysis: Option<&Analysis>,
        settled_gain: f64,
    ) -> Result<Point> {
        let mut here = self.visit(Hyperparameters { unsettled: false, ..start }, analysis)?;
        let mut cautious = false;
        for _ in 1..MAX_STEPS {
            if here.gain < settled_gain {
                return Ok(here);
            }
            let fixed_point = here
                .found
                .iter()
                .zip(&here.expected)
                .map(|(found, expected)| found.max(1e-300) / expected.max(1e-300));
            let factors = if cautious { fixed_point.collect() } else { here.factors.clone() };
            let next = self.visit(self.scaled(&here.weights, &factors), analysis)?;
            cautious = !cautious && self.rise(&here, &next) > 0.0;
            if !cautious {
                here = next;
            }
        }
        here.weights.unsettled = here.gain >= settled_gain;
        Ok(here)
    }

    /// The change in −2 ln L: exact, or else from the slopes at both ends.
    fn rise(&self, from: &Point, to: &Point) -> f64 {
        if let (Some(before), Some(after)) = (from.deviance, to.deviance) {
            return after - before;
        }
        let moves = self.variances(&from.weights).into_iter().zip(self.variances(&to.weights));
        let slope =
            |k: usize| 0.5 * (from.expected[k] - from.found[k] + to.expected[k] - to.found[k]);
        moves
            .enumerate()
            .map(|(k, ((before, _), (after, _)))| slope(k) * (after / before).ln())
            .sum()
    }

    /// The free variances, each with its bounds.
    fn variances(&self, weights: &Hyperparameters) -> Vec<(f64, [f64; 2])> {
        let settings = self.model.settings;
        let strengths = weights
            .strengths
            .iter()
            .filter(|_| settings.tunes_strengths())
            .map(|&strength| (strength, STRENGTH_BOUNDS));
        let sigma = settings.estimate_sigma.then_some((weights.sigma, SIGMA_BOUNDS));
        strengths
            .chain(sigma)
            .map(|(value, bounds)| (value * value, bounds.map(|bound| bound * bound)))
            .collect()
    }

    /// The least and the greatest factor allowed on each variance.
    fn limits(&self, weights: &Hyperparameters) -> Vec<[f64; 2]> {
        let limit = |(variance, [least, most]): (f64, [f64; 2])| {
            [
                (least / variance).clamp(LARGEST_FACTOR.recip(), 1.0),
                (most / variance).clamp(1.0, LARGEST_FACTOR),
            ]
        };
        self.variances(weights).into_iter().map(limit).collect()
    }

    fn scaled(&self, weights: &Hyperparameters, factors: &[f64]) -> Hyperparameters {
        let mut next = weights.clone();
        let strengths = next.strengths.iter_mut().filter(|_| self.model.settings.tunes_strengths());
        // σ comes last, and has no factor unless it is free.
        for ((value, factor), [least, most]) in
            strengths.chain([&mut next.sigma]).zip(factors).zip(self.limits(weights))
        {
            *value *= factor.clamp(least, most).sqrt();
        }
        next
    }

    fn visit(&mut self, weights: Hyperparameters, analysis: Option<&Analysis>) -> Result<Point> {
        self.steps += 1;
        (self.progress)(Progress::Tuning { step: self.steps });
        let (problem, y) = self.model.problem(&weights)?;
        let evaluator = Evaluator::new(self.model, &weights, &problem, analysis)?;
        let evaluation = evaluator.evaluate(&y)?;
        let deviance = analysis.map(|_| evaluator.deviance(&evaluation)).transpose()?;

        // A variance's share of y is what its layer adds to the fit, or the residual.
        let (mut expected, mut found, mut shares) = (Vec::new(), Vec::new(), Vec::new());
        if self.model.settings.tunes_strengths() {
            (expected, found) = (evaluation.determined.clone(), evaluation.roughness.clone());
            let (x, cells) = (&evaluation.solution.estimate, evaluator.layer_cells());
            for start in (0..x.len()).step_by(cells) {
                let mut layer = vec![0.0; x.len()];
                layer[start..start + cells].copy_from_slice(&x[start..start + cells]);
                shares.push(problem.predict(&layer));
            }
        }
        if self.model.settings.estimate_sigma {
            expected.push(y.len() as f64 - evaluation.determined.iter().sum::<f64>());
            found.push(evaluation.misfit());
            shares.push(evaluation.residuals.clone());
        }
        // The average information is w_kᵀ C⁻¹ w_l for the shares w, and C⁻¹ w is w's own residual.
        let unexplained = shares
            .iter()
            .map(|share| Ok(evaluator.residuals(share, &evaluator.solve_roughly(share)?)));
        let unexplained: Vec<Vec<f64>> = unexplained.collect::<Result<_>>()?;
        let information = Matrix::from_fn(shares.len(), shares.len(), |k, l| {
            0.5 * (dot(&shares[k], &unexplained[l]) + dot(&shares[l], &unexplained[k]))
        });
        drop(evaluator);

        let slopes: Vec<f64> =
            expected.iter().zip(&found).map(|(expected, found)| expected - found).collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            self.limits(&weights).iter().map(|[least, most]| (least - 1.0, most - 1.0)).unzip();
        let step = minimise_in_box(&information, &slopes, &lower, &upper);
        let curvature: f64 =
            (0..step.len()).map(|k| step[k] * dot(information.column(k).as_slice(), &step)).sum();
        let gain = -dot(&slopes, &step) - 0.5 * curvature;
        // From far below, Newton's step only doubles a variance, and the fixed point's is the longer.
        let factor = |k: usize| {
            if step[k] > 0.5 {
                (1.0 + step[k]).max(found[k] / expected[k].max(1e-300))
            } else {
                1.0 + step[k]
            }
        };
        let factors = (0..step.len()).map(factor).collect();
        Ok(Point { weights, evaluation, deviance, expected, found, factors, gain })
    }
}
