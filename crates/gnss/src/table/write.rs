//! Writes ray tables and slant TEC as CSV.

use std::io::{self, Write};

use super::Making;
use super::cell::needs_guard;
use super::rays::{DETAILS, REQUIRED};
use crate::{Epoch, Ray, Satellite, SlantTecEpoch};

/// Writes a ray table, an epoch at a time. It does its own buffering.
///
/// The first epoch with rays decides the columns: `sigma` if any of them has one, and
/// `arc,stec,elevation,azimuth` likewise. Positions keep 4 decimals and anomalies 9. A station ID
/// that a spreadsheet would run as a formula gets an apostrophe, which reading takes away.
#[derive(Debug)]
pub struct RayWriter<W> {
    output: W,
    text: Vec<u8>,
    columns: Option<Columns>,
    ending: Ending,
}

/// How the header and each row end: with the columns that say how the table was made.
#[derive(Debug)]
struct Ending {
    header: String,
    row: String,
}

impl Ending {
    fn of(making: Making) -> Self {
        let cells = making.columns().map(|(name, value)| (format!(",{name}"), format!(",{value}")));
        let (header, row): (String, String) = cells.unzip();
        Self { header: header + "\n", row: row + "\n" }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Columns {
    sigma: bool,
    details: bool,
}

fn details(ray: &Ray) -> [Option<f64>; 4] {
    [ray.arc.map(f64::from), ray.stec, ray.elevation, ray.azimuth]
}

impl<W: Write> RayWriter<W> {
    /// A writer onto `output`.
    pub fn new(output: W) -> Self {
        Self::with_making(output, Making::default())
    }

    /// The same, with the columns `reference` and `simulated` where they are not the default.
    pub fn with_making(output: W, making: Making) -> Self {
        Self { output, text: Vec::new(), columns: None, ending: Ending::of(making) }
    }

    /// Appends the rays of an epoch. A value that is not finite is an error, and so is a `sigma`
    /// in a table that began without that column.
    pub fn write(&mut self, epoch: &Epoch) -> io::Result<()> {
        if epoch.rays.is_empty() {
            return Ok(());
        }
        let columns = match self.columns {
            Some(columns) => columns,
            None => self.write_header(Columns {
                sigma: epoch.rays.iter().any(|ray| ray.sigma.is_some()),
                details: epoch.rays.iter().any(|ray| details(ray) != [None; 4]),
            })?,
        };
        let (time, text) = (epoch.time.to_string(), &mut self.text);
        text.clear();
        for ray in &epoch.rays {
            push_ray(text, &time, ray, columns).map_err(|cause| {
                let cause =
                    format!("station {}, {} at {time}: {cause}", ray.station, ray.satellite);
                io::Error::new(io::ErrorKind::InvalidInput, cause)
            })?;
            text.extend_from_slice(self.ending.row.as_bytes());
        }
        self.output.write_all(text)
    }

    /// Flushes the output and gives it back. A table without rays still gets its header.
    pub fn finish(mut self) -> io::Result<W> {
        if self.columns.is_none() {
            self.write_header(Columns::default())?;
        }
        self.output.flush().map(|()| self.output)
    }

    fn write_header(&mut self, columns: Columns) -> io::Result<Columns> {
        let mut names = REQUIRED.to_vec();
        names.extend(columns.sigma.then_some("sigma"));
        names.extend(DETAILS.iter().filter(|_| columns.details));
        write!(self.output, "{}{}", names.join(","), self.ending.header)?;
        Ok(*self.columns.insert(columns))
    }
}

fn push_ray(
    text: &mut Vec<u8>,
    time: &str,
    ray: &Ray,
    columns: Columns,
) -> Result<(), &'static str> {
    push_key(text, time, &ray.station, ray.satellite);
    for end in [ray.receiver, ray.transmitter] {
        [end.x, end.y, end.z].into_iter().try_for_each(|value| push_number::<4>(text, value))?;
    }
    push_number::<9>(text, ray.anomaly)?;
    match (ray.sigma, columns.sigma) {
        (Some(sigma), true) if sigma.is_finite() => text.extend(format!(",{sigma}").bytes()),
        (Some(_), true) => return Err(NOT_FINITE),
        (Some(_), false) => return Err("the ray has a sigma, but the table's first rays had none"),
        (None, true) => text.push(b','),
        (None, false) => {}
    }
    for value in details(ray).into_iter().filter(|_| columns.details) {
        match value {
            Some(value) => push_number::<6>(text, value)?,
            None => text.push(b','),
        }
    }
    Ok(())
}

/// Writes `time,station,satellite,arc,stec`, an epoch at a time. It does its own buffering.
#[derive(Debug)]
pub struct SlantTecWriter<W> {
    output: W,
    text: Vec<u8>,
    ending: Ending,
}

impl<W: Write> SlantTecWriter<W> {
    /// A writer onto `output`.
    pub fn new(output: W) -> Self {
        Self::with_making(output, Making::default())
    }

    /// The same, with the column `simulated` if it is. Slant TEC has no reference.
    pub fn with_making(output: W, making: Making) -> Self {
        let ending = Ending::of(Making { simulated: making.simulated, ..Making::default() });
        let text = format!("time,station,satellite,arc,stec{}", ending.header).into_bytes();
        Self { output, text, ending }
    }

    /// Appends the values of an epoch.
    pub fn write(&mut self, epoch: &SlantTecEpoch) -> io::Result<()> {
        let time = epoch.time.to_string();
        for value in &epoch.values {
            let own_time = (value.time != epoch.time).then(|| value.time.to_string());
            push_key(
                &mut self.text,
                own_time.as_ref().unwrap_or(&time),
                &value.station,
                value.satellite,
            );
            for number in [value.arc.into(), value.stec] {
                push_number::<6>(&mut self.text, number).map_err(io::Error::other)?;
            }
            self.text.extend_from_slice(self.ending.row.as_bytes());
        }
        self.output.write_all(&self.text)?;
        self.text.clear();
        Ok(())
    }

    /// Flushes the output and gives it back.
    pub fn finish(mut self) -> io::Result<W> {
        self.output.write_all(&self.text)?;
        self.output.flush().map(|()| self.output)
    }
}

const NOT_FINITE: &str = "a value is not finite";

fn push_key(text: &mut Vec<u8>, time: &str, station: &str, satellite: Satellite) {
    text.extend_from_slice(time.as_bytes());
    text.push(b',');
    if station.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        text.extend_from_slice(station.as_bytes());
    } else {
        let guard = if needs_guard(station) { "'" } else { "" };
        let quote = if station.contains([',', ';', '"', '\t', '\n', '\r']) { "\"" } else { "" };
        text.extend(format!("{quote}{guard}{}{quote}", station.replace('"', "\"\"")).bytes());
    }
    text.push(b',');
    text.extend_from_slice(&satellite.name());
}

/// A comma and a number, rounded and without trailing zeros: several times faster than `write!`.
fn push_number<const DECIMALS: u32>(text: &mut Vec<u8>, value: f64) -> Result<(), &'static str> {
    let unit = 10_u64.pow(DECIMALS);
    let scaled = value.abs() * unit as f64 + 0.5;
    if !value.is_finite() {
        return Err(NOT_FINITE);
    } else if scaled >= 9e15 {
        text.extend(format!(",{value}").bytes());
        return Ok(());
    }
    let scaled = scaled as u64;
    let (mut whole, mut fraction) = (scaled / unit, scaled % unit);
    let mut digits = [b'.'; 32];
    let (mut start, mut end) = (20, 21 + DECIMALS as usize);
    for digit in digits[21..end].iter_mut().rev() {
        (*digit, fraction) = (b'0' + (fraction % 10) as u8, fraction / 10);
    }
    while digits[end - 1] == b'0' {
        end -= 1;
    }
    while whole > 0 || start == 20 {
        start -= 1;
        (digits[start], whole) = (b'0' + (whole % 10) as u8, whole / 10);
    }
    text.extend_from_slice(if value < 0.0 && scaled > 0 { b",-" } else { b"," });
    text.extend_from_slice(&digits[start..if end == 21 { 20 } else { end }]);
    Ok(())
}
