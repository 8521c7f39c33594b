//! The nominal epochs behind a receiver's drifting clock, and the pace at which it samples.

use crate::selection::{USUAL_INTERVAL, median_step};
use crate::time::{GpsTime, SECOND};

const MILLISECOND: i64 = SECOND / 1000;

/// So many steps in a row show a change of rate. Fewer are gaps, or stray epochs.
const LASTING: usize = 6;

#[derive(Clone, Debug)]
pub struct Clock {
    /// Epochs are meant to be multiples of this: a second, or a part of one.
    pub tick: i64,
    /// The sampling interval from each of these epochs on. It is no longer than the step to either
    /// neighbour, so an epoch is the nearest for half an interval on each side.
    pub paces: Vec<(GpsTime, i64)>,
}

impl Clock {
    /// The clock of a station with these epochs, which are made nominal, ascending and distinct.
    /// Decimation leaves a header's interval wrong, so it counts only when the epochs cannot tell.
    pub fn of(times: &mut Vec<GpsTime>, stated_seconds: Option<f64>) -> Self {
        times.sort_unstable();
        times.dedup();
        let stated = stated_seconds.map(|seconds| (seconds * 1e9) as i64);
        let usual =
            median_step(times.iter().map(|time| time.0)).or(stated).unwrap_or(USUAL_INTERVAL);
        let is_steady =
            |steps: &&[i64]| steps.iter().all(|step| 50 * (step - steps[0]).abs() < steps[0]);
        let steps = steps_between(times);
        let lasting = steps.chunks_exact(LASTING / 2).filter(is_steady).map(|steps| steps[0]);
        let tick = lasting.map(tick_of).fold(tick_of(usual), common_divisor);

        let mut clock = Self { tick, paces: Vec::new() };
        times.iter_mut().for_each(|time| *time = clock.nominal(*time));
        times.dedup();
        let steps = steps_between(times);
        for (index, &time) in times.iter().enumerate() {
            let pace = pace(steps.split_at(index), usual);
            let pace = clock.nominal(GpsTime(pace)).0.max(MILLISECOND);
            if clock.paces.last().is_none_or(|last| last.1 != pace) {
                clock.paces.push((time, pace));
            }
        }
        clock
    }

    /// The nearest tick; or, for an epoch nearly midway between two, the nearest millisecond.
    #[inline]
    pub fn nominal(&self, time: GpsTime) -> GpsTime {
        let nearest = round(time.0, self.tick);
        let drifted = 5 * (time.0 - nearest).abs() <= 2 * self.tick;
        GpsTime(if drifted { nearest } else { round(time.0, MILLISECOND) })
    }

    #[inline]
    pub fn pace_at(&self, time: GpsTime) -> i64 {
        self.paces[self.paces.partition_point(|pace| pace.0 <= time).saturating_sub(1)].1
    }

    pub fn slowest_pace(&self) -> i64 {
        self.paces.iter().map(|pace| pace.1).max().unwrap_or(USUAL_INTERVAL)
    }
}

fn steps_between(times: &[GpsTime]) -> Vec<i64> {
    times.windows(2).map(|pair| pair[1].0.saturating_sub(pair[0].0)).collect()
}

/// The pace of the epoch between these steps: the usual one or a slower that lasts, unless a
/// neighbour is nearer.
fn pace((before, after): (&[i64], &[i64]), usual: i64) -> i64 {
    let nearest = before.last().into_iter().chain(after.first()).copied().min().unwrap_or(usual);
    if nearest <= usual {
        return nearest;
    }
    let sides = [before.last_chunk::<LASTING>(), after.first_chunk()];
    let lasting = sides.into_iter().flatten().filter_map(|steps| steps.iter().copied().min());
    lasting.fold(usual, i64::max).min(nearest)
}

/// The longest part of a second of which the interval that `step` stands for is a multiple.
fn tick_of(step: i64) -> i64 {
    let is_near = |interval: i64| 100 * (step - interval).abs() <= step;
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
