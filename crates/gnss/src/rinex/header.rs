//! The header of an observation file, which event records may amend.

use tectomo_geometry::Ecef;

use super::preamble::{Preamble, read_header};
use crate::columns::{self, columns, has_label, integer, is_blank, real, words};
use crate::error::{Fault, quoted};
use crate::limits::OBSERVATION_TYPES;
use crate::source::{Lines, decode};
use crate::time::TimeSystem;
use crate::{Satellite, System};

/// A kind, a band and an attribute, as in `L2W`. RINEX 2 leaves the attribute blank.
pub(crate) type ObservationType = [u8; 3];

#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub preamble: Preamble,
    pub marker: Option<String>,
    /// Whether the type of marker is a vehicle of some kind.
    pub carried: bool,
    pub position: Option<Ecef>,
    /// In seconds.
    pub interval: Option<f64>,
    pub time_system: TimeSystem,
    pub glonass_channels: Vec<(Satellite, i8)>,
    /// Changes whenever the types or their scales do.
    pub revision: u64,
    /// By system letter from `A`. RINEX 2 has one list, kept first.
    types: [Vec<ObservationType>; 26],
    /// The list being filled, and the length that it was promised.
    filling: (usize, usize),
    /// A list, a type in it or all of them, and the factor by which their values are too large.
    scales: Vec<(usize, Option<ObservationType>, f64)>,
}

impl Header {
    pub fn read(lines: &mut Lines) -> Result<Self, Fault> {
        let (mut header, preamble) = read_header(lines, Self::new, Self::apply)?;
        header.preamble = preamble;
        header.revision += lines.number() << 20;
        header.check().map_err(|cause| lines.fault(cause))?;
        Ok(header)
    }

    fn new(preamble: Preamble) -> Self {
        Self {
            preamble,
            marker: None,
            carried: false,
            position: None,
            interval: None,
            time_system: match preamble.system {
                System::Glonass => TimeSystem::Utc,
                System::BeiDou => TimeSystem::BeiDou,
                _ => TimeSystem::Gps,
            },
            glonass_channels: Vec::new(),
            revision: 0,
            types: Default::default(),
            filling: (0, 0),
            scales: Vec::new(),
        }
    }

    pub fn is_version_2(&self) -> bool {
        self.preamble.version < 300
    }

    /// The list of types that applies to an ID beginning with `letter`.
    fn list(&self, letter: u8) -> usize {
        match letter {
            _ if self.is_version_2() => 0,
            b'A'..=b'Z' => usize::from(letter - b'A'),
            b'1' | b'2' => usize::from(b'J' - b'A'),
            _ => usize::from(self.preamble.system.letter() as u8 - b'A'),
        }
    }

    #[inline]
    pub fn types(&self, letter: u8) -> &[ObservationType] {
        &self.types[self.list(letter)]
    }

    pub fn scale(&self, letter: u8, kind: ObservationType) -> f64 {
        let mut scales = self.scales.iter().rev().filter(|scale| scale.0 == self.list(letter));
        scales.find(|scale| scale.1.is_none_or(|only| only == kind)).map_or(1.0, |scale| scale.2)
    }

    /// Whether a line changes the meaning of the values after it.
    pub fn is_heeded(line: &[u8]) -> bool {
        ["# / TYPES OF OBSERV", "SYS / # / OBS TYPES", "SYS / SCALE FACTOR", "OBS SCALE FACTOR"]
            .iter()
            .any(|label| has_label(line, label))
    }

    /// Takes in one line. Labels that have no bearing on TEC are passed over.
    pub fn apply(&mut self, line: &[u8]) -> Result<(), String> {
        let content = columns(line, 0..60);
        if has_label(line, "COMMENT") {
        } else if has_label(line, "# / TYPES OF OBSERV") && self.is_version_2() {
            self.add_types(0, columns(line, 0..6), columns(line, 6..60))?;
        } else if has_label(line, "SYS / # / OBS TYPES") && !self.is_version_2() {
            self.add_types(self.list(line[0]), columns(line, 1..6), columns(line, 6..60))?;
        } else if has_label(line, "SYS / SCALE FACTOR") {
            self.add_scales(line[0], columns(line, 1..6), columns(line, 10..60))?;
        } else if has_label(line, "OBS SCALE FACTOR") {
            self.add_scales(b' ', columns(line, 0..6), columns(line, 12..60))?;
        } else if has_label(line, "MARKER NAME") {
            let line = line.trim_ascii_end();
            let name = decode(&line[..(line.len() - "MARKER NAME".len()).min(180)]);
            let name = name.split("MARKER NAME").next().unwrap_or_default();
            let name = name.trim_matches(|c: char| c.is_whitespace() || c.is_control());
            self.marker = (!name.is_empty()).then(|| name.to_owned());
        } else if has_label(line, "MARKER TYPE") {
            self.carried = is_carried(columns(line, 0..20));
        } else if has_label(line, "APPROX POSITION XYZ") {
            self.position = position(content).or(self.position);
        } else if has_label(line, "INTERVAL") {
            self.interval = real(content).filter(|seconds| (0.001..=86_400.0).contains(seconds));
        } else if has_label(line, "TIME OF FIRST OBS") {
            if let Some(name) = words(content).find(|word| word[0].is_ascii_alphabetic()) {
                self.time_system = TimeSystem::from_name(name)
                    .ok_or_else(|| format!("the time system {} is not known", quoted(name)))?;
            }
        } else if has_label(line, "GLONASS SLOT / FRQ #") {
            for entry in columns(line, 4..60).chunks(7) {
                let slot = columns::satellite(columns(entry, 0..3), System::Glonass).flatten();
                let channel = integer(columns(entry, 3..7)).filter(|k| (-7..=24).contains(k));
                if let (Some(slot), Some(channel)) = (slot, channel) {
                    self.glonass_channels.retain(|known| known.0 != slot);
                    self.glonass_channels.push((slot, channel as i8));
                }
            }
        }
        Ok(())
    }

    /// Whether the lists of types are whole.
    pub fn check(&self) -> Result<(), String> {
        if self.types.iter().all(Vec::is_empty) {
            return Err("the header lists no observation types".into());
        }
        self.check_list()
    }

    fn check_list(&self) -> Result<(), String> {
        match (self.types[self.filling.0].len(), self.filling.1) {
            (found, promised) if found == promised => Ok(()),
            (found, promised) => {
                Err(format!("{promised} observation types are promised, but {found} listed"))
            }
        }
    }

    fn add_types(&mut self, list: usize, count: &[u8], names: &[u8]) -> Result<(), String> {
        if !is_blank(count) {
            self.check_list()?;
            let promised = integer(count).and_then(|count| usize::try_from(count).ok());
            let promised =
                promised.filter(|&count| count <= OBSERVATION_TYPES).ok_or_else(|| {
                    let shown = quoted(count);
                    format!("{shown} is not a count of observation types up to {OBSERVATION_TYPES}")
                })?;
            self.filling = (list, promised);
            self.types[list].clear();
        }
        self.types[self.filling.0].extend(words(names).map(observation_type));
        self.revision += 1;
        if self.types[self.filling.0].len() > self.filling.1 { self.check_list() } else { Ok(()) }
    }

    fn add_scales(&mut self, letter: u8, factor: &[u8], names: &[u8]) -> Result<(), String> {
        let (list, factor) = match (integer(factor), self.scales.last()) {
            (Some(factor @ 1..), _) => (self.list(letter), factor as f64),
            (None, Some(&(list, _, last))) if is_blank(factor) => (list, last),
            _ => return Err(format!("{} is not a scale factor", quoted(factor))),
        };
        let mut kinds: Vec<_> = words(names).map(|name| Some(observation_type(name))).collect();
        kinds.extend(is_blank(names).then_some(None));
        self.scales.retain(|scale| scale.0 != list || !kinds.contains(&scale.1));
        self.scales.extend(kinds.into_iter().map(|kind| (list, kind, factor)));
        self.revision += 1;
        Ok(())
    }
}

fn observation_type(name: &[u8]) -> ObservationType {
    [0, 1, 2].map(|index| name.get(index).map_or(b' ', u8::to_ascii_uppercase))
}

/// Such a file needs no event to say that its antenna moves. Glaciers and moored buoys move too
/// little to matter.
fn is_carried(marker_type: &[u8]) -> bool {
    let name = String::from_utf8_lossy(marker_type).to_ascii_uppercase();
    ["BORNE", "CRAFT", "FLOATING", "BALLISTIC", "ANIMAL", "HUMAN"]
        .iter()
        .any(|word| name.contains(word))
}

/// A position on the ground. Receivers that know none write zeros.
fn position(content: &[u8]) -> Option<Ecef> {
    let parse = |[x, y, z]: [&[u8]; 3]| Some(Ecef::new(real(x)?, real(y)?, real(z)?));
    let mut free = words(content);
    parse([(); 3].map(|()| free.next().unwrap_or_default()))
        .or_else(|| parse([0, 14, 28].map(|start| columns(content, start..start + 14))))
        .filter(|position| (6.3e6..6.4e6).contains(&position.norm()))
}
