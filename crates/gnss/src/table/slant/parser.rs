//! Turns the cells of one row into checked values.

use tectomo_geometry::Ecef;

use super::cells::Cell;
use super::columns::{Column, Columns, Satellites, Time};
use super::row::{SlantRow, Toward};
use crate::error::quoted;
use crate::source::decode;
use crate::table::cell;
use crate::table::stations::{from_angles, on_ground};
use crate::time::calendar_nanoseconds;
use crate::{Error, Satellite, System, UtcTime};

/// How people and programs mark a value as missing. The last three are Madrigal's.
const MISSING: [&str; 9] =
    ["", "nan", "na", "n/a", "#n/a", "null", "missing", "assumed", "knownbad"];

/// Slant TEC from phases has an offset of up to 1e9 TECU. In electrons a square metre it has 1e16.
const MOST_TECU: f64 = 1e12;

type Parsed<T> = Result<T, String>;

pub struct Parser {
    columns: Columns,
    delimiter: u8,
    /// What most rows repeat from the one before, with the cells that it came from.
    time: Option<(Vec<u8>, UtcTime)>,
    station: (Vec<u8>, String),
    position: Option<([f64; 3], Ecef)>,
}

/// The cells of the current row.
struct Row<'r, 'c> {
    cell: &'r dyn Fn(usize) -> Cell<'c>,
    delimiter: u8,
}

impl Row<'_, '_> {
    fn optional(&self, column: Column) -> Parsed<Option<f64>> {
        let value = match (self.cell)(column.place) {
            Cell::Number(value) if value.is_nan() => return Ok(None),
            Cell::Number(value) if value.is_finite() => value,
            Cell::Number(value) => return Err(format!("{} {value} is not finite", column.name)),
            Cell::Text(text) => match cell::number(text, column.name, self.delimiter) {
                Ok(value) => value,
                Err(_) if is_missing(text) => return Ok(None),
                Err(cause) => return Err(cause),
            },
        };
        Ok(Some(value * column.factor))
    }

    fn required(&self, column: Column) -> Parsed<f64> {
        self.optional(column)?.ok_or_else(|| format!("{} is missing", column.name))
    }

    /// `None` if the table lacks the columns, or the row any of their values.
    fn group<const N: usize>(&self, columns: Option<[Column; N]>) -> Parsed<Option<[f64; N]>> {
        let Some(columns) = columns else { return Ok(None) };
        let mut values = [0.0; N];
        for (value, column) in values.iter_mut().zip(columns) {
            let Some(found) = self.optional(column)? else { return Ok(None) };
            *value = found;
        }
        Ok(Some(values))
    }
}

impl Parser {
    pub fn new(columns: Columns, delimiter: u8) -> Self {
        Self { columns, delimiter, time: None, station: Default::default(), position: None }
    }

    pub fn parse<'c>(&mut self, cell: &dyn Fn(usize) -> Cell<'c>) -> Parsed<SlantRow<'_>> {
        let row = Row { cell, delimiter: self.delimiter };
        let time = self.time(&row)?;
        self.set_station(cell(self.columns.station))?;
        let receiver = self.receiver(&row)?;
        let columns = &self.columns;
        let stec = row.optional(columns.stec)?;
        if let Some(stec) = stec.filter(|stec| stec.abs() > MOST_TECU) {
            return Err(format!("{} {stec:e} is too large: it must be in TECU", columns.stec.name));
        }
        let sigma = columns.sigma.map(|column| row.optional(column)).transpose()?.flatten();
        if let Some(sigma) = sigma.filter(|&sigma| sigma <= 0.0 && stec.is_some()) {
            return Err(format!("sigma must be positive, not {sigma}"));
        }
        Ok(SlantRow {
            format: columns.format,
            reading: time.unix_nanoseconds(),
            station: &self.station.1,
            satellite: satellite(&columns.satellite, &row)?,
            stec,
            arc: columns.arc.and_then(|place| arc(cell(place))),
            sigma,
            receiver,
            toward: toward(columns, &row, receiver)?,
            simulated: columns.making.read(cell).simulated,
        })
    }

    fn time(&mut self, row: &Row) -> Parsed<UtcTime> {
        match self.columns.time {
            Time::Written(place) => match ((row.cell)(place), &self.time) {
                (Cell::Number(seconds), _) => unix_time(seconds),
                (Cell::Text(text), Some((known, time))) if known == text => Ok(*time),
                (Cell::Text(text), _) => {
                    let time = decode(text).parse().map_err(|error: Error| error.to_string())?;
                    Ok(self.time.insert((text.to_vec(), time)).1)
                }
            },
            Time::UnixSeconds(column) => match (row.cell)(column.place) {
                Cell::Text(text) if has_lost_digits(text) => {
                    Err(format!("{} {} has lost its last digits", column.name, quoted(text)))
                }
                _ => unix_time(row.required(column)?),
            },
            Time::Calendar(columns) => {
                let values = row.group(Some(columns))?.ok_or("a part of the time is missing")?;
                let [whole @ .., seconds] = values;
                calendar_nanoseconds(
                    whole.map(|value| value as i64),
                    (seconds * 1e9).round() as i64,
                )
                .map(UtcTime::from_unix_nanoseconds)
                .ok_or_else(|| format!("{values:?} is not a date and time"))
            }
        }
    }

    fn set_station(&mut self, cell: Cell) -> Parsed<()> {
        match cell {
            Cell::Text(text) if text == self.station.0 => {}
            Cell::Text(text) => {
                text.clone_into(&mut self.station.0);
                self.station.1 = cell::text(without_bytes_mark(text));
            }
            Cell::Number(number) => self.station = (Vec::new(), number.to_string()),
        }
        if self.station.1.is_empty() { Err("the station is empty".into()) } else { Ok(()) }
    }

    fn receiver(&mut self, row: &Row) -> Parsed<Option<Ecef>> {
        if let Some([x, y, z]) = row.group(self.columns.receiver)? {
            return on_ground(Ecef::new(x, y, z))
                .map(Some)
                .map_err(|cause| format!("the station's {cause}"));
        }
        let Some([lat, lon]) = row.group(self.columns.lat_lon)? else { return Ok(None) };
        let height = self.columns.height.map(|column| row.optional(column)).transpose()?;
        let place = [lat, lon, height.flatten().unwrap_or(0.0)];
        if self.position.is_none_or(|(known, _)| known != place) {
            self.position = Some((place, from_angles(lat, lon, place[2])?));
        }
        Ok(self.position.map(|(_, position)| position))
    }
}

fn satellite(columns: &Satellites, row: &Row) -> Parsed<Option<Satellite>> {
    let text = |place: usize| match (row.cell)(place) {
        Cell::Text(text) => decode(without_bytes_mark(text)),
        Cell::Number(number) => number.to_string().into(),
    };
    match *columns {
        Satellites::Named(place) => {
            text(place).parse().map(Some).map_err(|error: Error| error.to_string())
        }
        Satellites::Numbered { number, system } => {
            let value = row.required(number)?;
            if value.fract() != 0.0 || value < 0.0 {
                return Err(format!("{} {value} is not a satellite's number", number.name));
            }
            let system = system.map_or(Some(System::Gps), |place| System::named(&text(place)));
            Ok(system.and_then(|system| Satellite::new(system, value as u8)))
        }
    }
}

fn toward(columns: &Columns, row: &Row, receiver: Option<Ecef>) -> Parsed<Option<Toward>> {
    if let Some([x, y, z]) = row.group(columns.transmitter)? {
        return Toward::from_position(Ecef::new(x, y, z), receiver).map(Some);
    }
    let angles = row.group(columns.elevation.zip(columns.azimuth).map(<[Column; 2]>::from))?;
    angles.map(|[elevation, azimuth]| Toward::from_angles(elevation, azimuth)).transpose()
}

/// Arcs may be named in any way, and only need to be told apart.
fn arc(cell: Cell) -> Option<u32> {
    match cell {
        Cell::Text(text) => (!is_missing(text)).then(|| crc32fast::hash(text)),
        Cell::Number(number) => (!number.is_nan()).then(|| crc32fast::hash(&number.to_le_bytes())),
    }
}

fn is_missing(text: &[u8]) -> bool {
    MISSING.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
}

/// Python writes the text that it took from HDF5 as `b'0194'`.
fn without_bytes_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"b'").and_then(|rest| rest.strip_suffix(b"'")).unwrap_or(text)
}

/// A spreadsheet saves what it shows, such as `1.3E+09`.
fn has_lost_digits(seconds: &[u8]) -> bool {
    let exponent = seconds.iter().position(|byte| byte.eq_ignore_ascii_case(&b'e'));
    exponent.is_some_and(|at| seconds[..at].iter().filter(|byte| byte.is_ascii_digit()).count() < 8)
}

fn unix_time(seconds: f64) -> Parsed<UtcTime> {
    const YEARS_1980_TO_2200: std::ops::Range<f64> = 3.155e8..7.258e9;
    UtcTime::from_unix_seconds(seconds)
        .filter(|_| YEARS_1980_TO_2200.contains(&seconds))
        .ok_or_else(|| {
            format!("the time {seconds} is not in seconds since 1970, from 1980 to 2199")
        })
}
