//! Stage 4: each station's arcs of slant TEC, a block of epochs at a time.
//!
//! [`find`] cuts a station's RINEX and tables into arcs, and a [`Span`] numbers them and places them
//! among its epochs. Where several blocks of a day need the same files, the arcs are found once and
//! wait on a [`Shelf`].

mod find;
mod from_rinex;
mod from_tables;
mod losses;
mod shelf;
mod span;

use std::ops::Range;
use std::sync::Arc;

pub use find::Given;
use find::find;
use from_tables::TableTracks;
pub use losses::{Account, check_window};
use rayon::prelude::*;
use shelf::Shelf;
use span::ArcCounts;
pub use span::{Drops, Observation, Span, StationArc};

use super::batch_size;
use super::catalogue::{Catalogue, orbit_files};
use crate::progress::{Callback, Meter};
use crate::tec::Sky;
use crate::time::{DAY, GpsTime, HOUR};
use crate::{Dropped, Orbits, Result, Stage, Warning};

/// The most epochs that one reading may span, wanted or not: six hours at 1 Hz.
const MOST_EPOCHS: usize = 21_600;

/// Blocks further apart are read separately, as it is quicker to skim the time between them.
const LONGEST_PAUSE: i64 = 4 * HOUR;

/// Reads blocks of target epochs, in their order.
pub struct ArcReader<'a> {
    pub inputs: &'a Catalogue,
    progress: Callback<'a>,
    targets: Vec<GpsTime>,
    /// Parts of `targets`, which may overlap or be empty. Their starts and ends ascend.
    pub blocks: Vec<Range<usize>>,
    /// How far around its targets a block's arcs are wanted.
    reach: i64,
    tables: TableTracks,
    reading: Reading,
    /// One for each station.
    histories: Vec<History>,
}

/// One reading of the files, and the blocks that it serves.
#[derive(Default)]
struct Reading {
    blocks: Range<usize>,
    ends: (GpsTime, GpsTime),
    /// Absent if it serves only one.
    shelf: Option<Shelf>,
    orbits: Option<Orbits>,
}

/// What is remembered of a station from block to block.
#[derive(Clone, Default)]
struct History {
    counts: ArcCounts,
    account: Account,
}

/// One station's part of a block, to be worked on.
pub struct StationWork<'a> {
    pub station: usize,
    /// By satellite and time.
    pub arcs: Vec<StationArc>,
    /// The work adds the observations of targets that it does not use.
    pub drops: &'a mut Drops,
    pub account: &'a mut Account,
}

/// The end of the longest stretch from `first` that is read at once, within one `period` of GPS time.
pub fn end_of_reading(inputs: &Catalogue, first: GpsTime, period: i64) -> GpsTime {
    let observed = &inputs.timeline.observed;
    let too_far = observed.get(observed.partition_point(|&time| time < first) + MOST_EPOCHS);
    let next_period = first.shifted(period - first.0.rem_euclid(period));
    too_far.map_or(next_period, |&end| end.min(next_period))
}

impl<'a> ArcReader<'a> {
    /// `targets` ascend.
    pub fn new(
        inputs: &'a Catalogue,
        targets: Vec<GpsTime>,
        blocks: Vec<Range<usize>>,
        reach: i64,
        progress: Callback<'a>,
    ) -> Result<Self> {
        let reach = reach + inputs.timeline.largest_shift;
        Ok(Self {
            tables: TableTracks::read(inputs, &targets, reach, progress)?,
            reading: Reading::default(),
            histories: vec![History::default(); inputs.stations.len()],
            inputs,
            progress,
            targets,
            blocks,
            reach,
        })
    }

    /// Turns to a block, which is later than the last.
    pub fn begin(&mut self, block: usize) -> Result<Span<'a>> {
        let span = Span::new(self.inputs, &self.targets[self.blocks[block].clone()], self.reach);
        if span.has_data() && !self.reading.blocks.contains(&block) {
            // The last shelf is freed before the next is filled.
            self.reading = Reading::default();
            self.reading = self.read_from(block)?;
        }
        Ok(span)
    }

    /// The reading for a block that has targets, and for those that follow it closely on its day.
    fn read_from(&self, block: usize) -> Result<Reading> {
        let first = self.targets[self.blocks[block].start];
        let end = end_of_reading(self.inputs, first, DAY);
        let (mut last, mut last_block) = (first, block);
        let with_targets =
            self.blocks.iter().enumerate().skip(block).filter(|one| !one.1.is_empty());
        for (later, targets) in with_targets {
            if self.targets[targets.start] >= end.min(last.shifted(LONGEST_PAUSE)) {
                break;
            }
            (last, last_block) = (self.targets[targets.end - 1], later);
        }
        let ends = (first.shifted(-self.reach), last.shifted(self.reach));
        let mut shelf = (last_block > block).then(Shelf::default);
        if let Some(shelf) = &mut shelf {
            let pack = |station, _: &mut ()| {
                Ok(shelf::pack(station, &find(self.inputs, &self.tables, station, ends)?, ends))
            };
            let mut stations = vec![(); self.histories.len()];
            in_parallel(&mut stations, self.progress, pack, |packed| shelf.put(packed))?;
        }
        Ok(Reading { blocks: block..last_block + 1, ends, shelf, orbits: None })
    }

    /// Where the satellites are at the times of the current block.
    pub fn sky(&mut self, span: &Span) -> Result<Arc<Sky>> {
        let Catalogue { orbit_files, settings, .. } = self.inputs;
        let orbits = match &mut self.reading.orbits {
            _ if !span.has_data() => return Ok(Arc::default()),
            Some(loaded) => loaded,
            none => none.insert(orbit_files::load(orbit_files, self.reading.ends, settings)?),
        };
        Ok(Arc::new(Sky::new(orbits, span.times)))
    }

    /// Works on each station's arcs in the current block, and hands the results to `keep` in the order
    /// of the stations. Returns what was dropped at each target.
    pub fn each_station<T: Send>(
        &mut self,
        span: &Span,
        work: impl Fn(StationWork) -> T + Sync,
        mut keep: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<Vec<Dropped>> {
        let (inputs, tables, shelf) = (self.inputs, &self.tables, self.reading.shelf.as_ref());
        let mut dropped = Vec::from_iter(span.targets.iter().map(|&time| tables.unwanted_at(time)));
        if !span.has_data() {
            return Ok(dropped);
        }
        let station = |station, History { counts, account }: &mut History| {
            inputs.settings.cancel.check()?;
            let found = match shelf {
                Some(shelf) => shelf.get(station, span.ends)?,
                None => find(inputs, tables, station, span.ends)?,
            };
            let (arcs, mut drops) = span.place(station, found, counts);
            account.add_observed(&arcs, &drops);
            let result = work(StationWork { station, arcs, drops: &mut drops, account });
            account.add_dropped(&drops);
            Ok((result, drops))
        };
        in_parallel(&mut self.histories, self.progress, station, |(result, drops)| {
            drops.into_iter().for_each(|(target, reason)| dropped[target as usize].add(reason, 1));
            keep(result)
        })?;
        Ok(dropped)
    }

    /// Counts what is dropped of a station after [`each_station`](Self::each_station).
    pub fn drop_later(&mut self, station: usize, drops: &Drops, dropped: &mut [Dropped]) {
        self.histories[station].account.add_dropped(drops);
        drops.iter().for_each(|&(target, reason)| dropped[target as usize].add(reason, 1));
    }

    /// Makes the next block number its arcs from 1.
    pub fn restart_numbers(&mut self) {
        self.histories.iter_mut().for_each(|history| history.counts.clear());
    }

    /// Names the stations that have lost most of their observations so far.
    pub fn warnings(&self) -> Vec<Warning> {
        losses::warnings(self.inputs, self.histories.iter().map(|history| &history.account))
    }
}

/// Works on each station's entry, and keeps one batch of results, in order, while the next is made.
fn in_parallel<S: Send, T: Send>(
    stations: &mut [S],
    progress: Callback,
    work: impl Fn(usize, &mut S) -> Result<T> + Sync,
    mut keep: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let meter = Meter::start(Stage::Stations, stations.len(), progress);
    let work =
        |(station, entry): &mut (usize, &mut S)| work(*station, entry).inspect(|_| meter.advance());
    let mut keep_all = |results: Vec<Result<T>>| results.into_iter().try_for_each(|one| keep(one?));
    let mut finished = Vec::new();
    for batch in Vec::from_iter(stations.iter_mut().enumerate()).chunks_mut(batch_size()) {
        let (kept, next) = rayon::join(
            || keep_all(finished),
            || batch.par_iter_mut().with_max_len(1).map(work).collect(),
        );
        kept?;
        finished = next;
    }
    keep_all(finished)
}
