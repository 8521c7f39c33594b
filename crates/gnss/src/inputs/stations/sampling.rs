//! The nominal epochs behind a receiver's drifting clock, and the pace at which it samples.

use serde::{Deserialize, Serialize};

use crate::selection::{USUAL_INTERVAL, median_step};
use crate::time::{GpsTime, SECOND};

const MILLISECOND: i64 = SECOND / 1000;

/// So many steps in a row show a change of rate. Fewer are gaps, or stray epochs.
const LASTING: usize = 6;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sampling {
    /// Epochs are meant to be multiples of this: a second, or a part of one.
    pub tick: i64,
    /// The pace from each of these epochs on.
    pub paces: Vec<(GpsTime, Pace)>,
}

/// How closely a station samples at one epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pace {
    /// It is no longer than the step to either neighbour.
    pub interval: i64,
    /// The steps to the epochs before and after: the interval, but where the rate changes.
    pub before: i64,
    pub after: i64,
}

impl Pace {
    pub fn even(interval: i64) -> Self {
        Self { interval, before: interval, after: interval }
    }
}

impl Sampling {
    /// The sampling of a station with these epochs, which are made nominal, ascending and distinct.
    /// Decimation leaves a header's interval wrong, so it counts only when the epochs cannot tell.
    pub fn of(times: &mut Vec<GpsTime>, stated_seconds: Option<f64>) -> Self {
        times.sort_unstable();
        times.dedup();
        let stated = stated_seconds.map(|seconds| (seconds * 1e9) as i64);
        let usual =
            median_step(times.iter().map(|time| time.0)).or(stated).unwrap_or(USUAL_INTERVAL);
        let is_steady =
            |steps: &&[i64]| steps.iter().all(|step| (step - steps[0]).abs() < steps[0] / 50);
        let steps = steps_between(times);
        let lasting = steps.chunks_exact(LASTING / 2).filter(is_steady).map(|steps| steps[0]);
        let tick = lasting.map(tick_of).fold(tick_of(usual), common_divisor);

        let mut sampling = Self { tick, paces: Vec::new() };
        times.iter_mut().for_each(|time| *time = sampling.nominal(*time));
        times.dedup();
        let steps = steps_between(times);
        let nominal =
            |index| sampling.nominal(GpsTime(interval(&steps, index, usual))).0.max(MILLISECOND);
        let intervals: Vec<i64> = (0..times.len()).map(nominal).collect();
        for (index, &time) in times.iter().enumerate() {
            let mut pace = Pace::even(intervals[index]);
            // A step that is the neighbour's own interval is no gap.
            let beside = |step: usize, other: usize| {
                intervals.get(other).filter(|&it| Some(it) == steps.get(step)).copied()
            };
            pace.before =
                index.checked_sub(1).and_then(|last| beside(last, last)).unwrap_or(pace.before);
            pace.after = beside(index, index + 1).unwrap_or(pace.after);
            if sampling.paces.last().is_none_or(|last| last.1 != pace) {
                sampling.paces.push((time, pace));
            }
        }
        sampling
    }

    /// The nearest tick; or, for an epoch nearly midway between two, the nearest millisecond.
    #[inline]
    pub fn nominal(&self, time: GpsTime) -> GpsTime {
        let nearest = round(time.0, self.tick);
        let drifted = 5 * (time.0 - nearest).abs() <= 2 * self.tick;
        GpsTime(if drifted { nearest } else { round(time.0, MILLISECOND) })
    }

    #[inline]
    pub fn pace_at(&self, time: GpsTime) -> Pace {
        self.paces[self.paces.partition_point(|pace| pace.0 <= time).saturating_sub(1)].1
    }

    pub fn longest_interval(&self) -> i64 {
        self.paces.iter().map(|pace| pace.1.interval).max().unwrap_or(USUAL_INTERVAL)
    }
}

fn steps_between(times: &[GpsTime]) -> Vec<i64> {
    times.windows(2).map(|pair| pair[1].0.saturating_sub(pair[0].0)).collect()
}

/// The sampling interval at the epoch before `steps[index]`: the usual one or a slower that lasts,
/// unless a neighbour is nearer.
fn interval(steps: &[i64], index: usize, usual: i64) -> i64 {
    let around = |reach: usize| &steps[index.saturating_sub(reach)..steps.len().min(index + reach)];
    let shortest = |steps: &[i64]| steps.iter().copied().min().unwrap_or(usual);
    let nearest = shortest(around(1));
    if nearest <= usual {
        return nearest;
    }
    // A file may end before a new rate has lasted, or begin as an old one ends.
    let is_even = |end: &&[i64]| {
        (2..LASTING).contains(&end.len())
            && end.iter().all(|step| (step - nearest).abs() < usual / 2)
    };
    let ends = [
        &steps[..steps.len().min((index + 1).max(2))],
        &steps[index.saturating_sub(1).min(steps.len().saturating_sub(2))..],
    ];
    let lasting = around(LASTING).windows(LASTING).chain(ends.into_iter().filter(is_even));
    lasting.map(shortest).fold(usual, i64::max).min(nearest)
}

/// The longest part of a second of which the interval that `step` stands for is a multiple.
fn tick_of(step: i64) -> i64 {
    let is_near = |interval: i64| (step - interval).abs() <= step / 100;
    let hertz = (SECOND + step / 2) / step.max(1);
    let interval = match hertz {
        1..=1000 if SECOND % hertz == 0 && is_near(SECOND / hertz) => SECOND / hertz,
        _ if is_near(round(step, SECOND)) => SECOND,
        _ if is_near(round(step, 50 * MILLISECOND)) => round(step, 50 * MILLISECOND),
        _ => MILLISECOND,
    };
    common_divisor(interval, SECOND)
}

fn common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

fn round(value: i64, unit: i64) -> i64 {
    value.saturating_add(unit / 2).div_euclid(unit) * unit
}
