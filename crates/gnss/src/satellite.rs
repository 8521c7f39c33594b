//! Satellites and their systems.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::error::quoted;

/// A constellation. SBAS and NavIC may appear in ray tables, but give no rays from RINEX.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum System {
    /// `G`
    Gps,
    /// `R`
    Glonass,
    /// `E`
    Galileo,
    /// `C`
    BeiDou,
    /// `J`
    Qzss,
    /// `I`
    Navic,
    /// `S`
    Sbas,
}

const SYSTEMS: [(System, u8, &str); 7] = [
    (System::Gps, b'G', "GPS"),
    (System::Glonass, b'R', "GLONASS"),
    (System::Galileo, b'E', "Galileo"),
    (System::BeiDou, b'C', "BeiDou"),
    (System::Qzss, b'J', "QZSS"),
    (System::Navic, b'I', "NavIC"),
    (System::Sbas, b'S', "SBAS"),
];

impl System {
    /// The letter by which RINEX 3 knows it.
    pub fn letter(self) -> char {
        SYSTEMS[self as usize].1.into()
    }

    pub(crate) fn named(text: &str) -> Option<Self> {
        let word = text.trim().as_bytes();
        let named = SYSTEMS.iter().find(|(_, letter, name)| {
            word.eq_ignore_ascii_case(&[*letter]) || word.eq_ignore_ascii_case(name.as_bytes())
        });
        named.map(|entry| entry.0)
    }

    #[inline]
    pub(crate) fn from_letter(letter: u8) -> Option<Self> {
        SYSTEMS.iter().find(|entry| entry.1 == letter).map(|entry| entry.0)
    }
}

/// Prints the name, such as `Galileo`.
impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(SYSTEMS[*self as usize].2)
    }
}

/// Takes the letter or the name, in any case.
impl FromStr for System {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::named(text).ok_or_else(|| {
            let shown = quoted(text.as_bytes());
            Error::Invalid(format!("{shown} is not a satellite system; use G, R, E, C or J"))
        })
    }
}

/// A satellite, named as in RINEX 3: `G05`, `J01`. Satellites sort by system, then by number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Satellite {
    system: System,
    number: u8,
}

impl Satellite {
    /// One more than the largest `index`.
    pub(crate) const COUNT: usize = 100 * SYSTEMS.len();

    /// The satellite with a number from 1 to 99. The PRNs of QZSS (from 193) and SBAS (from 120)
    /// are taken too.
    #[inline]
    pub fn new(system: System, number: u8) -> Option<Self> {
        let number = match (system, number) {
            (System::Qzss, 193..=202) => number - 192,
            (System::Sbas, 120..=158) => number - 100,
            _ => number,
        };
        (1..100).contains(&number).then_some(Self { system, number })
    }

    /// Its constellation.
    pub fn system(self) -> System {
        self.system
    }

    /// Its number within the constellation: 5 for `G05`.
    pub fn number(self) -> u8 {
        self.number
    }

    /// A place in a dense table, in the order in which satellites sort.
    pub(crate) fn index(self) -> usize {
        100 * self.system as usize + usize::from(self.number)
    }

    pub(crate) fn from_index(index: usize) -> Self {
        Self { system: SYSTEMS[index / 100].0, number: (index % 100) as u8 }
    }

    pub(crate) fn name(self) -> [u8; 3] {
        [SYSTEMS[self.system as usize].1, b'0' + self.number / 10, b'0' + self.number % 10]
    }
}

impl fmt::Display for Satellite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(&self.name()))
    }
}

impl fmt::Debug for Satellite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Takes `G05`, `g5` or `G 5`.
impl FromStr for Satellite {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || {
            let (letter, number) = text.trim().split_at_checked(1)?;
            let system = System::from_letter(letter.as_bytes()[0].to_ascii_uppercase())?;
            Self::new(system, number.trim().parse().ok()?)
        };
        parse().ok_or_else(|| {
            let shown = quoted(text.as_bytes());
            Error::Invalid(format!("{shown} is not a satellite; write a letter and a number: G05"))
        })
    }
}
