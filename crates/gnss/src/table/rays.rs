//! Reads ray tables.

use std::io::Read;
use std::path::Path;

use tectomo_geometry::Ecef;

use super::layout::{Layout, Rows};
use super::making::MakingColumns;
use super::{Cell, Making, cell};
use crate::error::Fault;
use crate::source::{Source, decode};
use crate::{Error, Result, Satellite, UtcTime, limits};

pub(super) const REQUIRED: [&str; 10] =
    ["time", "station", "satellite", "rx_x", "rx_y", "rx_z", "sat_x", "sat_y", "sat_z", "anomaly"];
pub(super) const DETAILS: [&str; 4] = ["arc", "stec", "elevation", "azimuth"];

/// A checked row.
pub(crate) struct RayRow<'a> {
    pub time: UtcTime,
    pub station: &'a str,
    pub satellite: Satellite,
    pub receiver: Ecef,
    pub transmitter: Ecef,
    pub anomaly: f64,
    /// Sigma, then the [`DETAILS`].
    pub optional: [Option<f64>; 5],
    pub making: Making,
}

fn find_layout(head: &[u8]) -> Option<Layout> {
    let known = |name: &str| {
        REQUIRED.iter().any(|column| column.bytes().filter(|&b| b != b'_').eq(name.bytes()))
    };
    // Four names tell a ray table, even one that lacks some, from a table of slant TEC or orbits.
    Layout::find(head, known, 4)
}

pub(crate) fn is_ray_table(head: &[u8]) -> bool {
    find_layout(head).is_some()
}

/// Hands each row to `visit`. Any fault is an error: a table is not a receiver's raw output, and
/// whoever made it will want to mend it.
pub(crate) fn read_rays(
    path: &Path,
    mut source: Source,
    mut visit: impl FnMut(RayRow) -> Result<()>,
) -> Result<()> {
    source.limit = limits::TABLE_BYTES;
    let mut layout =
        find_layout(source.head()).ok_or_else(|| Error::content(path, "not a ray table"))?;
    let located = |fault: Fault| fault.in_file(path);
    let mut rows = layout.rows(source).map_err(located)?;
    let mut parser = RowParser::new(&layout).map_err(located)?;
    while rows.advance().map_err(located)? {
        visit(parser.parse(&rows).map_err(located)?)?;
    }
    Ok(())
}

struct RowParser {
    required: [usize; 10],
    metres: [f64; 10],
    optional: [Option<usize>; 5],
    making: MakingColumns,
    /// The last time and station with their cells, which most rows repeat.
    time: Option<(Vec<u8>, UtcTime)>,
    station: (Vec<u8>, String),
}

impl RowParser {
    fn new(layout: &Layout) -> std::result::Result<Self, Fault> {
        let (mut required, mut missing) = ([0; 10], Vec::new());
        for (place, name) in required.iter_mut().zip(REQUIRED) {
            match layout.position(&[&name.replace('_', "")])? {
                Some(found) => *place = found,
                None => missing.push(name),
            }
        }
        if !missing.is_empty() {
            let (missing, all) = (missing.join(", "), REQUIRED.join(","));
            let other = if layout.has("anomaly") { "" } else { ", or stec in place of anomaly" };
            let cause = format!("the ray table has no column {missing}; it needs {all}{other}");
            return Err(Fault::new(layout.line, cause));
        }
        layout.require_utc(required[0])?;
        let mut optional = [None; 5];
        for (place, name) in optional.iter_mut().zip(["sigma"].into_iter().chain(DETAILS)) {
            *place = layout.position(&[name])?;
        }
        let metres = required.map(|column| layout.metres(column));
        let making = MakingColumns::of(layout);
        Ok(Self { required, metres, optional, making, time: None, station: Default::default() })
    }

    fn parse(&mut self, rows: &Rows<impl Read>) -> std::result::Result<RayRow<'_>, Fault> {
        let [time, station, satellite] = [0, 1, 2].map(|index| rows.cell(self.required[index]));
        let invalid = |error: Error| rows.fault(error.to_string());
        let time = match &self.time {
            Some((known, parsed)) if known == time => *parsed,
            _ => self.time.insert((time.to_vec(), decode(time).parse().map_err(invalid)?)).1,
        };
        if self.station.0 != station {
            self.station = (station.to_vec(), cell::text(station));
        }
        if self.station.1.is_empty() {
            return Err(rows.fault("the station is empty"));
        }
        let satellite = decode(satellite).parse().map_err(invalid)?;
        let number = |index: usize| rows.number(self.required[index], REQUIRED[index]);
        let length = |index: usize| number(index).map(|value| value * self.metres[index]);
        let receiver = Ecef::new(length(3)?, length(4)?, length(5)?);
        let transmitter = Ecef::new(length(6)?, length(7)?, length(8)?);
        check_ends(receiver, transmitter).map_err(|cause| rows.fault(cause))?;

        let filled = self.optional.map(|place| place.filter(|&at| !rows.cell(at).is_empty()));
        // The details are not computed with, so a column that only shares a name is no fault.
        let mut optional = [None; 5];
        for (value, place) in optional.iter_mut().zip(filled).skip(1) {
            *value = place.and_then(|at| rows.number(at, "").ok());
        }
        optional[0] = filled[0].map(|at| rows.number(at, "sigma")).transpose()?;
        if let Some(sigma) = optional[0].filter(|&sigma| sigma <= 0.0) {
            return Err(rows.fault(format!("sigma must be positive, not {sigma}")));
        }
        let (station, anomaly) = (self.station.1.as_str(), number(9)?);
        let making = self.making.read(|column| Cell::Text(rows.cell(column)));
        Ok(RayRow { time, station, satellite, receiver, transmitter, anomaly, optional, making })
    }
}

pub(super) fn check_ends(receiver: Ecef, transmitter: Ecef) -> std::result::Result<(), String> {
    for (name, radius) in [("receiver", receiver.norm()), ("satellite", transmitter.norm())] {
        let hint = match radius {
            6.2e6..1e10 => continue,
            6.2e3..1e5 => "the position looks like kilometres, but must be in metres",
            _ => "positions must be Earth-centred x, y and z in metres",
        };
        return Err(format!("the {name} is {radius:.4e} m from the Earth's centre: {hint}"));
    }
    if receiver == transmitter {
        return Err("the receiver and the satellite are at the same place".into());
    }
    if receiver.norm() > 1.5e7 && transmitter.norm() < 6.5e6 {
        return Err("the receiver is in orbit and the satellite on the ground: swapped?".into());
    }
    Ok(())
}
