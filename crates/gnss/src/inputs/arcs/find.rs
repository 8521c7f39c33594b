//! Cuts one station's observations into arcs: where RINEX and tables of slant TEC meet.

use std::collections::BTreeMap;

use super::from_rinex::read_tracks;
use super::from_tables::{self, Entry, TableTracks};
use crate::inputs::catalogue::Catalogue;
use crate::packing::{Pack, Unpacker};
use crate::table::Toward;
use crate::tec::{CONTEXT, Sample, Tabled, cut_into_arcs, find_arcs};
use crate::time::GpsTime;
use crate::{DropReason, Result, Satellite};

/// A station's arcs, by satellite and time, and its observations that are in none.
#[derive(Default)]
pub struct Found {
    pub arcs: Vec<FoundArc>,
    pub drops: Vec<(GpsTime, DropReason)>,
}

pub struct FoundArc {
    pub satellite: Satellite,
    /// The time of its first value that was read.
    pub start: GpsTime,
    /// How far around a span its source is read. Each cut in the span is then what it would be if
    /// everything were read.
    pub margin: i64,
    pub values: Vec<Value>,
}

pub struct Value {
    pub time: GpsTime,
    pub stec: f64,
    pub given: Option<Box<Given>>,
}

/// What a row of a table says besides its slant TEC.
#[derive(Clone, Copy, Default)]
pub struct Given {
    pub sigma: Option<f64>,
    pub toward: Option<Toward>,
}

impl Given {
    /// Most values have none, and then take little room.
    pub fn boxed(self) -> Option<Box<Self>> {
        (self.sigma.is_some() || self.toward.is_some()).then(|| Box::new(self))
    }

    #[inline]
    pub fn pack(self, record: &mut Vec<u8>) {
        record.put_optional(self.sigma);
        match self.toward {
            None => record.put(b' '),
            Some(Toward::Position(position)) => {
                record.put(b'P');
                record.put_position(position);
            }
            Some(Toward::Angles { elevation, azimuth }) => {
                record.put(b'A');
                record.put([elevation, azimuth]);
            }
        }
    }

    #[inline]
    pub fn unpack(rest: &mut Unpacker) -> Option<Self> {
        let sigma = rest.optional()?;
        let toward = match rest.take()? {
            b'P' => Some(Toward::Position(rest.position()?)),
            b'A' => Some(Toward::Angles { elevation: rest.take()?, azimuth: rest.take()? }),
            _ => None,
        };
        Some(Self { sigma, toward })
    }
}

/// What the station with this index has from `from` to `to`, and a little beyond.
pub fn find(
    inputs: &Catalogue,
    tables: &TableTracks,
    index: usize,
    (from, to): (GpsTime, GpsTime),
) -> Result<Found> {
    inputs.settings.cancel.check()?;
    let station = &inputs.stations[index];
    let widened = |margin: i64| (from.shifted(-margin), to.shifted(margin));
    let (mut arcs, mut drops) = (BTreeMap::<Satellite, Vec<FoundArc>>::new(), Vec::new());
    let mut drop = |time, reason| drops.push((time, reason));

    let margin = (CONTEXT as i64 + 3) * station.longest_gap;
    for (satellite, track) in read_tracks(inputs, station, widened(margin), &mut drop)? {
        let value = |&Sample { time, stec, .. }: &Sample| Value { time, stec, given: None };
        let cut =
            cut_into_arcs(&track).into_iter().map(|arc| track[arc].iter().map(value).collect());
        arcs.insert(
            satellite,
            cut.map(|values| FoundArc::new(satellite, margin, values)).collect(),
        );
    }

    let margin = from_tables::margin(station.longest_gap);
    for (satellite, track) in tables.of(inputs, index, widened(margin), &mut drop)? {
        let arcs = arcs.entry(satellite).or_default();
        let cut = cut_table_track(track, arcs, &mut drop);
        arcs.extend(cut.into_iter().map(|values| FoundArc::new(satellite, margin, values)));
        arcs.sort_by_key(|arc| arc.start);
    }
    Ok(Found { arcs: arcs.into_values().flatten().collect(), drops })
}

impl FoundArc {
    fn new(satellite: Satellite, margin: i64, values: Vec<Value>) -> Self {
        Self { satellite, start: values[0].time, margin, values }
    }
}

/// RINEX counts first: a row within one of its arcs is a duplicate.
fn cut_table_track(
    mut track: Vec<Entry>,
    of_rinex: &[FoundArc],
    drop: &mut impl FnMut(GpsTime, DropReason),
) -> Vec<Vec<Value>> {
    track.retain(|entry| {
        let time = entry.sample.time;
        let latest = of_rinex[..of_rinex.partition_point(|arc| arc.start <= time)].last();
        let repeated = latest.is_some_and(|arc| arc.values[arc.values.len() - 1].time >= time);
        if repeated {
            drop(time, DropReason::Duplicate);
        }
        !repeated
    });
    let samples: Vec<Tabled> = track.iter().map(|entry| entry.sample).collect();
    let arcs = find_arcs(&samples);
    let mut rough = vec![true; track.len()];
    arcs.iter().flatten().for_each(|&index| rough[index] = false);
    let lost = samples.iter().zip(rough).filter(|(_, rough)| *rough);
    lost.for_each(|(sample, _)| drop(sample.time, DropReason::Rough));
    let value = |&index: &usize| {
        let Entry { sample, given } = track[index];
        Value { time: sample.time, stec: sample.stec, given: given.boxed() }
    };
    arcs.iter().map(|arc| arc.iter().map(value).collect()).collect()
}
