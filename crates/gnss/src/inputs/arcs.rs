//! A station's arcs of slant TEC over a span of time: where RINEX and tables of slant TEC meet.

use std::collections::BTreeMap;

use super::catalogue::Catalogue;
use super::site::{Piece, Site};
use super::station_tracks::read_tracks;
use super::table_tracks::{self, Entry, TableTracks};
use crate::table::Toward;
use crate::tec::{CONTEXT, Sample, Tabled, cut_into_arcs, find_arcs};
use crate::time::GpsTime;
use crate::{DropReason, Result, Satellite};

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

pub struct Given {
    pub sigma: Option<f64>,
    pub toward: Option<Toward>,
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
    pub tables: &'a TableTracks,
    /// They ascend, and are not empty.
    pub targets: &'a [GpsTime],
    pub ends: (GpsTime, GpsTime),
    /// Every time between the ends at which some station has an observation.
    pub times: &'a [GpsTime],
    /// Which target each of them is.
    target_of: Vec<Option<u32>>,
}

/// An arc's values before they are placed: time, slant TEC and what else is given.
type Values = Vec<(GpsTime, f64, Option<Box<Given>>)>;

impl<'a> Span<'a> {
    /// It takes in the time within `reach` of any observation of a target.
    pub fn new(
        inputs: &'a Catalogue,
        tables: &'a TableTracks,
        targets: &'a [GpsTime],
        reach: i64,
    ) -> Self {
        let reach = reach + inputs.timeline.largest_shift;
        let ends = (targets[0].shifted(-reach), targets[targets.len() - 1].shifted(reach));
        let observed = &inputs.timeline.observed;
        let times = &observed
            [observed.partition_point(|&t| t < ends.0)..observed.partition_point(|&t| t <= ends.1)];
        let target_of = times.iter().map(|time| target_at(targets, *time)).collect();
        Self { inputs, tables, targets, ends, times, target_of }
    }

    /// Whether any target has an observation. Each of the network's epochs is some station's own.
    pub fn has_data(&self) -> bool {
        self.target_of.iter().any(Option::is_some)
    }

    /// The arcs of the site with this index that reach from before the last target to after the first,
    /// by satellite and time. Its other observations of targets are added to `drops`.
    pub fn arcs(
        &self,
        index: usize,
        counts: &mut ArcCounts,
        drops: &mut Drops,
    ) -> Result<Vec<StationArc>> {
        self.inputs.settings.cancel.check()?;
        let site = &self.inputs.sites[index];
        let shifted = (self.inputs.timeline.largest_shift > 0).then(|| self.targets_of(site));
        let target_of = shifted.as_ref().unwrap_or(&self.target_of);
        let mut drop = |time: GpsTime, reason: DropReason| {
            let target = self.times.binary_search(&time).ok().and_then(|place| target_of[place]);
            drops.extend(target.map(|target| (target, reason)));
        };
        let mut found = self.rinex_arcs(site, &mut drop)?;
        self.add_table_arcs(index, &mut found, &mut drop)?;

        let (first, last) = self.wanted_times(shifted.as_deref());
        let mut arcs = Vec::new();
        for (satellite, of_satellite) in found {
            let (mut counted_to, mut number) =
                counts.get(&satellite).copied().unwrap_or((GpsTime(i64::MIN), 0));
            let mut last_target = None;
            for values in of_satellite {
                let due = values.partition_point(|value| value.0 <= last);
                if due == 0 || values[due - 1].0 < first {
                    continue;
                }
                // Only the first arc can carry on from the block before.
                number +=
                    u32::from(values[0].0 > std::mem::replace(&mut counted_to, GpsTime(i64::MIN)));
                counts.insert(satellite, (values[due - 1].0, number));
                let mut observations = self.placed(values, target_of);
                // Files of one station that sample out of step can have two values for one epoch.
                for one in observations.iter_mut().filter(|one| one.target.is_some()) {
                    if std::mem::replace(&mut last_target, one.target) == one.target {
                        drops.extend(
                            one.target.take().map(|target| (target, DropReason::Duplicate)),
                        );
                    }
                }
                arcs.push(StationArc { satellite, number, observations });
            }
        }
        Ok(arcs)
    }

    /// Which target each of `times` belongs to for a site, in a network whose stations are out of step.
    fn targets_of(&self, site: &Site) -> Vec<Option<u32>> {
        let pieces: Vec<&Piece> =
            site.pieces.iter().filter(|piece| piece.overlaps(self.ends)).collect();
        let target = |&time: &GpsTime| {
            let holders = pieces.iter().filter(|piece| piece.overlaps((time, time)));
            let pace = holders.map(|piece| piece.clock.pace_at(time)).min()?;
            target_at(self.targets, self.inputs.timeline.epoch_of(time, pace))
        };
        self.times.iter().map(target).collect()
    }

    /// The first and last times of a site that can belong to a target.
    fn wanted_times(&self, shifted: Option<&[Option<u32>]>) -> (GpsTime, GpsTime) {
        let first = shifted.and_then(|targets| targets.iter().position(Option::is_some));
        let last = shifted.and_then(|targets| targets.iter().rposition(Option::is_some));
        match first.zip(last) {
            Some((first, last)) => (self.times[first], self.times[last]),
            None => (self.targets[0], self.targets[self.targets.len() - 1]),
        }
    }

    fn widened(&self, margin: i64) -> (GpsTime, GpsTime) {
        (self.ends.0.shifted(-margin), self.ends.1.shifted(margin))
    }

    fn rinex_arcs(
        &self,
        site: &Site,
        drop: &mut impl FnMut(GpsTime, DropReason),
    ) -> Result<BTreeMap<Satellite, Vec<Values>>> {
        // With this margin, each cut in the span is what it would be if everything were read.
        let read = self.widened((CONTEXT as i64 + 3) * site.longest_gap);
        let files: Vec<&Piece> =
            site.pieces.iter().filter(|piece| piece.is_rinex() && piece.overlaps(read)).collect();
        let values =
            |arc: &[Sample]| arc.iter().map(|sample| (sample.time, sample.stec, None)).collect();
        let cut = |track: &[Sample]| {
            cut_into_arcs(track).into_iter().map(|arc| values(&track[arc])).collect()
        };
        let tracks = read_tracks(self.inputs, site, &files, read, drop)?;
        Ok(tracks.into_iter().map(|(satellite, track)| (satellite, cut(&track))).collect())
    }

    /// RINEX counts first: a row within one of its arcs is a duplicate.
    fn add_table_arcs(
        &self,
        site: usize,
        found: &mut BTreeMap<Satellite, Vec<Values>>,
        drop: &mut impl FnMut(GpsTime, DropReason),
    ) -> Result<()> {
        let read = self.widened(table_tracks::margin(self.inputs.sites[site].longest_gap));
        for (satellite, mut track) in self.tables.of(self.inputs, site, read, drop)? {
            let arcs = found.entry(satellite).or_default();
            track.retain(|entry| {
                let time = entry.sample.time;
                let latest = arcs[..arcs.partition_point(|arc| arc[0].0 <= time)].last();
                let repeated = latest.is_some_and(|arc| arc[arc.len() - 1].0 >= time);
                if repeated {
                    drop(time, DropReason::Duplicate);
                }
                !repeated
            });
            let samples: Vec<Tabled> = track.iter().map(|entry| entry.sample).collect();
            let mut rough = vec![true; track.len()];
            for arc in find_arcs(&samples) {
                arc.iter().for_each(|&index| rough[index] = false);
                arcs.push(arc.iter().map(|&index| value_of(&track[index])).collect());
            }
            let lost = samples.iter().zip(rough).filter(|(_, rough)| *rough);
            lost.for_each(|(sample, _)| drop(sample.time, DropReason::Rough));
            arcs.sort_by_key(|arc| arc[0].0);
        }
        Ok(())
    }

    /// The values that lie in the span.
    fn placed(&self, values: Values, target_of: &[Option<u32>]) -> Vec<Observation> {
        let mut place = self.times.partition_point(|&time| time < values[0].0);
        let mut observations = Vec::with_capacity(values.len());
        let observation = |(time, stec, given)| {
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

fn value_of(entry: &Entry) -> (GpsTime, f64, Option<Box<Given>>) {
    let Entry { sample, sigma, toward } = *entry;
    let given = (sigma.is_some() || toward.is_some()).then(|| Box::new(Given { sigma, toward }));
    (sample.time, sample.stec, given)
}
