//! A day's arcs, by station and half hour, so that overlapping spans need not read the files again.

use std::collections::BTreeMap;

use super::find::{Found, FoundArc, Given, Value};
use crate::packing::{Pack, Unpacker};
use crate::spool::TimedSpool;
use crate::time::{GpsTime, MINUTE};
use crate::{DropReason, Result, Satellite};

const SLOT: i64 = 30 * MINUTE;

/// What a record in a slot is: a part of an arc, or an observation that was dropped.
const PART: u8 = 0;
const DROP: u8 = 1;

/// A station's index, and the bytes of each of its slots.
pub type Packed = (usize, BTreeMap<i64, Vec<u8>>);

#[derive(Default)]
pub struct Shelf(TimedSpool);

fn slot_of(time: GpsTime) -> i64 {
    time.0.div_euclid(SLOT)
}

/// What was found in the slots from `from` to `to`.
pub fn pack(station: usize, found: &Found, (from, to): (GpsTime, GpsTime)) -> Packed {
    let mut slots = BTreeMap::<i64, Vec<u8>>::new();
    for (place, arc) in found.arcs.iter().enumerate() {
        for values in arc.values.chunk_by(|a, b| slot_of(a.time) == slot_of(b.time)) {
            let bytes = slots.entry(slot_of(values[0].time)).or_default();
            bytes.put(PART);
            bytes.put([place, arc.satellite.index(), values.len()]);
            bytes.put([arc.start.0, arc.margin]);
            for Value { time, stec, given } in values {
                bytes.put(time.0);
                bytes.put(*stec);
                given.as_deref().copied().unwrap_or_default().pack(bytes);
            }
        }
    }
    for &(time, reason) in &found.drops {
        let bytes = slots.entry(slot_of(time)).or_default();
        bytes.put([DROP, reason as u8]);
        bytes.put(time.0);
    }
    slots.retain(|slot, _| (slot_of(from)..=slot_of(to)).contains(slot));
    (station, slots)
}

impl Shelf {
    pub fn put(&mut self, (station, slots): Packed) -> Result<()> {
        slots.iter().try_for_each(|(slot, bytes)| self.0.push(station, *slot, bytes))
    }

    /// What a station has from `from` to `to`, and a little beyond.
    pub fn get(&self, station: usize, (from, to): (GpsTime, GpsTime)) -> Result<Found> {
        let bytes = self.0.copy(station, slot_of(from)..=slot_of(to))?;
        Ok(unpack(Unpacker(&bytes)).expect("the shelf holds whole records"))
    }
}

fn unpack(mut rest: Unpacker) -> Option<Found> {
    let (mut arcs, mut drops) = (BTreeMap::new(), Vec::new());
    while let Some(kind) = rest.take::<u8>() {
        if kind == DROP {
            let reason = DropReason::from_index(rest.take()?);
            drops.push((GpsTime(rest.take()?), reason));
            continue;
        }
        let ([place, satellite, count], [start, margin]) =
            (rest.take::<[usize; 3]>()?, rest.take()?);
        let (satellite, start) = (Satellite::from_index(satellite), GpsTime(start));
        let arc =
            arcs.entry(place).or_insert(FoundArc { satellite, start, margin, values: Vec::new() });
        arc.values.reserve(count);
        for _ in 0..count {
            let (time, stec) = (GpsTime(rest.take()?), rest.take()?);
            arc.values.push(Value { time, stec, given: Given::unpack(&mut rest)?.boxed() });
        }
    }
    Some(Found { arcs: arcs.into_values().collect(), drops })
}
