//! The slant TEC in a table that this crate wrote, read back row by row.

use std::io;
use std::path::Path;
use std::sync::Arc;

use tectomo_gnss::{Cell, TableRows};

use super::layout::{SATELLITE_INDEX, STATION_INDEX};
use super::reader::{RayTableReader, look_up};
use crate::columns::{Column, Rows};
use crate::ray_columns::{ANOMALY, ARC, GIVEN_SIGMA, RECEIVER, STEC, TRANSMITTER};
use crate::{Content, Result};

const BLOCK_ROWS: usize = 1 << 18;

pub(crate) struct SlantRows {
    table: RayTableReader,
    satellite_names: Vec<Arc<str>>,
    simulated: bool,
    /// The columns of numbers that it has.
    columns: Vec<Column>,
    /// The rows taken so far, and the epoch of the last.
    taken: usize,
    epoch: usize,
    block: Block,
}

#[derive(Default)]
struct Block {
    start: usize,
    stations: Vec<Arc<str>>,
    satellites: Vec<Arc<str>>,
    numbers: Vec<Vec<Option<f64>>>,
}

impl SlantRows {
    pub(crate) fn open(content: Content, path: &Path) -> Result<Self> {
        let table = RayTableReader::open_as(content, path)?;
        let rays = table.file.root().group("rays")?;
        let columns =
            [ARC, STEC, ANOMALY, GIVEN_SIGMA].into_iter().chain(RECEIVER).chain(TRANSMITTER);
        let columns = columns.filter(|column| rays.variable(column.0).is_ok()).collect();
        let satellite_names = table.satellites.iter().map(|one| one.to_string().into()).collect();
        let simulated = table.making().simulated;
        Ok(Self {
            table,
            satellite_names,
            simulated,
            columns,
            taken: 0,
            epoch: 0,
            block: Block::default(),
        })
    }

    fn total(&self) -> usize {
        self.table.starts[self.table.times.len()]
    }

    fn next_block(&self) -> Result<Block> {
        let range = self.taken..self.total().min(self.taken + BLOCK_ROWS);
        let rows = Rows::new(&self.table.path, self.table.file.root().group("rays")?, range);
        Ok(Block {
            start: self.taken,
            stations: look_up(&rows, STATION_INDEX, &self.table.stations)?,
            satellites: look_up(&rows, SATELLITE_INDEX, &self.satellite_names)?,
            numbers: self
                .columns
                .iter()
                .map(|&column| rows.optional(column))
                .collect::<Result<_>>()?,
        })
    }
}

impl TableRows for SlantRows {
    fn headings(&self) -> Vec<String> {
        let numbers = self.columns.iter().map(|column| column.0.trim_start_matches("given_"));
        ["time", "station", "satellite", "simulated"]
            .into_iter()
            .chain(numbers)
            .map(String::from)
            .collect()
    }

    fn advance(&mut self) -> io::Result<bool> {
        if self.taken == self.total() {
            return Ok(false);
        }
        if self.taken == self.block.start + self.block.stations.len() {
            self.block = self.next_block().map_err(io::Error::other)?;
        }
        while self.table.starts[self.epoch + 1] <= self.taken {
            self.epoch += 1;
        }
        self.taken += 1;
        Ok(true)
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        let row = self.taken - 1 - self.block.start;
        match column {
            0 => Cell::Number(self.table.times[self.epoch].unix_seconds()),
            1 => Cell::Text(self.block.stations[row].as_bytes()),
            2 => Cell::Text(self.block.satellites[row].as_bytes()),
            3 => Cell::Text(if self.simulated { b"1" } else { b"0" }),
            _ => Cell::Number(self.block.numbers[column - 4][row].unwrap_or(f64::NAN)),
        }
    }
}
