//! The epochs of all the inputs together.
//!
//! Stations sample at their own rates and offsets, and must meet at the network's epochs. Those are
//! laid down from the slowest rate to the fastest, and within a rate from the most stations to the
//! fewest. An observation joins the first epoch laid down within half its interval, or makes one.
//! So each observation belongs to one epoch, and an epoch of the slowest rate has every station.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::sampling::{Pace, Sampling};
use crate::selection::Series;
use crate::time::{GpsTime, SECOND};
use crate::{Result, Selection, UtcTime};

/// No observation goes further than this to meet others: slower data form no arcs.
const FURTHEST_SHIFT: i64 = 450 * SECOND;

/// How many stations have each epoch, at each pace.
#[derive(Default)]
pub struct Attendance(BTreeMap<Pace, BTreeMap<GpsTime, u32>>);

/// Evenly spaced epochs that equally many stations have.
#[derive(Debug)]
pub struct Stretch {
    pace: Pace,
    first: GpsTime,
    epochs: i64,
    stations: u32,
}

impl Stretch {
    fn time(&self, epoch: i64) -> GpsTime {
        self.first.shifted(epoch * self.pace.interval)
    }
}

impl Attendance {
    pub fn add(&mut self, sampling: &Sampling, times: &[GpsTime], stations: u32) {
        for &time in times.iter().filter(|time| !time.is_in_leap_second()) {
            *self.0.entry(sampling.pace_at(time)).or_default().entry(time).or_default() += stations;
        }
    }

    /// The same in little memory, as there may be a table for each station and satellite.
    pub fn into_stretches(self) -> Vec<Stretch> {
        let mut stretches: Vec<Stretch> = Vec::new();
        for (pace, held) in self.0 {
            for (time, stations) in held {
                match stretches.last_mut() {
                    Some(last)
                        if (last.pace, last.stations, last.time(last.epochs))
                            == (pace, stations, time) =>
                    {
                        last.epochs += 1
                    }
                    _ => stretches.push(Stretch { pace, first: time, epochs: 1, stations }),
                }
            }
        }
        stretches
    }

    /// Where the first observation of a new epoch puts it: at its own time, unless more stations
    /// keep a faster beat that this one just misses.
    fn label(&self, time: GpsTime, interval: i64, stations: u32) -> GpsTime {
        let mut best = (time, stations);
        for (pace, held) in &self.0 {
            let faster = pace.interval;
            if faster >= interval || interval % faster != 0 {
                continue;
            }
            for (&other, &more) in held.range(within_reach(time, Pace::even(faster))) {
                let is_rounder = other.0 % faster == 0 && best.0.0 % faster != 0;
                if more > best.1 || more == best.1 && is_rounder {
                    best = (other, more);
                }
            }
        }
        best.0
    }
}

/// The times to which an observation is its station's nearest, the earlier winning a tie.
fn within_reach(time: GpsTime, pace: Pace) -> RangeInclusive<GpsTime> {
    let half = |step: i64| (step / 2).min(FURTHEST_SHIFT);
    time.shifted(1 - half(pace.before))..=time.shifted(half(pace.after))
}

#[derive(Default)]
pub struct TimelineBuilder {
    attendance: Attendance,
    tabled: Vec<UtcTime>,
    /// The epochs of the last file, which the next usually repeats, and how many files had them.
    run: Option<(Sampling, Vec<UtcTime>, u32)>,
}

impl TimelineBuilder {
    pub fn add_observations(&mut self, sampling: &Sampling, times: Vec<UtcTime>) {
        match &mut self.run {
            Some((last, known, files)) if last.paces == sampling.paces && *known == times => {
                *files += 1
            }
            _ => {
                self.end_run();
                self.run = Some((sampling.clone(), times, 1));
            }
        }
    }

    /// `corrected` puts right a time that was read by the wrong clock.
    pub fn add_stations(&mut self, stretches: &[Stretch], corrected: impl Fn(GpsTime) -> GpsTime) {
        for stretch in stretches {
            let known = self.attendance.0.entry(stretch.pace).or_default();
            let times = (0..stretch.epochs).map(|epoch| corrected(stretch.time(epoch)));
            for time in times.filter(|time| !time.is_in_leap_second()) {
                *known.entry(time).or_default() += stretch.stations;
            }
        }
    }

    pub fn add_ray_table(&mut self, times: Vec<UtcTime>) {
        merge(&mut self.tabled, &times);
    }

    fn end_run(&mut self) {
        if let Some((sampling, times, files)) = self.run.take() {
            self.attendance.add(
                &sampling,
                &Vec::from_iter(times.into_iter().map(GpsTime::from_utc)),
                files,
            );
        }
    }

    pub fn build(mut self) -> Timeline {
        self.end_run();
        let mut timeline = Timeline {
            meetings: lay_down_epochs(&self.attendance),
            series: Vec::new(),
            observed: Vec::new(),
            largest_shift: 0,
            all: Vec::new(),
            tabled: Series::new(self.tabled),
        };
        for (pace, held) in self.attendance.0 {
            for (&time, &stations) in &held {
                let Some(place) = timeline.place_of(time, pace) else { continue };
                let meeting = &mut timeline.meetings[place];
                meeting.stations += stations;
                timeline.largest_shift =
                    timeline.largest_shift.max((meeting.time.0 - time.0).abs());
            }
            timeline.observed.extend(held.keys());
            timeline.series.push((pace, held.into_keys().collect()));
        }
        timeline.observed.sort_unstable();
        timeline.observed.dedup();
        timeline.meetings.retain(|meeting| meeting.stations > 0);
        let mut all = Vec::from_iter(timeline.meetings.iter().map(|meeting| meeting.time.to_utc()));
        merge(&mut all, &timeline.tabled.times);
        timeline.all = all;
        timeline
    }
}

fn lay_down_epochs(attendance: &Attendance) -> Vec<Meeting> {
    let mut order = Vec::new();
    for (&pace, held) in &attendance.0 {
        order.extend(held.iter().map(|(&time, &stations)| (pace, time, stations)));
    }
    order.sort_by_key(|&(pace, time, stations)| {
        (Reverse((pace.interval, stations)), time.0.rem_euclid(pace.interval))
    });
    let mut ranks = BTreeMap::new();
    for (rank, (pace, time, stations)) in order.into_iter().enumerate() {
        if ranks.range(within_reach(time, Pace::even(pace.interval))).next().is_none() {
            ranks
                .entry(attendance.label(time, pace.interval, stations))
                .or_insert((rank, pace.interval));
        }
    }
    ranks
        .into_iter()
        .map(|(time, (rank, interval))| Meeting { time, rank, interval, stations: 0 })
        .collect()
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

/// An epoch of the network.
#[derive(Debug)]
struct Meeting {
    time: GpsTime,
    /// Its place in the order in which epochs were laid down.
    rank: usize,
    /// That of the observation that made it.
    interval: i64,
    stations: u32,
}

#[derive(Debug)]
pub struct Timeline {
    meetings: Vec<Meeting>,
    /// The stations' own epochs at each pace, and all of them together.
    series: Vec<(Pace, Vec<GpsTime>)>,
    pub observed: Vec<GpsTime>,
    /// The furthest that an observation is from its epoch. It is zero in most networks.
    pub largest_shift: i64,
    /// The epochs of ray tables, which are as they are written.
    tabled: Series,
    all: Vec<UtcTime>,
}

impl Timeline {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The network's epochs from `from` to `to`, both included.
    pub fn epochs_between(
        &self,
        from: GpsTime,
        to: GpsTime,
    ) -> impl DoubleEndedIterator<Item = GpsTime> {
        let later = &self.meetings[self.meetings.partition_point(|meeting| meeting.time < from)..];
        later[..later.partition_point(|meeting| meeting.time <= to)]
            .iter()
            .map(|meeting| meeting.time)
    }

    /// The network's epoch for an observation at `time`, by a station that samples at `pace`.
    #[inline]
    pub fn epoch_of(&self, time: GpsTime, pace: Pace) -> GpsTime {
        if self.largest_shift == 0 {
            return time;
        }
        // A station with files at two rates may ask at the pace of the one that lacks this time.
        let place = self
            .place_of(time, pace)
            .or_else(|| self.place_of(time, Pace::even(2 * self.largest_shift + 2)));
        place.map_or(time, |place| self.meetings[place].time)
    }

    fn place_of(&self, time: GpsTime, pace: Pace) -> Option<usize> {
        let reach = within_reach(time, pace);
        let first = self.meetings.partition_point(|meeting| meeting.time < *reach.start());
        let near =
            (first..).zip(&self.meetings[first..]).take_while(|(_, one)| reach.contains(&one.time));
        // Where the rate changes, a slower epoch that is close by has no other observation to take.
        let close = within_reach(time, Pace::even(pace.interval));
        let is_needed = |one: &Meeting| one.interval > pace.interval && close.contains(&one.time);
        near.min_by_key(|(_, one)| (!is_needed(one), one.rank)).map(|entry| entry.0)
    }

    pub fn select(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
        selection.choose(&self.all, |time| self.nearest(time))
    }

    /// Each station offers the epoch of its nearest observation, and the one with the most stations
    /// wins, so that one fast station does not draw the choice away from the network.
    fn nearest(&self, time: UtcTime) -> Option<UtcTime> {
        let asked = GpsTime::from_utc(time);
        let mut offers = self.offers(asked);
        if offers.is_empty() {
            // Just half an interval before the first of some data, there is no earlier to win the tie.
            offers = self.offers(asked.shifted(1));
        }
        offers.extend(self.tabled.nearest(time).map(|epoch| (epoch, 1)));
        let distance = |epoch: UtcTime| epoch.unix_nanoseconds().abs_diff(time.unix_nanoseconds());
        let best = offers
            .into_iter()
            .min_by_key(|&(epoch, stations)| (Reverse(stations), distance(epoch), epoch));
        best.map(|offer| offer.0)
    }

    /// The epochs of the observations that are nearest to a time, each with its count of stations.
    fn offers(&self, asked: GpsTime) -> Vec<(UtcTime, u32)> {
        let mut offers = Vec::new();
        for (pace, times) in &self.series {
            let first = times.partition_point(|own| own.shifted(pace.after / 2) < asked);
            let near =
                times[first..].iter().take_while(|own| own.shifted(-pace.before / 2) < asked);
            let meetings = near
                .filter_map(|&own| self.place_of(own, *pace))
                .map(|place| &self.meetings[place]);
            offers.extend(meetings.map(|meeting| (meeting.time.to_utc(), meeting.stations)));
        }
        offers
    }
}
