//! Which epochs a run covers.

use std::time::Duration;

use crate::time::SECOND;
use crate::{Error, Result, UtcTime, limits};

/// The sampling interval assumed for data with one epoch.
pub(crate) const USUAL_INTERVAL: i64 = 30 * SECOND;

/// A choice among the epochs that the data hold.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Selection {
    /// Every epoch that has data.
    #[default]
    All,
    /// For each time, the nearest epoch within half a sampling interval, the earlier on a tie. A
    /// time without one is an error.
    At(Vec<UtcTime>),
    /// A series. Times in it that have no data are kept, and give epochs without rays.
    Range {
        /// The first time; the first epoch if `None`.
        from: Option<UtcTime>,
        /// The last time, included; the last epoch if `None`.
        to: Option<UtcTime>,
        /// The step, each time taking its nearest epoch. If `None`, the series is every epoch from
        /// `from` to `to`, and where those lie on a regular grid, the holes in it.
        every: Option<Duration>,
    },
}

impl Selection {
    /// The times chosen from those `available`, ascending and without repeats. The sampling
    /// interval is the median step between available times, or 30 s if there is only one.
    pub fn apply(&self, available: &[UtcTime]) -> Result<Vec<UtcTime>> {
        let series = Series::new(available.to_vec());
        self.choose(&series.times, |time| series.nearest(time))
    }

    pub(crate) fn choose(
        &self,
        available: &[UtcTime],
        nearest: impl Fn(UtcTime) -> Option<UtcTime>,
    ) -> Result<Vec<UtcTime>> {
        let (Some(&first), Some(&last)) = (available.first(), available.last()) else {
            return Err(Error::NoData("the inputs hold no observations and no rays".into()));
        };
        let no_data = |when: String| {
            let held = match available.len() {
                1 => format!("one epoch, {first}"),
                count => format!("{count} epochs from {first} to {last}"),
            };
            Error::NoData(format!("no data {when}: the inputs hold {held}"))
        };
        let mut times = match *self {
            Self::All => available.to_vec(),
            Self::At(ref times) if times.is_empty() => {
                return Err(Error::Invalid("the list of times is empty".into()));
            }
            Self::At(ref times) => times
                .iter()
                .map(|&time| nearest(time).ok_or_else(|| no_data(format!("at {time}"))))
                .collect::<Result<_>>()?,
            Self::Range { from, to, every } => {
                let from = from.unwrap_or(to.map_or(first, |to| to.min(first)));
                let to = to.unwrap_or(last.max(from));
                if from > to {
                    let cause = format!("the series ends at {to}, before it starts at {from}");
                    return Err(Error::Invalid(cause));
                }
                let times: Vec<UtcTime> = match every {
                    Some(every) => {
                        // In sparse data the nearest epoch can lie far outside the series.
                        let slack =
                            (every.as_secs_f64() / 2.0).max((USUAL_INTERVAL / SECOND) as f64 / 2.0);
                        let is_near = |epoch: &UtcTime| {
                            from.seconds_since(*epoch).max(epoch.seconds_since(to)) <= slack
                        };
                        steps(from, to, every)?
                            .map(|t| nearest(t).filter(is_near).unwrap_or(t))
                            .collect()
                    }
                    None => {
                        let within = available.iter().filter(|time| (from..=to).contains(time));
                        with_holes_filled(within.copied().collect())
                    }
                };
                if !times.iter().any(|time| available.binary_search(time).is_ok()) {
                    return Err(no_data(format!("from {from} to {to}")));
                }
                times
            }
        };
        times.sort_unstable();
        times.dedup();
        Ok(times)
    }
}

fn distance(a: UtcTime, b: UtcTime) -> u64 {
    a.unix_nanoseconds().abs_diff(b.unix_nanoseconds())
}

fn steps(from: UtcTime, to: UtcTime, every: Duration) -> Result<impl Iterator<Item = UtcTime>> {
    match u128::from(distance(from, to)).checked_div(every.as_nanos()) {
        None => {
            Err(Error::Invalid("the step of a series, `every`, must be longer than zero".into()))
        }
        Some(count) if count >= limits::EPOCHS as u128 => Err(Error::Invalid(format!(
            "a step of {every:?} from {from} to {to} gives more than the limit of {} epochs",
            limits::EPOCHS
        ))),
        Some(count) => Ok((0..=count as u32).map(move |index| from + every * index)),
    }
}

fn with_holes_filled(times: Vec<UtcTime>) -> Vec<UtcTime> {
    let Some(step) = median_step(times.iter().map(|time| time.unix_nanoseconds())) else {
        return times;
    };
    let regular = times.iter().all(|&time| distance(time, times[0]).is_multiple_of(step as u64));
    match steps(times[0], times[times.len() - 1], Duration::from_nanos(step as u64)) {
        Ok(grid) if regular => grid.collect(),
        _ => times,
    }
}

/// The lower median of the positive steps between successive times.
pub(crate) fn median_step(times: impl Iterator<Item = i64> + Clone) -> Option<i64> {
    let steps = times.clone().zip(times.skip(1)).map(|(a, b)| b.saturating_sub(a));
    let mut steps: Vec<i64> = steps.filter(|&step| step > 0).collect();
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable(middle).1)
}

/// Ascending epochs that share a sampling interval.
#[derive(Debug)]
pub(crate) struct Series {
    pub times: Vec<UtcTime>,
    pub interval: i64,
}

impl Series {
    pub fn new(mut times: Vec<UtcTime>) -> Self {
        times.sort_unstable();
        times.dedup();
        let interval = median_step(times.iter().map(|time| time.unix_nanoseconds()));
        Self { times, interval: interval.unwrap_or(USUAL_INTERVAL) }
    }

    pub fn nearest(&self, time: UtcTime) -> Option<UtcTime> {
        let next = self.times.partition_point(|&epoch| epoch < time);
        let around = self.times[next.saturating_sub(1)..].iter().take(2).copied();
        around
            .min_by_key(|&epoch| distance(epoch, time))
            .filter(|&epoch| distance(epoch, time) <= self.interval as u64 / 2)
    }
}
