//! Station lists.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tectomo_geometry::{Earth, Ecef, Geodetic};

use super::cell;
use super::layout::Layout;
use crate::error::Fault;
use crate::limits::LINE_BYTES;
use crate::station_id::StationId;
use crate::{Error, read_text};

const ID: &[&str] = &[
    "id",
    "station",
    "stationid",
    "site",
    "siteid",
    "code",
    "marker",
    "markername",
    "name",
    "stationname",
];
const GEODETIC: [&[&str]; 3] = [
    &["lat", "latitude"],
    &["lon", "longitude", "long", "lng"],
    &["height", "h", "hight", "ellipsoidalheight", "alt", "altitude", "elevation", "elev"],
];
const CARTESIAN: [&[&str]; 3] =
    [&["x", "rxx", "ecefx"], &["y", "rxy", "ecefy"], &["z", "rxz", "ecefz"]];

/// A station in a list.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Station {
    /// Its ID, as written.
    pub id: Arc<str>,
    /// Where it is, unless the list gives IDs only.
    pub position: Option<Ecef>,
}

/// The stations of a list, in the order written.
#[derive(Clone, Debug, PartialEq)]
pub struct StationList {
    path: PathBuf,
    stations: Vec<Station>,
    places: HashMap<StationId, usize>,
}

impl StationList {
    /// Reads a list in any of three forms:
    ///
    /// - a table with a column `id` or `station`, and `lat,lon[,height]` (WGS84 degrees and metres),
    ///   `x,y,z` (metres) or neither;
    /// - lines of latitude, longitude, height, ID and an optional name, with `#` or `%` comments;
    /// - one ID a line.
    pub fn read(path: impl AsRef<Path>) -> crate::Result<Self> {
        let path = path.as_ref();
        let text = read_text(path)?;
        let mut list = Self { path: path.to_owned(), stations: Vec::new(), places: HashMap::new() };
        list.parse(&text).map_err(|fault| fault.in_file(path))?;
        if list.stations.is_empty() {
            return Err(Error::content(path, "the station list has no stations"));
        }
        Ok(list)
    }

    /// Every station.
    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// The station with this ID, in any letter case. Failing that, a number matches whatever its
    /// leading zeros, which spreadsheets drop, and `ESBC00DNK` matches `ESBC` but not `ESBC01DNK`.
    pub fn find(&self, id: &str) -> Option<&Station> {
        let id = StationId::new(id);
        let at = |id: &StationId| self.places.get(id).map(|&place| &self.stations[place]);
        let is_short = |station: &&Station| StationId::new(&station.id).site().is_none();
        at(&id).or_else(|| at(&id.alias()?).filter(is_short))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    fn parse(&mut self, text: &str) -> Result<(), Fault> {
        if let Some((line, _)) = (1..).zip(text.lines()).find(|(_, row)| row.len() > LINE_BYTES) {
            let cause = format!("a line is longer than the limit of {LINE_BYTES} bytes");
            return Err(Fault::new(line, cause));
        }
        let known = |name: &str| {
            ID.contains(&name) || GEODETIC.iter().chain(&CARTESIAN).any(|n| n.contains(&name))
        };
        // In the plain form the headings are a comment, and the name after the ID is free text.
        let commented = |layout: &Layout| {
            let line = text.lines().nth(layout.line as usize - 1).unwrap_or_default();
            layout.delimiter == b' ' && line.starts_with(['#', '%'])
        };
        let plain = || data_lines(text).next().is_some_and(|(_, words)| is_position_row(&words));
        match Layout::find(text.as_bytes(), known, 1) {
            Some(layout) if !(plain() && (commented(&layout) || layout.columns.len() == 1)) => {
                self.parse_table(text, layout)?;
            }
            _ => self.parse_plain(text)?,
        }
        for place in 0..self.stations.len() {
            if let Some(alias) = StationId::new(&self.stations[place].id).alias() {
                self.places.entry(alias).or_insert(place);
            }
        }
        Ok(())
    }

    fn parse_table(&mut self, text: &str, mut layout: Layout) -> Result<(), Fault> {
        if text.lines().nth(layout.line as usize - 1).is_some_and(|l| l.starts_with("# ")) {
            // A lone comment mark is not a column.
            let uncommented = text.lines().enumerate().map(|(index, line)| {
                if index as u64 + 1 == layout.line { line.trim_start_matches('#') } else { line }
            });
            return self.parse(&uncommented.collect::<Vec<_>>().join("\n"));
        }
        let mut rows = layout.rows(text.as_bytes())?;
        let lacking = |what| Fault::new(layout.line, format!("the station list has no {what}"));
        let id = layout.position(ID)?.ok_or_else(|| lacking("column named id or station"))?;
        let places = |[a, b, c]: [&[&str]; 3]| {
            Ok::<_, Fault>([layout.position(a)?, layout.position(b)?, layout.position(c)?])
        };
        let (angles, axes) = (places(GEODETIC)?, places(CARTESIAN)?);
        while rows.advance()? {
            let length = |at, name| rows.number(at, name).map(|value| value * layout.metres(at));
            let position = match (angles, axes) {
                (_, [Some(x), Some(y), Some(z)]) => {
                    Some(on_ground(Ecef::new(length(x, "x")?, length(y, "y")?, length(z, "z")?)))
                }
                ([Some(lat), Some(lon), height], _) => Some(from_angles(
                    rows.number(lat, "latitude")?,
                    rows.number(lon, "longitude")?,
                    height.map_or(Ok(0.0), |at| length(at, "height"))?,
                )),
                ([None, None, _], [None, None, None]) => None,
                _ => return Err(lacking("whole position: it needs lat and lon, or x, y and z")),
            };
            let position = position.transpose().map_err(|cause| rows.fault(cause))?;
            self.add(cell::text(rows.cell(id)), position).map_err(|cause| rows.fault(cause))?;
        }
        Ok(())
    }

    fn parse_plain(&mut self, text: &str) -> Result<(), Fault> {
        // Whatever stands above the first position is a title.
        let first = data_lines(text).position(|(_, words)| is_position_row(&words));
        for (line, words) in data_lines(text).skip(first.unwrap_or(0)) {
            let number = |index: usize, name| cell::number(words[index].as_bytes(), name, b' ');
            let position = || {
                from_angles(number(0, "latitude")?, number(1, "longitude")?, number(2, "height")?)
            };
            match words[..] {
                [id] if first.is_none() && !id.contains(',') => {
                    self.add(cell::text(id.as_bytes()), None)
                }
                [_, _, _, id, ..] if first.is_some() => {
                    position().and_then(|position| self.add(id.to_owned(), Some(position)))
                }
                _ => Err("expected latitude, longitude, height and ID, or a header row such as \
                    id,lat,lon,height"
                    .to_owned()),
            }
            .map_err(|cause| Fault::new(line, cause))?;
        }
        Ok(())
    }

    fn add(&mut self, id: String, position: Option<Ecef>) -> Result<(), String> {
        if id.is_empty() {
            return Err("the station's ID is empty".into());
        }
        let place = *self.places.entry(StationId::new(&id)).or_insert(self.stations.len());
        match self.stations.get(place) {
            None => self.stations.push(Station { id: id.into(), position }),
            Some(earlier) if earlier.position == position => {}
            Some(_) => return Err(format!("station {id} is listed twice, at different positions")),
        }
        Ok(())
    }
}

fn data_lines(text: &str) -> impl Iterator<Item = (u64, Vec<&str>)> {
    let words = text.lines().map(|line| {
        let words = line.split(|c: char| c.is_whitespace() || c == ';');
        words.map(|word| word.trim_matches([',', '"'])).filter(|word| !word.is_empty()).collect()
    });
    (1..).zip(words).filter(|(_, words): &(u64, Vec<&str>)| {
        words.first().is_some_and(|first| !first.starts_with(['#', '%']))
    })
}

/// A faulty row must count too, or it would be taken for a title.
fn is_position_row(words: &[&str]) -> bool {
    let is_number = |word: &&&str| cell::number(word.as_bytes(), "", b' ').is_ok();
    let Some(leading) = words.get(..3) else { return false };
    let decimals = leading.iter().filter(is_number).filter(|word| word.contains(['.', ',']));
    leading[..2].iter().filter(is_number).count() == 2 || decimals.count() >= 2
}

pub(super) fn from_angles(lat: f64, lon: f64, height: f64) -> Result<Ecef, String> {
    if lat.abs() > 90.0 {
        let swapped = lon.abs() <= 90.0 && lat.abs() <= 360.0;
        let hint = if swapped { "; latitude and longitude look swapped" } else { "" };
        Err(format!("latitude {lat} is not between -90 and 90 degrees{hint}"))
    } else if !(-180.0..=360.0).contains(&lon) {
        Err(format!("longitude {lon} is not between -180 and 360 degrees"))
    } else if !(-1000.0..=10_000.0).contains(&height) {
        Err(format!("height {height} is not between -1000 and 10000 metres"))
    } else {
        Ok(Earth::Wgs84.to_ecef(Geodetic::new(lat, lon, height)))
    }
}

pub(super) fn on_ground(position: Ecef) -> Result<Ecef, String> {
    match position.norm() {
        6.3e6..6.4e6 => Ok(position),
        6.3e3..6.4e3 => Err("x, y and z look like kilometres, but must be in metres".into()),
        radius => Err(format!("x, y and z are {radius:.4e} m from the Earth's centre, not on it")),
    }
}
