//! The `.dat` files of tec-suite: one station and satellite, named in comments above the rows.
//!
//! Its users choose the columns and the spelling of dates. It writes 0 for any value that it lacks.

use std::collections::HashMap;
use std::path::Path;

use jiff::fmt::strtime;
use tectomo_geometry::Ecef;

use super::row::{Format, SlantRow, Toward};
use crate::error::quoted;
use crate::source::{Lines, decode};
use crate::station_id::stem;
use crate::table::cell::{self, words};
use crate::table::stations::on_ground;
use crate::time::{DAY, SECOND, calendar_nanoseconds};
use crate::{Result, Satellite};

const TITLE_LINES: usize = 40;

/// TEC from two carrier phases, best first. That from pseudoranges is far too noisy to use.
const PHASE_TEC: [&str; 6] =
    ["tec.l1l2", "tec.l1l5", "tec.l2l6", "tec.l2l7", "tec.l2l5", "tec.l6l7"];

type Parsed<T> = std::result::Result<T, String>;

/// The comments `# Key: value`, by their keys in lower case.
type Comments = HashMap<String, String>;

fn is_comment(line: &[u8]) -> bool {
    words(line).first().is_some_and(|first| first.starts_with(b"#"))
}

fn key_and_value(comment: &[u8]) -> Option<(String, String)> {
    let trimmed = |text: &str| text.trim_matches(['#', '"', ' ', '\t', ';']).to_owned();
    let text = decode(comment);
    text.split_once(':').map(|(key, value)| (trimmed(key).to_lowercase(), trimmed(value)))
}

pub fn is_dat(head: &[u8]) -> bool {
    let lines = head.split(|byte| b"\r\n".contains(byte)).take(2 * TITLE_LINES);
    let comments: Comments =
        lines.filter(|line| is_comment(line)).flat_map(key_and_value).collect();
    ["columns", "satellite"].iter().all(|key| comments.contains_key(*key))
        && ["sources", "site"].iter().any(|key| comments.contains_key(*key))
}

pub fn read(
    path: &Path,
    lines: &mut Lines,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<()> {
    let (mut comments, mut current) = (Comments::new(), None);
    while lines.advance() {
        let cells = words(lines.line());
        if is_comment(lines.line()) {
            comments.extend(key_and_value(lines.line()).filter(|_| comments.len() < TITLE_LINES));
            continue;
        }
        let faulty = |cause| lines.fault(cause).in_file(path);
        // Files joined end to end each have their own title.
        if !cells.is_empty() && comments.contains_key("columns") {
            let name = current.is_none().then_some(path);
            current = Some(Title::new(&std::mem::take(&mut comments), name).map_err(faulty)?);
        }
        if let Some(title) = current.as_mut().filter(|_| !cells.is_empty()) {
            let row = title.row(&cells).map_err(faulty)?;
            visit(&row).map_err(|error| error.at_line(lines.number()))?;
        }
    }
    Ok(())
}

enum Time {
    /// In this many cells, spelled as C's `strftime` would.
    Spelled { place: usize, cells: usize, format: String },
    /// Since midnight, in units of so many seconds.
    Counted { place: usize, seconds: f64 },
}

/// What stands above the rows.
struct Title {
    station: String,
    satellite: Satellite,
    position: Option<Ecef>,
    /// Its midnight, if a file's name gives it.
    day: Option<i64>,
    /// The name of each cell of a row.
    names: Vec<String>,
    time: Time,
    /// The columns of phase TEC, best first; from the first value on, only the one that had it.
    tec: Vec<usize>,
    angles: Option<[usize; 2]>,
    transmitter: Option<[usize; 3]>,
}

impl Title {
    /// `path` is the file's own name, if that speaks of these rows.
    fn new(comments: &Comments, path: Option<&Path>) -> Parsed<Self> {
        let optional = |key: &str| comments.get(key).map(String::as_str);
        let stated = |key: &str| {
            let value = optional(key).filter(|value| !value.is_empty());
            value.ok_or_else(|| format!("no comment above the rows gives the {key}"))
        };
        let format = optional("datetime format").unwrap_or("%Y-%m-%dT%H:%M:%S");
        let format = Vec::from_iter(format.split_whitespace());
        let mut names = Vec::new();
        for name in stated("columns")?.to_lowercase().split([',', ';', ' ', '\t']) {
            let cells =
                if name == "datetime" { format.len() } else { usize::from(!name.is_empty()) };
            names.extend(std::iter::repeat_n(name.to_owned(), cells));
        }
        let place = |name: &str| names.iter().position(|known| known == name);
        let time = match (place("datetime"), place("hour"), place("tsn")) {
            (Some(place), ..) => {
                Time::Spelled { place, cells: format.len(), format: format.join(" ") }
            }
            (_, Some(place), _) => Time::Counted { place, seconds: 3600.0 },
            (.., Some(place)) => {
                let seconds = cell::number(stated("interval")?.as_bytes(), "the interval", b' ')?;
                Time::Counted { place, seconds }
            }
            _ => return Err("the table has no column datetime, hour or tsn".into()),
        };
        let tec: Vec<usize> = PHASE_TEC.into_iter().filter_map(place).collect();
        if tec.is_empty() {
            return Err("the table has no column of TEC from two phases, such as tec.l1l2".into());
        }
        // GLONASS and SBAS have a remark: `R05 (k = 1)`.
        let satellite = stated("satellite")?.split('(').next().unwrap_or_default();
        let transmitter = place("sat.x").zip(place("sat.y")).zip(place("sat.z"));
        Ok(Self {
            station: stated("site")?.to_owned(),
            satellite: satellite.parse().map_err(|error: crate::Error| error.to_string())?,
            position: optional("position (x, y, z)").map(position).transpose()?.flatten(),
            day: path.and_then(day_of_output).or_else(|| day_of_source(optional("sources")?)),
            time,
            tec,
            angles: place("el").zip(place("az")).map(<[usize; 2]>::from),
            transmitter: transmitter.map(|((x, y), z)| [x, y, z]),
            names,
        })
    }

    fn row(&mut self, cells: &[&[u8]]) -> Parsed<SlantRow<'_>> {
        if cells.len() != self.names.len() {
            let (found, wanted) = (cells.len(), self.names.len());
            return Err(format!("the row has {found} cells and its columns need {wanted}"));
        }
        let mut stec = None;
        for place in self.tec.clone() {
            if let Some([value]) = self.values(cells, Some([place]))? {
                // Each pair of carriers has an offset of its own, so another would make a step.
                (stec, self.tec) = (Some(value), vec![place]);
                break;
            }
        }
        let toward = match (self.values(cells, self.angles)?, self.values(cells, self.transmitter)?)
        {
            (Some([elevation, azimuth]), _) => Some(Toward::from_angles(elevation, azimuth)?),
            (None, Some([x, y, z])) => {
                Some(Toward::from_position(Ecef::new(x, y, z), self.position)?)
            }
            (None, None) => None,
        };
        Ok(SlantRow {
            format: Format::TecSuite,
            reading: self.reading(cells)?,
            station: &self.station,
            satellite: Some(self.satellite),
            stec,
            arc: None,
            sigma: None,
            receiver: self.position,
            toward,
            simulated: false,
        })
    }

    /// `None` if the table lacks these columns, or the row has only zeros in them.
    fn values<const N: usize>(
        &self,
        cells: &[&[u8]],
        places: Option<[usize; N]>,
    ) -> Parsed<Option<[f64; N]>> {
        let mut values = [0.0; N];
        for (value, place) in values.iter_mut().zip(places.into_iter().flatten()) {
            *value = cell::number(cells[place], &self.names[place], b' ')?;
        }
        Ok((values != [0.0; N]).then_some(values))
    }

    fn reading(&self, cells: &[&[u8]]) -> Parsed<i64> {
        const NO_DAY: &str = "the day is not known: the table needs a column datetime with the \
            date, or the name that tec-suite gave it, such as site_G05_001_20.dat";
        match self.time {
            Time::Spelled { place, cells: count, ref format } => {
                let text = cells[place..place + count].join(&b' ');
                let misspelled = |_| format!("datetime {} is not spelled {format}", quoted(&text));
                let parsed = strtime::parse(format, &text).map_err(misspelled)?;
                let time = parsed.to_time().map_err(misspelled)?;
                let midnight = parsed.to_date().ok().map_or(self.day, |date| {
                    day_of_year(date.year().into(), date.day_of_year().into())
                });
                let since_midnight = time.duration_since(jiff::civil::Time::midnight());
                Ok(midnight.ok_or(NO_DAY)? + since_midnight.as_nanos() as i64)
            }
            Time::Counted { place, seconds } => {
                let count = cell::number(cells[place], &self.names[place], b' ')?;
                if !(0.0..=86_400.0).contains(&(count * seconds)) {
                    return Err(format!("{} {count} is not within a day", self.names[place]));
                }
                let milliseconds = (count * seconds * 1e3).round() as i64;
                Ok(self.day.ok_or(NO_DAY)? + milliseconds * (SECOND / 1000))
            }
        }
    }
}

/// `None` for the zeros of a RINEX header that has no position.
fn position(text: &str) -> Parsed<Option<Ecef>> {
    let numbers = text.split([',', ';', ' ', '\t']).filter(|word| !word.is_empty());
    let numbers = numbers.map(|word| cell::number(word.as_bytes(), "the position", b' '));
    match numbers.collect::<Parsed<Vec<f64>>>()?[..] {
        [0.0, 0.0, 0.0] => Ok(None),
        [x, y, z] => {
            on_ground(Ecef::new(x, y, z)).map(Some).map_err(|cause| format!("the site's {cause}"))
        }
        _ => Err("the position above the rows is not three numbers".into()),
    }
}

/// From `site_G05_001_20.dat`.
fn day_of_output(path: &Path) -> Option<i64> {
    match stem(path).split('_').collect::<Vec<_>>()[..] {
        [.., _, day, year] if day.len() == 3 && year.len() == 2 => day_in_name(year, day),
        _ => None,
    }
}

/// From the first of the sources: `site0010.20o`, or `SITE00JPN_R_20200010000_01D_30S_MO.rnx`.
fn day_of_source(sources: &str) -> Option<i64> {
    let name = sources.split(", ").next()?.rsplit(['/', '\\']).next()?;
    if name.get(9..10) == Some("_") {
        day_in_name(name.get(14..16)?, name.get(16..19)?)
    } else {
        day_in_name(name.split('.').nth(1)?.get(..2)?, name.get(4..7)?)
    }
}

/// GPS began in 1980.
fn day_in_name(year: &str, day: &str) -> Option<i64> {
    let year = i64::from(year.parse::<u8>().ok()?);
    day_of_year(year + if year < 80 { 2000 } else { 1900 }, day.parse().ok()?)
}

fn day_of_year(year: i64, day: i64) -> Option<i64> {
    let new_year = calendar_nanoseconds([year, 1, 1, 0, 0], 0)?;
    (1..=366).contains(&day).then(|| new_year + (day - 1) * DAY)
}
