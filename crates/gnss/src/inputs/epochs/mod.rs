//! Stage 6: rays or slant TEC, an epoch at a time.

mod block;
mod ray_tables;
mod reference;
mod row;

use std::fmt;

use block::{Block, Product};
use ray_tables::TableRays;
use row::Row;

use super::arcs::{ArcReader, end_of_reading};
use super::catalogue::Catalogue;
use super::windows::transmitter;
use crate::progress::Callback;
use crate::time::GpsTime;
use crate::{Dropped, Epoch, Ray, Result, SlantTec, SlantTecEpoch, UtcTime, Warning};

/// The most times in a block, whether or not they have data.
const MOST_TARGETS: usize = 21_600;

/// Walks through a list of times, a block at a time.
struct Cursor<'a> {
    reader: ArcReader<'a>,
    product: Product,
    times: Vec<UtcTime>,
    next: usize,
    /// The current block, behind its number.
    block: Option<(usize, Block<'a>)>,
}

impl<'a> Cursor<'a> {
    fn new(
        inputs: &'a Catalogue,
        times: &[UtcTime],
        product: Product,
        progress: Callback<'a>,
    ) -> Result<Self> {
        super::require_ascending(times)?;
        let targets: Vec<GpsTime> = times.iter().copied().map(GpsTime::from_utc).collect();
        let (mut blocks, mut start) = (Vec::new(), 0);
        while let Some(&first) = targets.get(start) {
            let end = end_of_reading(inputs, first, product.period(&inputs.settings));
            let count = targets[start..].partition_point(|&time| time < end).clamp(1, MOST_TARGETS);
            blocks.push(start..start + count);
            start += count;
        }
        let reach = product.reach(&inputs.settings);
        let reader = ArcReader::new(inputs, targets, blocks, reach, progress)?;
        Ok(Self { reader, product, times: times.to_vec(), next: 0, block: None })
    }

    /// Hands the next time to `make`, with its index. An error ends the walk.
    fn step<T>(&mut self, make: impl FnOnce(&mut Self, usize) -> Result<T>) -> Option<Result<T>> {
        if self.next == self.times.len() {
            self.block = None;
            return None;
        }
        let made = self.reader.inputs.settings.cancel.check().and_then(|()| make(self, self.next));
        self.next = if made.is_ok() { self.next + 1 } else { self.times.len() };
        Some(made)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.times.len() - self.next;
        (left.min(1), Some(left))
    }

    /// What `make` makes of each row of one time, and what was dropped at it.
    fn take<T>(
        &mut self,
        index: usize,
        make: impl Fn(&Block, Row) -> T,
    ) -> Result<(Vec<T>, Dropped)> {
        let number = self.reader.blocks.partition_point(|block| block.end <= index);
        self.block.take_if(|(current, _)| *current != number);
        let (_, block) = match &mut self.block {
            Some(current) => current,
            none => none.insert((number, Block::compute(&mut self.reader, number, self.product)?)),
        };
        let target = index - self.reader.blocks[number].start;
        let made = Row::unpack_into(&block.rows.take(target)?, |row| make(block, row));
        Ok((made, std::mem::take(&mut block.dropped[target])))
    }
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
        self.cursor.reader.warnings()
    }
}

impl Iterator for Epochs<'_> {
    type Item = Result<Epoch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.cursor.step(|cursor, index| {
            let (inputs, time) = (cursor.reader.inputs, cursor.times[index]);
            let (rays, dropped) = cursor.take(index, |block, row| ray(inputs, block, row))?;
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

fn ray(inputs: &Catalogue, block: &Block, row: Row) -> Ray {
    let station = &inputs.stations[row.station as usize];
    let horizon = station.horizon.as_ref().expect("a station without a position has no anomalies");
    let transmitter = transmitter(row.given, &block.sky, row.satellite, row.place);
    let (elevation, azimuth) = horizon.elevation_and_azimuth(transmitter);
    Ray {
        sigma: row.given.sigma,
        arc: Some(row.arc),
        stec: Some(row.stec),
        elevation: Some(elevation),
        azimuth: Some(azimuth),
        ..Ray::new(station.id.clone(), row.satellite, horizon.position, transmitter, row.anomaly)
    }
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
        self.cursor.reader.warnings()
    }
}

impl Iterator for SlantTecEpochs<'_> {
    type Item = Result<SlantTecEpoch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.cursor.step(|cursor, index| {
            let (stations, time) = (&cursor.reader.inputs.stations, cursor.times[index]);
            let (values, dropped) = cursor.take(index, |block, row| SlantTec {
                station: stations[row.station as usize].id.clone(),
                satellite: row.satellite,
                arc: row.arc,
                stec: row.stec,
                time: block.times[row.place as usize].to_utc(),
            })?;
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
