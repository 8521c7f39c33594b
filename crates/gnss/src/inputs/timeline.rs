//! The epochs of all the inputs together.

use std::collections::BTreeMap;

use crate::selection::Series;
use crate::time::GpsTime;
use crate::{Result, Selection, UtcTime};

#[derive(Default)]
pub struct TimelineBuilder {
    /// How many observation files have each epoch.
    holders: BTreeMap<UtcTime, u32>,
    by_interval: BTreeMap<i64, Vec<UtcTime>>,
    tabled: Vec<UtcTime>,
    /// The epochs of the last files, which the next usually repeats: interval, times and files.
    run: (i64, Vec<UtcTime>, u32),
}

impl TimelineBuilder {
    pub fn add_observations(&mut self, interval: i64, times: Vec<UtcTime>) {
        if (self.run.0, &self.run.1) != (interval, &times) {
            self.end_run();
            self.run = (interval, times, 0);
        }
        self.run.2 += 1;
    }

    pub fn add_table(&mut self, times: Vec<UtcTime>) {
        merge(&mut self.tabled, &times);
    }

    fn end_run(&mut self) {
        let (interval, times, files) = std::mem::take(&mut self.run);
        times.iter().for_each(|&time| *self.holders.entry(time).or_default() += files);
        merge(self.by_interval.entry(interval).or_default(), &times);
    }

    pub fn build(mut self) -> Timeline {
        self.end_run();
        let observed: Vec<UtcTime> = self.holders.keys().copied().collect();
        let mut all = observed.clone();
        merge(&mut all, &self.tabled);
        let series =
            self.by_interval.into_iter().map(|(interval, times)| Series { times, interval });
        Timeline {
            series: series.chain([Series::new(self.tabled)]).collect(),
            observed: observed.into_iter().map(GpsTime::from_utc).collect(),
            holders: self.holders.into_values().collect(),
            all,
        }
    }
}

/// Both ascend. Only the part of `into` that `times` can change is touched.
fn merge(into: &mut Vec<UtcTime>, times: &[UtcTime]) {
    let Some(first) = times.first() else { return };
    let mut tail = into.split_off(into.partition_point(|time| time < first));
    tail.extend(times);
    tail.sort();
    tail.dedup();
    into.append(&mut tail);
}

#[derive(Debug)]
pub struct Timeline {
    /// One for each sampling interval, and one for the tables.
    series: Vec<Series>,
    /// The epochs of the observation files, and how many files have each.
    pub observed: Vec<GpsTime>,
    holders: Vec<u32>,
    all: Vec<UtcTime>,
}

impl Timeline {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Where stations sample at different rates, each rate offers its nearest epoch and the one in
    /// most files wins, so that one fast station does not draw the choice away from the network.
    pub fn select(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
        selection.choose(&self.all, |time| {
            self.series.iter().filter_map(|series| series.nearest(time)).min_by_key(|&epoch| {
                let place = self.observed.binary_search(&GpsTime::from_utc(epoch));
                let holders = place.map_or(1, |place| self.holders[place]);
                (
                    u32::MAX - holders,
                    epoch.unix_nanoseconds().abs_diff(time.unix_nanoseconds()),
                    epoch,
                )
            })
        })
    }
}
