//! Which column of a table of slant TEC holds what.

use super::row::Format;
use crate::Settings;
use crate::error::Fault;
use crate::table::layout::Layout;
use crate::table::making::MakingColumns;

pub const PLAIN: [&str; 4] = ["time", "station", "satellite", "stec"];
const RECEIVER: [&[&str]; 3] = [&["rx_x"], &["rx_y"], &["rx_z"]];
const TRANSMITTER: [&[&str]; 3] = [&["sat_x"], &["sat_y"], &["sat_z"]];
const LAT_LON: [&[&str]; 2] = [&["lat", "latitude"], &["lon", "longitude"]];
const HEIGHT: &[&str] = &["height"];
const ELEVATION: &[&str] = &["elevation", "elev", "ele", "el"];
const AZIMUTH: &[&str] = &["azimuth", "azim", "azi", "az"];

pub const MADRIGAL: [&str; 4] = ["ut1_unix", "gps_site", "sat_id", "los_tec"];
const CALENDAR: [&[&str]; 6] = [&["year"], &["month"], &["day"], &["hour"], &["min"], &["sec"]];

/// Further headings, which help to tell a header between blanks from a sentence.
const OTHERS: &str = "arc sigma gnss_type gdlatr gdlonr azm elm recno kindat kinst ut2_unix \
    pierce_alt dlos_tec tec vtec gdlat glon rec_bias drec_bias anomaly simulated";

/// Headings have lost their underscores.
fn is_heading(heading: &str, name: &str) -> bool {
    name.bytes().filter(|&byte| byte != b'_').eq(heading.bytes())
}

fn count(layout: &Layout, names: &[&str]) -> usize {
    names.iter().filter(|name| layout.has(&name.replace('_', ""))).count()
}

pub fn find_layout(head: &[u8]) -> Option<Layout> {
    let groups = [&PLAIN[..], &MADRIGAL, HEIGHT, ELEVATION, AZIMUTH];
    let groups =
        groups.into_iter().chain(RECEIVER).chain(TRANSMITTER).chain(LAT_LON).chain(CALENDAR);
    let names: Vec<&str> = groups.flatten().copied().chain(OTHERS.split_whitespace()).collect();
    Layout::find(head, |heading| names.iter().any(|name| is_heading(heading, name)), 3)
}

/// A table that lacks one of its columns still counts, so that its owner can be told which. One with
/// the ends of rays and no stec is a ray table that lacks its anomaly.
pub fn is_slant(layout: &Layout, settings: &Settings) -> bool {
    let plain = match layout.has("stec") {
        true => count(layout, &PLAIN) >= 2,
        false => count(layout, &PLAIN) == 3 && count(layout, &TRANSMITTER.concat()) == 0,
    };
    if layout.has("anomaly") {
        settings.arcs_from_ray_tables && count(layout, &PLAIN) == PLAIN.len()
    } else {
        plain || is_madrigal(layout)
    }
}

fn is_madrigal(layout: &Layout) -> bool {
    count(layout, &PLAIN) < 4 && (layout.has("lostec") || count(layout, &MADRIGAL[1..]) >= 2)
}

/// A column of numbers.
#[derive(Clone, Copy)]
pub struct Column {
    pub place: usize,
    pub name: &'static str,
    /// What makes its values metres or degrees.
    pub factor: f64,
}

pub enum Time {
    Written(usize),
    UnixSeconds(Column),
    Calendar([Column; 6]),
}

pub enum Satellites {
    Named(usize),
    /// Some of Madrigal's files name no system, and have only GPS.
    Numbered {
        number: Column,
        system: Option<usize>,
    },
}

pub struct Columns {
    pub format: Format,
    pub making: MakingColumns,
    pub time: Time,
    pub station: usize,
    pub satellite: Satellites,
    pub stec: Column,
    pub arc: Option<usize>,
    pub sigma: Option<Column>,
    pub receiver: Option<[Column; 3]>,
    pub lat_lon: Option<[Column; 2]>,
    pub height: Option<Column>,
    pub transmitter: Option<[Column; 3]>,
    pub elevation: Option<Column>,
    pub azimuth: Option<Column>,
}

impl Columns {
    pub fn new(layout: &Layout) -> Result<Self, Fault> {
        if is_madrigal(layout) { Self::madrigal(layout) } else { Self::plain(layout) }
    }

    fn plain(layout: &Layout) -> Result<Self, Fault> {
        let [time, station, satellite, stec] = required(layout, PLAIN)?;
        layout.require_utc(time.place)?;
        let receiver = all_or_none(layout, RECEIVER)?;
        Ok(Self {
            format: Format::Plain,
            making: MakingColumns::of(layout),
            time: Time::Written(time.place),
            station: station.place,
            satellite: Satellites::Named(satellite.place),
            stec,
            arc: find(layout, &["arc"])?.map(|column| column.place),
            sigma: find(layout, &["sigma"])?,
            receiver,
            lat_lon: if receiver.is_some() { None } else { all_or_none(layout, LAT_LON)? },
            height: find(layout, HEIGHT)?,
            transmitter: all_or_none(layout, TRANSMITTER)?,
            elevation: find(layout, ELEVATION)?,
            azimuth: find(layout, AZIMUTH)?,
        })
    }

    /// `dlos_tec` is not taken for sigma. It is the error of an arc's level, which the reference
    /// takes away. `gdlat` and `glon` belong to the pierce point.
    fn madrigal(layout: &Layout) -> Result<Self, Fault> {
        let time = match all_or_none(layout, CALENDAR) {
            Ok(Some(calendar)) if !layout.has("ut1unix") => Time::Calendar(calendar),
            _ => Time::UnixSeconds(required(layout, MADRIGAL)?[0]),
        };
        let [station, number, stec] = required(layout, ["gps_site", "sat_id", "los_tec"])?;
        let system = find(layout, &["gnss_type"])?.map(|column| column.place);
        Ok(Self {
            format: Format::Madrigal,
            making: MakingColumns::of(layout),
            time,
            station: station.place,
            satellite: Satellites::Numbered { number, system },
            stec,
            arc: None,
            sigma: None,
            receiver: None,
            lat_lon: all_or_none(layout, [&["gdlatr"], &["gdlonr"]])?,
            height: None,
            transmitter: None,
            elevation: find(layout, &["elm"])?,
            azimuth: find(layout, &["azm"])?,
        })
    }

    /// A row with fewer cells has been cut short.
    pub fn needed_width(&self) -> usize {
        let geometry = self.receiver.iter().chain(&self.transmitter).flatten();
        let geometry = geometry
            .chain(self.lat_lon.iter().flatten())
            .chain(&self.elevation)
            .chain(&self.azimuth);
        1 + geometry.map(|column| column.place).fold(self.stec.place, usize::max)
    }
}

/// The column with the first of these names that the table has.
fn find(layout: &Layout, names: &[&'static str]) -> Result<Option<Column>, Fault> {
    for &name in names {
        if let Some(place) = layout.position(&[&name.replace('_', "")])? {
            let factor = match layout.columns[place].unit.as_str() {
                "rad" | "radians" => 1_f64.to_degrees(),
                _ => layout.metres(place),
            };
            return Ok(Some(Column { place, name, factor }));
        }
    }
    Ok(None)
}

fn required<const N: usize>(
    layout: &Layout,
    names: [&'static str; N],
) -> Result<[Column; N], Fault> {
    group(layout, names.each_ref().map(std::slice::from_ref), "it needs")
}

fn all_or_none<const N: usize>(
    layout: &Layout,
    names: [&[&'static str]; N],
) -> Result<Option<[Column; N]>, Fault> {
    let any = count(layout, &names.concat()) > 0;
    any.then(|| group(layout, names, "it needs all or none of")).transpose()
}

fn group<const N: usize>(
    layout: &Layout,
    names: [&[&'static str]; N],
    needs: &str,
) -> Result<[Column; N], Fault> {
    let (mut found, mut missing) = (Vec::new(), Vec::new());
    for spellings in names {
        match find(layout, spellings)? {
            Some(column) => found.push(column),
            None => missing.push(spellings[0]),
        }
    }
    found.try_into().map_err(|_| {
        let (missing, all) = (missing.join(", "), names.map(|spellings| spellings[0]).join(","));
        Fault::new(
            layout.line,
            format!("the table of slant TEC has no column {missing}; {needs} {all}"),
        )
    })
}
