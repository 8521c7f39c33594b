//! The broadcast records of one satellite: which to believe, and which to use when.

use std::ops::RangeInclusive;

use tectomo_geometry::Ecef;

use super::{GlonassState, Kepler, MissingOrbit};
use crate::time::{GpsTime, HOUR, MINUTE};
use crate::{Satellite, System};

/// How far apart two records may be and still be compared.
const NEIGHBOURHOOD: i64 = 6 * HOUR;

/// No record further than this from a time has any bearing on it.
pub(crate) const REACH: i64 = 12 * HOUR;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Motion {
    Kepler(Kepler),
    Glonass(GlonassState),
}

impl Motion {
    pub fn is_plausible(&self) -> bool {
        match self {
            Self::Kepler(elements) => elements.is_plausible(),
            Self::Glonass(state) => state.is_plausible(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ephemeris {
    pub satellite: Satellite,
    /// The reference time.
    pub time: GpsTime,
    pub healthy: bool,
    /// GLONASS's frequency number.
    pub channel: Option<i8>,
    pub motion: Motion,
}

impl Ephemeris {
    fn position(&self, time: GpsTime) -> Ecef {
        let elapsed = time.seconds_since(self.time);
        match &self.motion {
            Motion::Kepler(elements) => elements.position(self.satellite, elapsed),
            Motion::Glonass(state) => state.position(elapsed),
        }
    }

    /// Whether two records, midway between their times, are as close as extrapolation allows.
    fn agrees_with(&self, other: &Self) -> bool {
        let midway = self.time.shifted((other.time.0 - self.time.0) / 2);
        let hours = other.time.seconds_since(self.time) / 3600.0;
        (self.position(midway) - other.position(midway)).norm() < 100.0 + 50.0 * hours * hours
    }
}

/// The ages at which a record is used.
fn useful_ages(system: System) -> RangeInclusive<i64> {
    match system {
        System::Glonass => -46 * MINUTE..=46 * MINUTE,
        // Galileo fits the hours after the reference time, and is poor before it.
        System::Galileo => -61 * MINUTE..=211 * MINUTE,
        _ => -121 * MINUTE..=121 * MINUTE,
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Broadcast {
    /// By time, each with whether its neighbours contradict it.
    records: Vec<(Ephemeris, bool)>,
}

impl Broadcast {
    /// Adds a record, unless it repeats one: a network's stations all hear the same messages.
    pub fn insert(&mut self, new: Ephemeris) {
        let end = self.records.partition_point(|(old, _)| old.time <= new.time);
        let same_time =
            self.records[..end].iter().rev().take_while(|(old, _)| old.time == new.time);
        let repeats = |(old, _): &(Ephemeris, bool)| {
            old.healthy == new.healthy
                && (old.position(new.time) - new.position(new.time)).norm() < 10.0
        };
        if same_time.clone().count() < 16 && !same_time.clone().any(repeats) {
            self.records.insert(end, (new, false));
        }
    }

    /// Marks each record that no neighbour supports although two of them support each other. Those
    /// flagged unhealthy take part: they usually still tell where the satellite is.
    pub fn cross_check(&mut self) {
        for index in 0..self.records.len() {
            let record = &self.records[index].0;
            let near = |other: &&Ephemeris| (other.time.0 - record.time.0).abs() <= NEIGHBOURHOOD;
            let other_time = |other: &&Ephemeris| other.time != record.time;
            let earlier =
                self.records[..index].iter().rev().map(|entry| &entry.0).filter(other_time);
            let later = self.records[index..].iter().map(|entry| &entry.0).filter(other_time);
            let neighbours: Vec<&Ephemeris> =
                earlier.take(3).chain(later.take(3)).filter(near).collect();
            let supported = |one: &Ephemeris| {
                neighbours.iter().any(|other| other.time != one.time && one.agrees_with(other))
            };
            self.records[index].1 =
                !supported(record) && neighbours.iter().any(|one| supported(one));
        }
    }

    /// The times of the records that are flagged healthy but contradicted.
    pub fn contradicted(&self) -> impl Iterator<Item = GpsTime> {
        self.records.iter().filter(|(record, bad)| record.healthy && *bad).map(|entry| entry.0.time)
    }

    pub fn times(&self) -> impl Iterator<Item = GpsTime> {
        self.records.iter().map(|entry| entry.0.time)
    }

    /// The position from the nearest record that is fit for use.
    pub fn position(&self, system: System, time: GpsTime) -> Result<Ecef, MissingOrbit> {
        let ages = useful_ages(system);
        let between = |earliest: GpsTime, latest: GpsTime| {
            let start = self.records.partition_point(|(record, _)| record.time < earliest);
            self.records[start..].iter().take_while(move |(record, _)| record.time <= latest)
        };
        let mut current = between(time.shifted(-ages.end()), time.shifted(-ages.start()));
        let fit = current.clone().filter(|(record, bad)| record.healthy && !bad);
        match fit.min_by_key(|(record, _)| record.time.0.abs_diff(time.0)) {
            Some((record, _)) => Ok(record.position(time)),
            None if current.clone().any(|(record, _)| record.healthy) => {
                Err(MissingOrbit::Inconsistent)
            }
            None if current.next().is_some() => Err(MissingOrbit::Unhealthy),
            None => match between(time.shifted(-REACH), time.shifted(REACH)).next() {
                Some(_) => Err(MissingOrbit::Stale),
                None => Err(MissingOrbit::NoRecord),
            },
        }
    }
}
