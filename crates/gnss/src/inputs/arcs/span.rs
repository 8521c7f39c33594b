//! Numbers a station's arcs, and places their values among the epochs of a span of time.

use std::collections::BTreeMap;

use super::find::{Found, FoundArc, Given, Value};
use crate::inputs::catalogue::Catalogue;
use crate::inputs::stations::{Piece, Station};
use crate::time::GpsTime;
use crate::{DropReason, Satellite};

/// The last sample that a station had of each satellite in the blocks so far, and its arc's number.
pub type ArcCounts = BTreeMap<Satellite, (GpsTime, u32)>;

/// The observations that gave nothing, each with its target.
pub type Drops = Vec<(u32, DropReason)>;

/// One value of an arc.
pub struct Observation {
    pub stec: f64,
    /// Its time, as a place in [`Span::times`].
    pub place: u32,
    /// The target epoch that it belongs to, if any.
    pub target: Option<u32>,
    /// What its row in a table says besides.
    pub given: Option<Box<Given>>,
}

/// The part of an unbroken arc that lies in a span.
pub struct StationArc {
    pub satellite: Satellite,
    pub number: u32,
    pub observations: Vec<Observation>,
}

/// Some epochs that are wanted, and the time around them that bears on them.
pub struct Span<'a> {
    pub inputs: &'a Catalogue,
    /// They ascend.
    pub targets: Vec<GpsTime>,
    pub ends: (GpsTime, GpsTime),
    /// Every time between the ends at which some station has an observation.
    pub times: &'a [GpsTime],
    /// Which target each of them is.
    target_of: Vec<Option<u32>>,
}

impl<'a> Span<'a> {
    /// It takes in the time within `reach` of the targets.
    pub fn new(inputs: &'a Catalogue, targets: &[GpsTime], reach: i64) -> Self {
        let ends = targets.first().zip(targets.last());
        let ends = ends
            .map(|(first, last)| (first.shifted(-reach), last.shifted(reach)))
            .unwrap_or_default();
        let observed = &inputs.timeline.observed;
        let times = &observed
            [observed.partition_point(|&t| t < ends.0)..observed.partition_point(|&t| t <= ends.1)];
        let target_of = times.iter().map(|time| target_at(targets, *time)).collect();
        Self { inputs, targets: targets.to_vec(), ends, times, target_of }
    }

    /// Whether any target has an observation. Each of the network's epochs is some station's own.
    pub fn has_data(&self) -> bool {
        self.target_of.iter().any(Option::is_some)
    }

    /// Those of a station's arcs that have a value between the first target and the last, and its
    /// other observations of targets.
    pub fn place(
        &self,
        station: usize,
        found: Found,
        counts: &mut ArcCounts,
    ) -> (Vec<StationArc>, Drops) {
        let station = &self.inputs.stations[station];
        let shifted = (self.inputs.timeline.largest_shift > 0).then(|| self.targets_of(station));
        let target_of = shifted.as_ref().unwrap_or(&self.target_of);
        let at_target =
            |(time, reason)| Some((target_of[self.times.binary_search(&time).ok()?]?, reason));
        let mut drops: Drops = found.drops.into_iter().filter_map(at_target).collect();

        let (first, last) = self.wanted_times(shifted.as_deref());
        let mut arcs: Vec<StationArc> = Vec::new();
        let mut last_taken = None;
        for FoundArc { satellite, start, margin, values } in found.arcs {
            let due = values.partition_point(|value| value.time <= last);
            if due == 0 || values[due - 1].time < first {
                continue;
            }
            // Only a satellite's first arc can carry on from the block before, and only from near by.
            let is_first = arcs.last().is_none_or(|arc| arc.satellite != satellite);
            let (counted_to, number) = counts.entry(satellite).or_insert((GpsTime(i64::MIN), 0));
            let carries_on = is_first && start.max(self.ends.0.shifted(-margin)) <= *counted_to;
            *number += u32::from(!carries_on);
            *counted_to = values[due - 1].time;

            let mut observations = self.observations(values, target_of);
            // Files of one station that sample out of step can have two values for one epoch.
            for one in observations.iter_mut().filter(|one| one.target.is_some()) {
                if last_taken.replace((satellite, one.target)) == Some((satellite, one.target)) {
                    drops.extend(one.target.take().map(|target| (target, DropReason::Duplicate)));
                }
            }
            arcs.push(StationArc { satellite, number: *number, observations });
        }
        (arcs, drops)
    }

    /// Which target each of `times` belongs to for a station, in a network whose stations are out of step.
    fn targets_of(&self, station: &Station) -> Vec<Option<u32>> {
        let pieces: Vec<&Piece> =
            station.pieces.iter().filter(|piece| piece.overlaps(self.ends)).collect();
        let target = |&time: &GpsTime| {
            let holders = pieces.iter().filter(|piece| piece.overlaps((time, time)));
            let pace = holders.map(|piece| piece.sampling.pace_at(time)).min()?;
            target_at(&self.targets, self.inputs.timeline.epoch_of(time, pace))
        };
        self.times.iter().map(target).collect()
    }

    /// The first and last times of a station that can belong to a target.
    fn wanted_times(&self, shifted: Option<&[Option<u32>]>) -> (GpsTime, GpsTime) {
        let first = shifted.and_then(|targets| targets.iter().position(Option::is_some));
        let last = shifted.and_then(|targets| targets.iter().rposition(Option::is_some));
        match first.zip(last) {
            Some((first, last)) => (self.times[first], self.times[last]),
            None => (self.targets[0], self.targets[self.targets.len() - 1]),
        }
    }

    /// The values that lie in the span.
    fn observations(&self, values: Vec<Value>, target_of: &[Option<u32>]) -> Vec<Observation> {
        let mut place = self.times.partition_point(|&time| time < values[0].time);
        let mut observations = Vec::with_capacity(values.len());
        let observation = |Value { time, stec, given }| {
            place += self.times[place..].iter().take_while(|&&earlier| earlier < time).count();
            let in_span = self.times.get(place) == Some(&time);
            in_span.then(|| Observation {
                stec,
                place: place as u32,
                target: target_of[place],
                given,
            })
        };
        observations.extend(values.into_iter().filter_map(observation));
        observations
    }
}

fn target_at(targets: &[GpsTime], time: GpsTime) -> Option<u32> {
    targets.binary_search(&time).ok().map(|target| target as u32)
}
