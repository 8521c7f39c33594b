//! The rays that tables hold for a list of epochs, whatever the order of their rows.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use tectomo_geometry::Ecef;

use crate::progress::{Callback, Meter};
use crate::source::Source;
use crate::spool::{Spool, Unpacker};
use crate::table::{RayRow, read_rays};
use crate::{DropReason, Epoch, Error, Ray, Result, Satellite, Stage, UtcTime};

pub struct TableRays {
    spool: Spool,
    stations: Vec<Arc<str>>,
}

impl TableRays {
    pub fn read(tables: &[&Path], times: &[UtcTime], progress: Callback) -> Result<Self> {
        let meter = Meter::start(Stage::Tables, tables.len(), progress);
        let (mut spool, mut stations) = (Spool::new(times.len()), Vec::new());
        let mut numbers: HashMap<Arc<str>, u32> = HashMap::new();
        let mut record = Vec::new();
        for (table, path) in (0_u32..).zip(tables) {
            let source = Source::open(path).map_err(|cause| Error::io(path, cause))?;
            read_rays(path, source, |row| {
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
        while !records.0.is_empty() {
            if current_table.replace(records.u32()) != current_table {
                earlier.extend(epoch.rays.iter().map(|ray| (ray.station.clone(), ray.satellite)));
            }
            let ray = self.unpack(&mut records);
            if !earlier.is_empty() && earlier.contains(&(ray.station.clone(), ray.satellite)) {
                epoch.dropped.add(DropReason::Duplicate, 1);
            } else {
                epoch.rays.push(ray);
            }
        }
        Ok(())
    }

    fn unpack(&self, record: &mut Unpacker) -> Ray {
        let station = self.stations[record.u32() as usize].clone();
        let satellite = Satellite::from_index(record.u16().into());
        let [receiver, transmitter] =
            [(); 2].map(|()| Ecef::new(record.f64(), record.f64(), record.f64()));
        let ray = Ray::new(station, satellite, receiver, transmitter, record.f64());
        let present: [u8; 5] = record.bytes();
        let [sigma, arc, stec, elevation, azimuth] =
            present.map(|present| (present == 1).then(|| record.f64()));
        let arc = arc.filter(|&arc| f64::from(arc as u32) == arc).map(|arc| arc as u32);
        Ray { sigma, arc, stec, elevation, azimuth, ..ray }
    }
}

fn pack(record: &mut Vec<u8>, table: u32, station: u32, row: &RayRow) {
    record.clear();
    record.extend(table.to_le_bytes());
    record.extend(station.to_le_bytes());
    record.extend((row.satellite.index() as u16).to_le_bytes());
    let (from, to) = (row.receiver, row.transmitter);
    for value in [from.x, from.y, from.z, to.x, to.y, to.z, row.anomaly] {
        record.extend(value.to_le_bytes());
    }
    record.extend(row.optional.map(|value| u8::from(value.is_some())));
    record.extend(row.optional.iter().flatten().flat_map(|value| value.to_le_bytes()));
}
