//! The `.Cmn` files of Gopi Seemala's GPS-TEC program: one station, with its name and position above
//! the table.

use std::path::Path;

use tectomo_geometry::Ecef;

use super::row::{Format, SlantRow, Toward};
use crate::error::Fault;
use crate::source::{Lines, decode};
use crate::station_id::station_from_file_name;
use crate::table::cell::{self, words};
use crate::table::stations::from_angles;
use crate::time::{DAY, SECOND};
use crate::{Result, Satellite, System};

const TITLE_LINES: usize = 12;
const DATES: [&str; 2] = ["MJdatet", "Jdatet"];
const COLUMNS: [&str; 5] = ["Time", "PRN", "Az", "Ele", "Stec"];

/// What the program writes for a value that it does not have.
const MISSING: f64 = -99.0;

const MJD_OF_1970: f64 = 40_587.0;
const JD_OF_MJD_ZERO: f64 = 2_400_000.5;

fn is_date(heading: &[u8]) -> bool {
    DATES.iter().any(|name| heading.eq_ignore_ascii_case(name.as_bytes()))
}

fn is_header(line: &[u8]) -> bool {
    words(line).into_iter().any(is_date)
}

pub fn is_cmn(head: &[u8]) -> bool {
    let lines =
        head.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.trim_ascii().is_empty());
    lines.take(TITLE_LINES).any(|line| words(line).first().is_some_and(|first| is_date(first)))
}

/// What stands above the rows. Files joined end to end each have their own.
struct Title {
    station: String,
    position: Ecef,
    date: usize,
    places: [usize; 5],
    width: usize,
}

pub fn read(
    path: &Path,
    lines: &mut Lines,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<()> {
    let mut title: Option<Title> = None;
    while lines.advance() {
        let cells = words(lines.line());
        let Some(first) = cells.first() else { continue };
        let is_row = cell::number(first, "", b' ').is_ok();
        match &title {
            _ if first.starts_with(b"#") => {}
            Some(title) if is_row => {
                let row = title.row(&cells).map_err(|cause| lines.fault(cause).in_file(path))?;
                visit(&row).map_err(|error| error.at_line(lines.number()))?;
            }
            Some(_) if is_header(lines.line()) => {}
            _ => {
                lines.put_back();
                title = Some(Title::read(path, lines).map_err(|fault| fault.in_file(path))?);
            }
        }
    }
    Ok(())
}

impl Title {
    fn read(path: &Path, lines: &mut Lines) -> std::result::Result<Self, Fault> {
        let unexpected =
            lines.fault("expected a row of numbers, or a station's name, position and header");
        let mut names = Vec::new();
        let mut placed = None;
        while lines.advance() && !is_header(lines.line()) {
            let number = |cell: &&[u8]| cell::number(cell, "", b' ').ok();
            let numbers: Option<Vec<f64>> = words(lines.line()).iter().map(number).collect();
            match numbers.as_deref() {
                Some(&[lat, lon, height]) => {
                    placed =
                        Some(from_angles(lat, lon, height).map_err(|cause| lines.fault(cause))?);
                }
                Some([]) => {}
                None | Some([_]) if names.len() < TITLE_LINES => {
                    names.push(decode(lines.line()).into_owned())
                }
                _ => return Err(unexpected),
            }
        }
        let headings = words(lines.line());
        let date = headings.iter().position(|heading| is_date(heading)).ok_or(unexpected)?;
        let mut places = [0; 5];
        for (place, name) in places.iter_mut().zip(COLUMNS) {
            let found =
                headings.iter().position(|heading| heading.eq_ignore_ascii_case(name.as_bytes()));
            *place = found.ok_or_else(|| lines.fault(format!("the table has no column {name}")))?;
        }
        let position = placed.ok_or_else(|| {
            lines.fault("no latitude, longitude and height stand above the header")
        })?;
        Ok(Self { station: station(&names, path), position, date, places, width: headings.len() })
    }

    fn row(&self, cells: &[&[u8]]) -> std::result::Result<SlantRow<'_>, String> {
        if cells.len() != self.width {
            return Err(format!("the row has {} cells and the header {}", cells.len(), self.width));
        }
        let [hours, prn, azimuth, elevation, stec] = self.places.map(|place| cells[place]);
        let number = |cell: &[u8], name: &str| cell::number(cell, name, b' ');
        let satellite = match number(prn, "PRN") {
            Ok(prn) if prn.fract() == 0.0 => {
                Satellite::new(System::Gps, prn as u8).filter(|_| prn <= 32.0)
            }
            _ => Some(decode(prn).parse::<Satellite>().map_err(|error| error.to_string())?),
        };
        let stec = if stec.eq_ignore_ascii_case(b"nan") { MISSING } else { number(stec, "Stec")? };
        Ok(SlantRow {
            format: Format::Gopi,
            reading: reading(number(cells[self.date], "the date")?, number(hours, "Time")?)?,
            station: &self.station,
            satellite,
            stec: (stec != MISSING).then_some(stec),
            arc: None,
            sigma: None,
            receiver: Some(self.position),
            toward: Some(Toward::from_angles(number(elevation, "Ele")?, number(azimuth, "Az")?)?),
            simulated: false,
        })
    }
}

/// The title is `name,<tab>country`. For a station that the program does not know, it has the path
/// of the RINEX file instead.
fn station(titles: &[String], path: &Path) -> String {
    let named = titles.iter().rev().find_map(|title| title.split_once(",\t"));
    let first =
        || titles.first().map(|title| title.split_once([',', ';', '\t']).unwrap_or((title, "")));
    let (name, rest) = named.or_else(first).unwrap_or_default();
    let name = name.trim_matches(['"', ' ']);
    if !name.is_empty()
        && !name.to_lowercase().starts_with("unknown")
        && !name.contains(['\\', '/'])
    {
        return name.to_owned();
    }
    let source = [rest, name].into_iter().find_map(|text| text.rsplit_once(['\\', '/']));
    station_from_file_name(
        source.map_or(path, |(_, file)| Path::new(file.trim_matches(['"', ' ']))),
    )
}

/// The date is good to a tenth of a second, so it gives only the day. The hours are good to 4 ms,
/// but midnight is written as −24 or 24.
fn reading(date: f64, hours: f64) -> std::result::Result<i64, String> {
    const TICKS_A_SECOND: i64 = 100;
    const DAYS_1980_TO_2200: std::ops::Range<f64> = 3652.0..84_000.0;
    let days = if date > JD_OF_MJD_ZERO { date - JD_OF_MJD_ZERO } else { date } - MJD_OF_1970;
    let of_day = hours.rem_euclid(24.0) / 24.0;
    let day = (days - of_day).round();
    if !DAYS_1980_TO_2200.contains(&day) || (days - of_day - day).abs() > 0.001 {
        return Err(format!("the date {date} and the time {hours} are not of one instant"));
    }
    let ticks = (of_day * 86_400.0 * TICKS_A_SECOND as f64).round() as i64;
    Ok(day as i64 * DAY + ticks * (SECOND / TICKS_A_SECOND))
}
