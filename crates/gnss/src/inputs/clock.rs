//! The nominal epochs behind a receiver's drifting clock.

use crate::selection::{USUAL_INTERVAL, median_step};
use crate::time::{GpsTime, SECOND};

const MILLISECOND: i64 = SECOND / 1000;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The sampling interval.
    pub interval: i64,
    /// Epochs are meant to be multiples of this: a second, or a shorter interval.
    pub tick: i64,
}

impl Clock {
    /// The clock of a file with these epochs. Decimation leaves a header's interval wrong, so it
    /// counts only when the epochs cannot tell.
    pub fn of(times: &[GpsTime], stated_seconds: Option<f64>) -> Self {
        let stated = stated_seconds.map(|seconds| (seconds * 1e9) as i64);
        let step =
            median_step(times.iter().map(|time| time.0)).or(stated).unwrap_or(USUAL_INTERVAL);
        let tick = round(step, 10 * MILLISECOND).clamp(MILLISECOND, SECOND);
        let mut clock = Self { interval: step, tick };
        clock.interval = clock.nominal(GpsTime(step)).0.max(MILLISECOND);
        clock
    }

    /// The nearest tick; or, for an epoch nearly midway between two, the nearest millisecond.
    #[inline]
    pub fn nominal(self, time: GpsTime) -> GpsTime {
        let nearest = round(time.0, self.tick);
        let drifted = 5 * (time.0 - nearest).abs() <= 2 * self.tick;
        GpsTime(if drifted { nearest } else { round(time.0, MILLISECOND) })
    }
}

fn round(value: i64, unit: i64) -> i64 {
    value.saturating_add(unit / 2).div_euclid(unit) * unit
}
