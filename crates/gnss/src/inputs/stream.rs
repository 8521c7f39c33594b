//! Epochs one at a time, from observations and tables.

use std::fmt;
use std::ops::Range;

use super::block::{Block, History, Product};
use super::catalogue::Catalogue;
use super::losses;
use super::row::Row;
use super::table_rays::TableRays;
use super::table_tracks::TableTracks;
use crate::progress::Callback;
use crate::time::GpsTime;
use crate::{Dropped, Epoch, Error, Ray, Result, SlantTec, SlantTecEpoch, UtcTime, Warning};

/// The most epochs that a block may span, selected or not: six hours at 1 Hz.
const BLOCK_EPOCHS: usize = 21_600;

/// Walks through a list of times, a block at a time.
struct Cursor<'a> {
    inputs: &'a Catalogue,
    progress: Callback<'a>,
    product: Product,
    times: Vec<UtcTime>,
    next: usize,
    /// The current block, and the part of `times` that it covers.
    block: Option<(Block, Range<usize>)>,
    tracks: TableTracks,
    histories: Vec<History>,
}

impl<'a> Cursor<'a> {
    fn new(
        inputs: &'a Catalogue,
        times: &[UtcTime],
        product: Product,
        progress: Callback<'a>,
    ) -> Result<Self> {
        if let Some(pair) = times.windows(2).find(|pair| pair[0] >= pair[1]) {
            return Err(Error::Invalid(format!(
                "times must ascend, but {} follows {}",
                pair[1], pair[0]
            )));
        }
        let targets: Vec<GpsTime> = times.iter().copied().map(GpsTime::from_utc).collect();
        let reach = product.reach(&inputs.settings) + inputs.timeline.largest_shift;
        let tracks = TableTracks::read(inputs, &targets, reach, progress)?;
        let histories = vec![History::default(); inputs.sites.len()];
        Ok(Self {
            inputs,
            progress,
            product,
            times: times.to_vec(),
            next: 0,
            block: None,
            tracks,
            histories,
        })
    }

    /// Hands the next time to `make`, with its index. An error ends the walk.
    fn step<T>(&mut self, make: impl FnOnce(&mut Self, usize) -> Result<T>) -> Option<Result<T>> {
        if self.next == self.times.len() {
            self.block = None;
            return None;
        }
        let made = self.inputs.settings.cancel.check().and_then(|()| make(self, self.next));
        self.next = if made.is_ok() { self.next + 1 } else { self.times.len() };
        Some(made)
    }

    fn warnings(&self) -> Vec<Warning> {
        losses::warnings(self.inputs, self.histories.iter().map(|history| &history.account))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.times.len() - self.next;
        (left.min(1), Some(left))
    }

    /// The packed rows of one time, what was dropped at it, and its block.
    fn take(&mut self, index: usize) -> Result<(Vec<u8>, Dropped, &Block)> {
        self.block.take_if(|(_, covered)| !covered.contains(&index));
        let (block, covered) = match &mut self.block {
            Some(current) => current,
            none => {
                let period = self.product.period(&self.inputs.settings);
                let targets =
                    block_targets(&self.times[index..], &self.inputs.timeline.observed, period);
                let block = Block::compute(
                    self.inputs,
                    &self.tracks,
                    &targets,
                    self.product,
                    &mut self.histories,
                    self.progress,
                )?;
                none.insert((block, index..index + targets.len()))
            }
        };
        let target = index - covered.start;
        Ok((block.rows.take(target)?, std::mem::take(&mut block.dropped[target]), block))
    }
}

/// The first of `times` and those after it in the same `period` of GPS time.
fn block_targets(times: &[UtcTime], observed: &[GpsTime], period: i64) -> Vec<GpsTime> {
    let first = GpsTime::from_utc(times[0]);
    let too_far = observed.get(observed.partition_point(|&time| time < first) + BLOCK_EPOCHS);
    let belongs = |time: &GpsTime| {
        time.0 / period == first.0 / period && too_far.is_none_or(|end| time < end)
    };
    times
        .iter()
        .map(|&time| GpsTime::from_utc(time))
        .take_while(belongs)
        .take(BLOCK_EPOCHS)
        .collect()
}

/// The rays at each of a list of times, from [`Inputs::epochs`](crate::Inputs::epochs). It ends after an error.
pub struct Epochs<'a> {
    cursor: Cursor<'a>,
    tables: Option<TableRays>,
}

impl<'a> Epochs<'a> {
    pub(super) fn new(
        inputs: &'a Catalogue,
        times: &[UtcTime],
        progress: Callback<'a>,
    ) -> Result<Self> {
        let cursor = Cursor::new(inputs, times, Product::Anomalies, progress)?;
        let tables = &inputs.ray_tables;
        let tables = (!tables.is_empty())
            .then(|| TableRays::read(tables, times, &inputs.settings.cancel, progress));
        Ok(Self { cursor, tables: tables.transpose()? })
    }

    /// Names the stations that have lost most of their observations, with the likely causes. Ask once
    /// the last epoch has come.
    pub fn warnings(&self) -> Vec<Warning> {
        self.cursor.warnings()
    }
}

impl Iterator for Epochs<'_> {
    type Item = Result<Epoch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.cursor.step(|cursor, index| {
            let (inputs, time) = (cursor.inputs, cursor.times[index]);
            let (rows, dropped, block) = cursor.take(index)?;
            let rays = Row::unpack_into(&rows, |row| {
                ray(inputs, block, row).expect("a fitted row has both its ends")
            });
            let mut epoch = Epoch { time, rays, dropped };
            if let Some(tables) = &mut self.tables {
                tables.add_to(index, &mut epoch)?;
                inputs.settings.filter(&mut epoch);
            }
            Ok(epoch)
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.cursor.size_hint()
    }
}

fn ray(inputs: &Catalogue, block: &Block, row: Row) -> Option<Ray> {
    let site = &inputs.sites[row.site as usize];
    let horizon = site.horizon.as_ref()?;
    let in_orbit = || block.sky.as_ref()?.position(row.satellite, row.place as usize).ok();
    let transmitter = row.transmitter.or_else(in_orbit)?;
    let (elevation, azimuth) = horizon.elevation_and_azimuth(transmitter);
    Some(Ray {
        sigma: row.sigma,
        arc: Some(row.arc),
        stec: Some(row.stec),
        elevation: Some(elevation),
        azimuth: Some(azimuth),
        ..Ray::new(site.id.clone(), row.satellite, horizon.position, transmitter, row.anomaly)
    })
}

/// Slant TEC at each of a list of times, from [`Inputs::slant_tec`](crate::Inputs::slant_tec). It ends after an error.
pub struct SlantTecEpochs<'a> {
    cursor: Cursor<'a>,
}

impl<'a> SlantTecEpochs<'a> {
    pub(super) fn new(
        inputs: &'a Catalogue,
        times: &[UtcTime],
        progress: Callback<'a>,
    ) -> Result<Self> {
        Ok(Self { cursor: Cursor::new(inputs, times, Product::SlantTec, progress)? })
    }

    /// As [`Epochs::warnings`].
    pub fn warnings(&self) -> Vec<Warning> {
        self.cursor.warnings()
    }
}

impl Iterator for SlantTecEpochs<'_> {
    type Item = Result<SlantTecEpoch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.cursor.step(|cursor, index| {
            let (sites, time) = (&cursor.inputs.sites, cursor.times[index]);
            let (rows, dropped, block) = cursor.take(index)?;
            let values =
                Row::unpack_into(&rows, |Row { site, satellite, arc, stec, place, .. }| SlantTec {
                    station: sites[site as usize].id.clone(),
                    satellite,
                    arc,
                    stec,
                    time: block.times[place as usize].to_utc(),
                });
            Ok(SlantTecEpoch { time, values, dropped })
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.cursor.size_hint()
    }
}

impl fmt::Debug for Epochs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Epochs").field("next", &self.cursor.next).finish_non_exhaustive()
    }
}

impl fmt::Debug for SlantTecEpochs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SlantTecEpochs").field("next", &self.cursor.next).finish_non_exhaustive()
    }
}
