//! Cuts a satellite's samples into arcs, at gaps and cycle slips.
//!
//! A slip of n₁ and n₂ cycles moves GPS's slant TEC by 1.81 n₁ − 2.32 n₂ TECU and the wide lane by
//! n₁ − n₂. The ionosphere can move TEC as fast, but it leaves the wide lane alone, and it is never
//! rough at one step only. Each step is judged from the samples around it and from no earlier
//! verdict, so that the cuts do not depend on where reading began.

use std::ops::Range;

use super::rates::{CONTEXT, Rates, quantile};
use super::slant::Sample;
use crate::time::SECOND;

/// The longest step between two samples of one arc, in seconds, for data at a sampling interval.
pub(crate) fn longest_gap(interval: i64) -> u16 {
    let interval = interval.min(600 * SECOND);
    let gap = (4 * interval).clamp(10 * SECOND, 120 * SECOND).max(interval * 3 / 2);
    (gap / SECOND) as u16
}

pub(crate) fn cut_into_arcs(track: &[Sample]) -> Vec<Range<usize>> {
    let locked =
        |a: &Sample, b: &Sample| !b.lost_lock && a.phases.matches(b.phases) && a.reaches(b);
    let (mut arcs, mut offset) = (Vec::new(), 0);
    for run in track.chunk_by(locked) {
        let steps = Steps::new(run);
        let mut start = offset;
        for step in (0..run.len() - 1).filter(|&step| steps.is_slip(step)) {
            arcs.push(start..offset + step + 1);
            start = offset + step + 1;
        }
        offset += run.len();
        arcs.push(start..offset);
    }
    arcs
}

/// Step i leads from sample i to sample i + 1.
struct Steps<'a> {
    samples: &'a [Sample],
    rates: Rates,
}

/// What the wide lane does at a step, in cycles.
struct WideLane {
    /// The median after, less the median before.
    shift: f64,
    /// The standard error of `shift`.
    error: f64,
    /// The standard deviation of the change from one sample to the next.
    noise: f64,
}

impl<'a> Steps<'a> {
    fn new(samples: &'a [Sample]) -> Self {
        Self { samples, rates: Rates::new(samples, |sample| (sample.time, sample.stec)) }
    }

    fn is_slip(&self, step: usize) -> bool {
        let (before, after) = (&self.samples[step], &self.samples[step + 1]);
        let excess = self.rates.excess(step);
        let size = excess.abs();
        let change =
            if before.codes == after.codes { after.wide_lane - before.wide_lane } else { 0.0 };
        if size < 0.15 && (change.abs() < 1.3 || change.is_nan()) {
            return false;
        }
        let jump = self.rates.jump(step);
        let (stretch, around) = (jump.stretch, jump.around);
        let undone = || {
            [step.wrapping_sub(1), step + 1].iter().any(|&other| self.rates.is_undone(step, other))
        };
        if size > 8.0 * stretch || size > 1.2 && size > 8.0 * around && undone() {
            return true;
        }
        let Some(WideLane { shift, error, noise }) = self.wide_lane(step) else {
            return jump.stands_alone();
        };
        let isolated = |factor: f64| jump.is_isolated(factor);
        let shifted = |least: f64, errors: f64| shift.abs() > least.max(errors * error);

        // The same number of cycles on both carriers, or any slip under a noisy code.
        let tec_alone = size > 0.3 * stretch && isolated(5.0) || size > 1.2 && isolated(4.0);
        // A slip on one carrier moves both the same way.
        let both = size > 0.8 && shifted(0.5, 2.5) && excess * shift > 0.0;
        // One of several slips in a row, where medians and neighbours mislead.
        let sudden = size > 1.2 && size > 5.0 * around && change.abs() > (2.5 * noise).max(0.6);
        // Pairs such as (5, 4), which nearly cancel in TEC.
        let small = size > 0.15 && isolated(2.5) && shifted(0.7, 4.0);
        // Multipath moves the wide lane by a few cycles too, but not in one clean step. A receiver
        // that resets its clock moves the codes by whole milliseconds, and no phase.
        let clean = error < 0.2 && (change - shift).abs() < 0.8 && change.abs() > 1.3
            || shifted(30.0, 5.0) && change / shift > 0.9;
        let wide_lane_alone = clean && shifted(1.5, 5.0) && shift.abs() < 1e5;
        tec_alone || both || sudden || small || wide_lane_alone
    }

    /// `None` unless both sides have the same codes: each code has a bias of its own.
    fn wide_lane(&self, step: usize) -> Option<WideLane> {
        let (before, after) = self.samples.split_at(step + 1);
        let sides =
            [&before[before.len().saturating_sub(CONTEXT)..], &after[..after.len().min(CONTEXT)]];
        let codes = after[0].codes;
        let [before, after] = sides.map(|side| {
            let usable = side.iter().filter(move |s| s.codes == codes && !s.wide_lane.is_nan());
            usable.map(|sample| sample.wide_lane)
        });
        let shift = quantile(after.clone(), 0.5)? - quantile(before.clone(), 0.5)?;
        let [early, late] = [&before, &after]
            .map(|side| side.clone().zip(side.clone().skip(1)).map(|(a, b)| (b - a).abs()));
        let noise = 1.4826 * quantile(early.chain(late), 0.5).unwrap_or(0.5);
        // A sample's deviation is noise / √2, and a median's is 1.25 times a mean's.
        let error =
            0.89 * noise * (1.0 / before.count() as f64 + 1.0 / after.count() as f64).sqrt();
        Some(WideLane { shift, error, noise })
    }
}
