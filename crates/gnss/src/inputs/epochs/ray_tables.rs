//! The rays that tables hold for a list of epochs, whatever the order of their rows.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::packing::{Pack, Unpacker};
use crate::progress::{Callback, Meter};
use crate::source::Location;
use crate::spool::Spool;
use crate::table::{RayRow, read_rays};
use crate::{Cancel, DropReason, Epoch, Ray, Result, Satellite, Stage, UtcTime};

pub struct TableRays {
    spool: Spool,
    stations: Vec<Arc<str>>,
}

impl TableRays {
    pub fn read(
        tables: &[Location],
        times: &[UtcTime],
        cancel: &Cancel,
        progress: Callback,
    ) -> Result<Self> {
        let meter = Meter::start(Stage::Tables, tables.len(), progress);
        let (mut spool, mut stations) = (Spool::new(times.len()), Vec::new());
        let mut numbers: HashMap<Arc<str>, u32> = HashMap::new();
        let mut record = Vec::new();
        for (table, location) in (0_u32..).zip(tables) {
            read_rays(&location.path, location.source()?, |row| {
                cancel.check()?;
                let Ok(epoch) = times.binary_search(&row.time) else { return Ok(()) };
                let station = numbers.get(row.station).copied().unwrap_or_else(|| {
                    let (name, number) = (Arc::<str>::from(row.station), stations.len() as u32);
                    stations.push(name.clone());
                    numbers.insert(name, number);
                    number
                });
                pack(&mut record, table, station, &row);
                spool.push(epoch, &record)
            })?;
            meter.advance();
        }
        Ok(Self { spool, stations })
    }

    /// Adds the rays of the `index`th time. A station and satellite that the epoch has from another
    /// source is a duplicate; within one table, every row counts.
    pub fn add_to(&mut self, index: usize, epoch: &mut Epoch) -> Result<()> {
        let bytes = self.spool.take(index)?;
        let mut records = Unpacker(&bytes);
        let (mut earlier, mut current_table) = (HashSet::new(), None);
        while let Some((table, ray)) = self.unpack(&mut records) {
            if current_table.replace(table) != Some(table) {
                earlier.extend(epoch.rays.iter().map(|ray| (ray.station.clone(), ray.satellite)));
            }
            if !earlier.is_empty() && earlier.contains(&(ray.station.clone(), ray.satellite)) {
                epoch.dropped.add(DropReason::Duplicate, 1);
            } else {
                epoch.rays.push(ray);
            }
        }
        Ok(())
    }

    /// The next ray, and the number of its table.
    fn unpack(&self, record: &mut Unpacker) -> Option<(u32, Ray)> {
        let [table, station] = record.take::<[u32; 2]>()?;
        let station = self.stations[station as usize].clone();
        let satellite = Satellite::from_index(record.take::<u16>()?.into());
        let ray =
            Ray::new(station, satellite, record.position()?, record.position()?, record.take()?);
        let [sigma, arc, stec, elevation, azimuth] =
            [(); 5].map(|()| record.optional::<f64>().flatten());
        let arc = arc.filter(|&arc| f64::from(arc as u32) == arc).map(|arc| arc as u32);
        Some((table, Ray { sigma, arc, stec, elevation, azimuth, ..ray }))
    }
}

fn pack(record: &mut Vec<u8>, table: u32, station: u32, row: &RayRow) {
    record.clear();
    record.put([table, station]);
    record.put(row.satellite.index() as u16);
    record.put_position(row.receiver);
    record.put_position(row.transmitter);
    record.put(row.anomaly);
    row.optional.into_iter().for_each(|value| record.put_optional(value));
}
