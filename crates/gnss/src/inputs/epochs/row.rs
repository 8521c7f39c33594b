//! One result on its way from a station's arcs to its epoch.

use crate::inputs::arcs::{Given, Observation, StationArc};
use crate::inputs::windows::{Wanted, WindowArc};
use crate::packing::{Pack, Unpacker};
use crate::spool::Spool;
use crate::{Result, Satellite};

#[derive(Clone, Copy)]
pub struct Row {
    pub station: u32,
    pub satellite: Satellite,
    pub arc: u32,
    /// Its time, as a place among its block's.
    pub place: u32,
    pub stec: f64,
    /// These two are empty where only slant TEC is made.
    pub anomaly: f64,
    pub given: Given,
}

impl Row {
    pub fn of_slant_tec(station: usize, arc: &StationArc, observation: &Observation) -> Self {
        Self {
            station: station as u32,
            satellite: arc.satellite,
            arc: arc.number,
            place: observation.place,
            stec: observation.stec,
            anomaly: 0.0,
            given: Given::default(),
        }
    }

    pub fn of_anomaly(arc: &WindowArc, wanted: &Wanted, anomaly: f64) -> Self {
        Self {
            station: arc.index as u32,
            satellite: arc.satellite,
            arc: arc.number,
            place: wanted.place,
            stec: arc.points[wanted.point as usize].stec,
            anomaly,
            given: wanted.given.as_deref().copied().unwrap_or_default(),
        }
    }

    /// What `make` makes of each packed row.
    pub fn unpack_into<T>(bytes: &[u8], make: impl Fn(Self) -> T) -> Vec<T> {
        const FEWEST_BYTES: usize = 32;
        let mut rest = Unpacker(bytes);
        let rows = std::iter::from_fn(|| {
            let ([station, arc, place], [stec, anomaly]) = (rest.take()?, rest.take()?);
            let satellite = Satellite::from_index(rest.take::<u16>()?.into());
            Some(Self {
                station,
                satellite,
                arc,
                place,
                stec,
                anomaly,
                given: Given::unpack(&mut rest)?,
            })
        });
        let mut made = Vec::with_capacity(bytes.len() / FEWEST_BYTES);
        made.extend(rows.map(make));
        made
    }
}

/// Some rows, packed as they will wait for their epochs.
#[derive(Default)]
pub struct Rows {
    bytes: Vec<u8>,
    /// Each row's target and length.
    index: Vec<(u32, u8)>,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, target: u32, row: Row) {
        let start = self.bytes.len();
        self.bytes.put([row.station, row.arc, row.place]);
        self.bytes.put([row.stec, row.anomaly]);
        self.bytes.put(row.satellite.index() as u16);
        row.given.pack(&mut self.bytes);
        self.index.push((target, (self.bytes.len() - start) as u8));
    }

    /// Puts each in the bucket of its target.
    pub fn sort_into(self, spool: &mut Spool) -> Result<()> {
        let mut rest = &self.bytes[..];
        for (target, length) in self.index {
            let row;
            (row, rest) = rest.split_at(length.into());
            spool.push(target as usize, row)?;
        }
        Ok(())
    }
}
