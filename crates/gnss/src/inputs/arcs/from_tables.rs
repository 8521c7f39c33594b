//! The rows of tables of slant TEC, sorted by station in bounded memory.
//!
//! A table is read once for a whole stream, whatever the order of its rows. Those near an epoch that
//! is wanted wait in a spool, by station and part of the day.

use std::collections::BTreeMap;

use super::find::Given;
use crate::inputs::catalogue::{Catalogue, SlantTable};
use crate::packing::{Pack, Unpacker};
use crate::progress::{Callback, Meter};
use crate::spool::TimedSpool;
use crate::table::{SlantRow, read_foreign_table, read_slant_table};
use crate::tec::{TABLE_CONTEXT, Tabled, longest_gap};
use crate::time::{GpsTime, HOUR};
use crate::{DropReason, Dropped, Error, FileKind, Result, Satellite, Stage};

/// The time that one bucket spans.
const SLOT: i64 = 6 * HOUR;

/// A row, without its station and satellite. A slant TEC that is missing is NaN.
pub struct Entry {
    pub sample: Tabled,
    pub given: Given,
}

#[derive(Default)]
pub struct TableTracks {
    rows: TimedSpool,
    /// The rows of the stations that the settings leave out, at each epoch that is wanted.
    unwanted: BTreeMap<GpsTime, Dropped>,
}

/// How far around a span a station's rows bear on its arcs.
pub fn margin(longest_gap: i64) -> i64 {
    TABLE_CONTEXT as i64 * longest_gap
}

impl TableTracks {
    /// Keeps the rows that bear on the time within `reach` of the ascending `targets`.
    pub fn read(
        inputs: &Catalogue,
        targets: &[GpsTime],
        reach: i64,
        progress: Callback,
    ) -> Result<Self> {
        let mut tracks = Self::default();
        if inputs.slant_tables.is_empty() {
            return Ok(tracks);
        }
        let meter = Meter::start(Stage::Tables, inputs.slant_tables.len(), progress);
        let widest = reach
            + margin(inputs.stations.iter().map(|station| station.longest_gap).max().unwrap_or(0));
        for (number, table) in (0..).zip(&inputs.slant_tables) {
            if any_between(targets, table.span.0.shifted(-widest), table.span.1.shifted(widest)) {
                tracks.add_table(inputs, number, targets, reach)?;
            }
            meter.advance();
        }
        Ok(tracks)
    }

    fn add_table(
        &mut self,
        inputs: &Catalogue,
        number: u32,
        targets: &[GpsTime],
        reach: i64,
    ) -> Result<()> {
        let table = &inputs.slant_tables[number as usize];
        let mut record = Vec::new();
        read_again(inputs, table, &mut |row| {
            inputs.settings.cancel.check()?;
            let (index, piece) =
                table.pieces[table.stations.find(row).ok_or_else(|| changed(table))?];
            let station = &inputs.stations[index];
            let sampling = &station.pieces[piece].sampling;
            let time = sampling.nominal(table.scale.instant(row.reading));
            let reach = reach + margin(station.longest_gap);
            if !any_between(targets, time.shifted(-reach), time.shifted(reach)) {
                return Ok(());
            }
            let pace = sampling.pace_at(time);
            if let Some(reason) = station.unwanted {
                let epoch = inputs.timeline.epoch_of(time, pace);
                if targets.binary_search(&epoch).is_ok() {
                    self.unwanted.entry(epoch).or_default().add(reason, 1);
                }
                return Ok(());
            }
            pack(&mut record, time, longest_gap(pace.interval), number, row);
            self.rows.push(index, time.0.div_euclid(SLOT), &record)
        })
    }

    pub fn unwanted_at(&self, epoch: GpsTime) -> Dropped {
        self.unwanted.get(&epoch).cloned().unwrap_or_default()
    }

    /// A station's rows from `from` to `to` for each satellite, one to an epoch and in order. Each other
    /// row in the span goes to `drop`.
    pub fn of(
        &self,
        inputs: &Catalogue,
        station: usize,
        (from, to): (GpsTime, GpsTime),
        drop: &mut impl FnMut(GpsTime, DropReason),
    ) -> Result<BTreeMap<Satellite, Vec<Entry>>> {
        let mut tracks = BTreeMap::<_, Vec<Entry>>::new();
        let bytes = self.rows.copy(station, from.0.div_euclid(SLOT)..=to.0.div_euclid(SLOT))?;
        let mut rest = Unpacker(&bytes);
        while let Some((satellite, entry)) = unpack(&mut rest) {
            let time = entry.sample.time;
            match satellite {
                _ if !(from..=to).contains(&time) => {}
                None => drop(time, DropReason::UnsupportedSystem),
                Some(one) if !inputs.settings.uses(one.system()) => {
                    drop(time, DropReason::SystemNotSelected)
                }
                Some(_) if entry.sample.stec.is_nan() => drop(time, DropReason::NoValue),
                Some(one) => tracks.entry(one).or_default().push(entry),
            }
        }
        for track in tracks.values_mut() {
            // The sort is stable, so the first table and the first row win.
            track.sort_by_key(|entry| entry.sample.time);
            track.dedup_by(|later, first| {
                let repeated = later.sample.time == first.sample.time;
                if repeated {
                    drop(later.sample.time, DropReason::Duplicate);
                }
                repeated
            });
        }
        Ok(tracks)
    }
}

fn any_between(times: &[GpsTime], from: GpsTime, to: GpsTime) -> bool {
    times.get(times.partition_point(|&time| time < from)).is_some_and(|&time| time <= to)
}

fn changed(table: &SlantTable) -> Error {
    Error::content(&table.location.path, "the file changed while it was being read")
}

fn read_again(
    inputs: &Catalogue,
    table: &SlantTable,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<()> {
    let (path, source) = (&table.location.path, table.location.source()?);
    let mut rows = 0;
    let mut count = |row: &SlantRow| {
        rows += 1;
        visit(row)
    };
    match inputs.open_hdf5 {
        Some(open)
            if FileKind::recognise(source.head(), &inputs.settings) == Ok(FileKind::Hdf5) =>
        {
            let mut opened = open(path)
                .map_err(|cause| Error::io(path, cause))?
                .ok_or_else(|| changed(table))?;
            read_foreign_table(path, &mut *opened, &mut count)?;
        }
        _ => read_slant_table(path, source, &mut count)?,
    }
    if rows == table.rows { Ok(()) } else { Err(changed(table)) }
}

fn pack(record: &mut Vec<u8>, time: GpsTime, longest_gap: u16, table: u32, row: &SlantRow) {
    record.clear();
    record.put(time.0);
    record.put(row.stec.unwrap_or(f64::NAN));
    record.put(longest_gap);
    record.put(table);
    record.put_optional(row.arc);
    record.put_optional(row.satellite.map(|one| one.index() as u16));
    Given { sigma: row.sigma, toward: row.toward }.pack(record);
}

fn unpack(rest: &mut Unpacker) -> Option<(Option<Satellite>, Entry)> {
    let sample = Tabled {
        time: GpsTime(rest.take()?),
        stec: rest.take()?,
        longest_gap: rest.take()?,
        table: rest.take()?,
        arc: rest.optional()?,
    };
    let satellite = rest.optional::<u16>()?.map(|index| Satellite::from_index(index.into()));
    Some((satellite, Entry { sample, given: Given::unpack(rest)? }))
}
