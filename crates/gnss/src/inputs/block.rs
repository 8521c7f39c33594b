//! The epochs of one day at most: stations worked on in parallel, and their results sorted by epoch.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::network::Site;
use super::station_tracks::read_tracks;
use super::{Inputs, orbit_files};
use crate::packing::Unpacker;
use crate::progress::{Callback, Meter};
use crate::spool::Spool;
use crate::tec::{CONTEXT, Horizon, Point, ReferenceCurves, Sample, Sky, cut_into_arcs};
use crate::time::GpsTime;
use crate::{DropReason, Dropped, Result, Satellite, Stage};

/// What is made of the observations.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    SlantTec,
    Anomalies,
}

/// The last sample that a station had of each satellite in the blocks so far, and its arc's number.
pub type ArcCounts = BTreeMap<Satellite, (GpsTime, u32)>;

/// One result. `anomaly` is zero where only slant TEC is made.
#[derive(Clone, Copy)]
pub struct Row {
    pub site: u32,
    pub satellite: Satellite,
    pub arc: u32,
    pub stec: f64,
    pub anomaly: f64,
}

impl Row {
    const BYTES: usize = 26;

    fn pack(self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        bytes[..4].copy_from_slice(&self.site.to_ne_bytes());
        bytes[4..6].copy_from_slice(&(self.satellite.index() as u16).to_ne_bytes());
        bytes[6..10].copy_from_slice(&self.arc.to_ne_bytes());
        bytes[10..18].copy_from_slice(&self.stec.to_ne_bytes());
        bytes[18..].copy_from_slice(&self.anomaly.to_ne_bytes());
        bytes
    }

    pub fn unpack_all(bytes: &[u8]) -> impl Iterator<Item = Self> {
        let mut rest = Unpacker(bytes);
        std::iter::from_fn(move || {
            Some(Self {
                site: rest.take()?,
                satellite: Satellite::from_index(rest.take::<u16>()?.into()),
                arc: rest.take()?,
                stec: rest.take()?,
                anomaly: rest.take()?,
            })
        })
    }
}

/// The results at each of a block's target epochs.
pub struct Block {
    pub rows: Spool,
    pub dropped: Vec<Dropped>,
    /// Absent for slant TEC.
    pub sky: Option<Sky>,
    /// The epochs of `sky`.
    pub times: Vec<GpsTime>,
}

impl Block {
    /// `targets` ascend, and are not empty. `counts` has an entry for each site.
    pub fn compute(
        inputs: &Inputs,
        targets: &[GpsTime],
        product: Product,
        counts: &mut [ArcCounts],
        progress: Callback,
    ) -> Result<Self> {
        let reach = if product == Product::Anomalies {
            ReferenceCurves::reach(&inputs.settings)
        } else {
            0
        };
        let span = (targets[0].shifted(-reach), targets[targets.len() - 1].shifted(reach));
        let observed = &inputs.timeline.observed;
        let times = &observed
            [observed.partition_point(|&t| t < span.0)..observed.partition_point(|&t| t <= span.1)];
        let (mut rows, mut dropped) =
            (Spool::new(targets.len()), vec![Dropped::default(); targets.len()]);
        let target_of: Vec<Option<u32>> =
            times.iter().map(|time| targets.binary_search(time).ok().map(|i| i as u32)).collect();
        if target_of.iter().all(Option::is_none) {
            return Ok(Self { rows, dropped, sky: None, times: Vec::new() });
        }
        let sky = match product {
            Product::Anomalies => Some(Sky::new(
                &orbit_files::load(&inputs.orbit_files, span, &inputs.settings)?,
                times,
            )),
            Product::SlantTec => None,
        };

        let work = Work { inputs, targets, span, times, target_of: &target_of, sky: sky.as_ref() };
        let meter = Meter::start(Stage::Stations, counts.len(), progress);
        let mut sites: Vec<_> = (0..).zip(counts).collect();
        let mut gather = |outputs: Vec<Result<Output>>| -> Result<()> {
            for output in outputs {
                let output = output?;
                output
                    .rows
                    .iter()
                    .try_for_each(|(target, row)| rows.push(*target as usize, row))?;
                output
                    .dropped
                    .iter()
                    .for_each(|&(target, reason)| dropped[target as usize].add(reason, 1));
            }
            Ok(())
        };
        // One batch is sorted into epochs while the next is worked on.
        let mut finished = Vec::new();
        for batch in sites.chunks_mut(super::batch_size()) {
            let station = |(site, counts): &mut (u32, &mut ArcCounts)| {
                let output = work.station(*site, counts);
                meter.advance();
                output
            };
            let (gathered, next) = rayon::join(
                || gather(finished),
                || batch.par_iter_mut().with_max_len(1).map(station).collect(),
            );
            gathered?;
            finished = next;
        }
        gather(finished)?;
        Ok(Self { rows, dropped, sky, times: times.to_vec() })
    }
}

/// What every station of a block shares.
struct Work<'a> {
    inputs: &'a Inputs,
    targets: &'a [GpsTime],
    /// The targets, and the time around them that their reference curves need.
    span: (GpsTime, GpsTime),
    /// The network's epochs in `span`, and which target each is.
    times: &'a [GpsTime],
    target_of: &'a [Option<u32>],
    sky: Option<&'a Sky>,
}

/// One station's results, each with its target.
#[derive(Default)]
struct Output {
    rows: Vec<(u32, [u8; Row::BYTES])>,
    dropped: Vec<(u32, DropReason)>,
}

impl Work<'_> {
    fn station(&self, index: u32, counts: &mut ArcCounts) -> Result<Output> {
        self.inputs.settings.cancel.check()?;
        let site = &self.inputs.sites[index as usize];
        // With this margin, each cut in the span is what it would be if everything were read.
        let margin = (CONTEXT as i64 + 3) * site.longest_gap;
        let (from, to) = (self.span.0.shifted(-margin), self.span.1.shifted(margin));
        let files: Vec<_> =
            site.files.iter().filter(|file| file.span.0 <= to && file.span.1 >= from).collect();

        let mut output = Output::default();
        let tracks = read_tracks(self.inputs, site, &files, (from, to), |time, reason| {
            output
                .dropped
                .extend(self.targets.binary_search(&time).map(|target| (target as u32, reason)));
        })?;
        output
            .rows
            .reserve(tracks.iter().map(|(_, track)| track.len().min(self.targets.len())).sum());

        let last_target = self.targets[self.targets.len() - 1];
        for (satellite, track) in tracks {
            let (counted_to, mut number) =
                counts.get(&satellite).copied().unwrap_or((GpsTime(i64::MIN), 0));
            for arc in cut_into_arcs(&track) {
                let arc = &track[arc];
                let due = arc.partition_point(|sample| sample.time <= last_target);
                if due == 0 || arc[due - 1].time < self.targets[0] {
                    continue;
                }
                number += u32::from(arc[0].time > counted_to);
                counts.insert(satellite, (arc[due - 1].time, number));
                let row = Row { site: index, satellite, arc: number, stec: 0.0, anomaly: 0.0 };
                self.arc(site, arc, row, &mut output);
            }
        }
        Ok(output)
    }

    /// Each sample in the span, with its place among `times` and its target.
    fn placed<'s>(
        &'s self,
        arc: &'s [Sample],
    ) -> impl Iterator<Item = (&'s Sample, usize, Option<u32>)> {
        let mut place = self.times.partition_point(|&time| time < arc[0].time);
        arc.iter().filter_map(move |sample| {
            place += self.times[place..].iter().take_while(|&&time| time < sample.time).count();
            (self.times.get(place) == Some(&sample.time))
                .then(|| (sample, place, self.target_of[place]))
        })
    }

    fn arc(&self, site: &Site, arc: &[Sample], row: Row, output: &mut Output) {
        let Some(sky) = self.sky else {
            let rows = self.placed(arc).filter_map(|(sample, _, target)| {
                Some((target?, Row { stec: sample.stec, ..row }.pack()))
            });
            return output.rows.extend(rows);
        };
        let settings = &self.inputs.settings;
        let (sin_mask, shell) =
            (settings.elevation_mask.to_radians().sin(), settings.shell_height_km * 1e3);
        let obliquity = |place| {
            let horizon = site.horizon.as_ref().ok_or(DropReason::NoPosition)?;
            match horizon.sin_elevation(sky.position(row.satellite, place)?) {
                sine if sine >= sin_mask => Ok(Horizon::obliquity(sine, shell)),
                _ => Err(DropReason::BelowMask),
            }
        };
        let (mut points, mut wanted) = (Vec::new(), Vec::new());
        for (sample, place, target) in self.placed(arc) {
            match obliquity(place) {
                Ok(obliquity) => {
                    wanted.extend(target.map(|target| (points.len(), target)));
                    points.push(Point { time: sample.time, stec: sample.stec, obliquity });
                }
                Err(reason) => output.dropped.extend(target.map(|target| (target, reason))),
            }
        }
        let mut curves = ReferenceCurves::new(&points, settings);
        for (index, target) in wanted {
            match curves.anomaly(index) {
                Some(anomaly) => output
                    .rows
                    .push((target, Row { stec: points[index].stec, anomaly, ..row }.pack())),
                None => output.dropped.push((target, DropReason::ShortArc)),
            }
        }
    }
}
