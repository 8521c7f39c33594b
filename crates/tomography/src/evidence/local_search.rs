//! The search that moves local strengths along with the other weights.
//!
//! Their step is smoothed, and so need not lower −2 ln L. Every step is therefore taken, and what
//! ends the search is how little the next one promises.

use tectomo_solver::Covariance;

use super::evaluation::Judge;
use super::local;
use super::point::Point;
use super::search::{Ending, SETTLED_GAIN, Search};
use crate::fitted::search;
use crate::model::{Doubt, LocalLayer, Origin, Weights};
use crate::{Error, Result};

/// What the next step promises to lower −2 ln L by.
struct Gains {
    /// In the neighbourhood that gains most.
    local: f64,
    /// By all other weights, for each ray.
    others: f64,
}

enum Verdict {
    Settled,
    /// The steps have run out, or an earlier epoch's strengths no longer suit the sky.
    GivenUp,
    /// The next step may be the last.
    Near,
    Far,
}

/// After so many `steps` from this `origin`.
fn verdict(gains: &Gains, steps: usize, origin: Origin) -> Verdict {
    let fewest_steps = match origin {
        Origin::Afresh => search::FEWEST_STEPS_AFRESH,
        Origin::Rehearsal => search::FEWEST_STEPS_AFTER_REHEARSAL,
        Origin::EarlierEpoch => 1,
    };
    let unrest =
        (gains.local / search::SETTLED_GAIN).max(gains.others / search::SETTLED_GAIN_PER_RAY);
    let has_sky_changed = origin == Origin::EarlierEpoch && gains.local > search::CHANGED_SKY_GAIN;
    if unrest < 1.0 && steps >= fewest_steps {
        Verdict::Settled
    } else if has_sky_changed || steps >= search::MOST_STEPS {
        Verdict::GivenUp
    } else if unrest < search::NEARLY_SETTLED && steps + 1 >= fewest_steps {
        Verdict::Near
    } else {
        Verdict::Far
    }
}

/// Only a step that may be the last is judged precisely.
pub(super) fn run(search: &mut Search<'_>, start: Weights, judge: Judge<'_>) -> Result<Ending> {
    let (layers, origin) = (search.model.local_layers(), start.origin);
    let (mut weights, mut may_be_last) = (start, origin == Origin::EarlierEpoch);
    loop {
        let here = search.visit(weights, if may_be_last { judge } else { judge.rough() })?;
        let gains;
        (weights, gains) = step(search, &layers, &here)?;
        may_be_last = match verdict(&gains, search.steps, origin) {
            Verdict::Settled => return end(here, &layers, true),
            Verdict::GivenUp => return end(here, &layers, false),
            Verdict::Near => true,
            Verdict::Far => false,
        };
    }
}

fn step(search: &Search<'_>, layers: &[LocalLayer], here: &Point) -> Result<(Weights, Gains)> {
    let (evaluation, covariance) = (&here.evaluation, covariance(here)?);
    let mut next = search.scaled(&here.weights, &here.newton);
    let others = (here.gain - SETTLED_GAIN) / evaluation.residuals.len() as f64;
    let mut gains = Gains { local: 0.0, others };
    let scales = next.scales.as_deref_mut().unwrap_or_default();
    for layer in layers {
        gains.local = gains.local.max(local::step(layer, covariance, &evaluation.energy, scales));
    }
    next.model_errors = search.model.model_errors(&evaluation.solution.estimate);
    next.faults = search.model.faults(&here.weights, &evaluation.residuals, &covariance.leverages);
    Ok((next, gains))
}

fn end(mut point: Point, layers: &[LocalLayer], is_settled: bool) -> Result<Ending> {
    let (covariance, scales) =
        (covariance(&point)?, point.weights.scales.as_deref().unwrap_or(&[]));
    let mut doubts = vec![Doubt::default(); scales.len()];
    for layer in layers {
        doubts[layer.unknowns.clone()].copy_from_slice(&local::doubts(layer, covariance, scales));
    }
    let local_strengths = layers.iter().map(|layer| local::free_strengths(layer, covariance)).sum();
    point.weights.doubts = doubts;
    Ok(Ending { point, is_settled, local_strengths })
}

fn covariance(point: &Point) -> Result<&Covariance> {
    (point.evaluation.covariance.as_ref())
        .ok_or_else(|| Error::Setting("local strengths need a factor".to_owned()))
}
