//! The weights of greatest marginal likelihood, by average-information Newton steps, with MacKay's
//! fixed point to fall back on.

use super::evaluation::Judge;
use super::point::Point;
use super::probes::{Effort, Probes};
use super::variances::Variance;
use crate::model::{Model, Origin, Weights};
use crate::progress::Watch;
use crate::{Progress, Result};

const MAX_STEPS: usize = 40;

/// The search has settled once a further step promises to lower −2 ln L by less than this. A
/// change of 1 is one standard error of one weight.
pub(super) const SETTLED_GAIN: f64 = 0.05;

/// From this gain, Newton's next step is likely to be the last.
const NEARLY_SETTLED_GAIN: f64 = 8.0;

pub(super) struct Search<'a> {
    pub model: &'a Model<'a>,
    pub free: Vec<Variance>,
    pub watch: Watch<'a>,
    pub steps: usize,
    /// The largest factor on a variance in one step.
    pub stride: f64,
}

/// Where a search ended.
pub(super) struct Ending {
    pub point: Point,
    pub is_settled: bool,
    /// How many local strengths were in effect chosen.
    pub local_strengths: f64,
}

impl Search<'_> {
    /// Steps are rough until the maximum is near, unless they are to be `careful` from the start.
    pub fn run(&mut self, start: Weights, judge: Judge<'_>, careful: bool) -> Result<Ending> {
        let start = if careful { start } else { self.steer(start, judge.rough())? };
        let point = self.descend(start, judge, SETTLED_GAIN)?;
        Ok(Ending { is_settled: point.gain < SETTLED_GAIN, point, local_strengths: 0.0 })
    }

    /// Weights from sampled traces, from which an exact step has little left to do.
    pub fn approach(&mut self, mut start: Weights, probes: &Probes) -> Result<Weights> {
        if start.origin == Origin::Afresh {
            start = self.steer(start, Judge::Sampled(probes, Effort::Steering))?;
        }
        self.steer(start, Judge::Sampled(probes, Effort::BeforeExact))
    }

    /// Weights one step on from where the maximum is near.
    fn steer(&mut self, start: Weights, judge: Judge<'_>) -> Result<Weights> {
        let near = self.descend(start, judge, NEARLY_SETTLED_GAIN)?;
        Ok(self.scaled(&near.weights, &near.newton))
    }

    /// Steps until the next promises less than `settled`, or the steps run out.
    fn descend(&mut self, start: Weights, judge: Judge<'_>, settled: f64) -> Result<Point> {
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
        Ok(here)
    }

    pub fn visit(&mut self, weights: Weights, judge: Judge<'_>) -> Result<Point> {
        self.steps += 1;
        self.watch.step(Progress::Tuning { step: self.steps })?;
        Point::visit(self.model, &self.free, weights, judge, self.stride)
    }

    pub fn scaled(&self, weights: &Weights, factors: &[f64]) -> Weights {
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
