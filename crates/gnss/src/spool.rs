//! Sorts records into buckets in bounded memory.
//!
//! Files come station by station, and rays must leave epoch by epoch; a table may come either
//! way. When the buckets together outgrow the budget, each is appended to a temporary file behind a link to
//! its previous piece, so that memory holds one link a bucket however long the file grows.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

const BUDGET: usize = 64 << 20;

/// Where a piece lies in the file. A length of zero ends the chain.
#[derive(Clone, Copy, Default)]
struct Link {
    offset: u64,
    length: u64,
}

#[derive(Default)]
struct Bucket {
    held: Vec<u8>,
    latest: Link,
}

pub(crate) struct Spool {
    buckets: Vec<Bucket>,
    held: usize,
    budget: usize,
    file: Option<File>,
}

impl Spool {
    pub fn new(buckets: usize) -> Self {
        let buckets = (0..buckets).map(|_| Bucket::default()).collect();
        Self { buckets, held: 0, budget: BUDGET, file: None }
    }

    #[inline]
    pub fn push(&mut self, bucket: usize, record: &[u8]) -> Result<()> {
        self.buckets[bucket].held.extend_from_slice(record);
        self.held += record.len();
        if self.held > self.budget { self.spill().map_err(Error::Temporary) } else { Ok(()) }
    }

    /// Everything pushed to a bucket, in order. It is left empty.
    pub fn take(&mut self, bucket: usize) -> Result<Vec<u8>> {
        let Bucket { held, latest } = std::mem::take(&mut self.buckets[bucket]);
        self.held -= held.len();
        self.joined(held, latest)
    }

    fn joined(&mut self, held: Vec<u8>, latest: Link) -> Result<Vec<u8>> {
        let Some(file) = &mut self.file else { return Ok(held) };
        let mut pieces = vec![held];
        read_chain(file, latest, &mut pieces).map_err(Error::Temporary)?;
        pieces.reverse();
        Ok(pieces.concat())
    }

    #[cold]
    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let mut offset = file.seek(SeekFrom::End(0))?;
        let mut writer = BufWriter::with_capacity(1 << 20, file);
        for bucket in self.buckets.iter_mut().filter(|bucket| !bucket.held.is_empty()) {
            let piece = std::mem::take(&mut bucket.held);
            writer.write_all(&piece)?;
            writer.write_all(bytemuck::bytes_of(&[bucket.latest.offset, bucket.latest.length]))?;
            bucket.latest = Link { offset, length: piece.len() as u64 + 16 };
            offset += bucket.latest.length;
        }
        self.held = 0;
        writer.flush()
    }
}

/// A spool with a bucket for each station and slot of time, which any thread may read any number of times.
pub(crate) struct TimedSpool {
    spool: Mutex<Spool>,
    buckets: HashMap<(usize, i64), usize>,
}

impl Default for TimedSpool {
    fn default() -> Self {
        Self { spool: Mutex::new(Spool::new(0)), buckets: HashMap::new() }
    }
}

impl TimedSpool {
    #[inline]
    pub fn push(&mut self, station: usize, slot: i64, record: &[u8]) -> Result<()> {
        let spool = self.spool.get_mut().unwrap_or_else(PoisonError::into_inner);
        let bucket = *self.buckets.entry((station, slot)).or_insert_with(|| {
            spool.buckets.push(Bucket::default());
            spool.buckets.len() - 1
        });
        spool.push(bucket, record)
    }

    /// Everything pushed for a station in these slots, by slot and then in order.
    pub fn copy(&self, station: usize, slots: RangeInclusive<i64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for &bucket in slots.filter_map(|slot| self.buckets.get(&(station, slot))) {
            let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
            let Bucket { held, latest } = &spool.buckets[bucket];
            let (held, latest) = (held.clone(), *latest);
            bytes.append(&mut spool.joined(held, latest)?);
        }
        Ok(bytes)
    }
}

fn read_chain(file: &mut File, mut link: Link, pieces: &mut Vec<Vec<u8>>) -> io::Result<()> {
    while link.length > 0 {
        let mut piece = vec![0; link.length as usize];
        file.seek(SeekFrom::Start(link.offset))?;
        file.read_exact(&mut piece)?;
        let tail = piece.split_off(piece.len() - 16);
        let [offset, length] = bytemuck::pod_read_unaligned(&tail);
        link = Link { offset, length };
        pieces.push(piece);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_in_order_from_memory_and_disk() {
        let mut spool = Spool { budget: 100, ..Spool::new(8) };
        let mut expected = vec![Vec::new(); 8];
        for value in 0..1000_u32 {
            let bucket = (value * value % 7) as usize;
            spool.push(bucket, &value.to_le_bytes()).unwrap();
            expected[bucket].extend(value.to_le_bytes());
            assert!(spool.buckets.iter().map(|bucket| bucket.held.len()).sum::<usize>() <= 100);
        }
        for (bucket, bytes) in expected.iter().enumerate() {
            assert_eq!(&spool.take(bucket).unwrap(), bytes);
        }
    }
}
