//! The account of what was not used, and why.

use std::fmt;
use std::ops::AddAssign;
use std::path::{Path, PathBuf};

use crate::error::place;

macro_rules! drop_reasons {
    ($($(#[$doc:meta])* $variant:ident $name:literal,)*) => {
        /// Why an observation (one satellite at one station and epoch) or a row was not used.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum DropReason {
            $($(#[$doc])* $variant,)*
        }

        const REASONS: &[(DropReason, &str)] = &[$((DropReason::$variant, $name),)*];
    };
}

drop_reasons! {
    /// It belongs to a damaged epoch. One whose satellites cannot be counted counts once.
    Damaged "damaged",
    /// The same station, satellite and epoch was read before.
    Duplicate "duplicate",
    /// Its station is not in the station list.
    StationNotListed "station_not_listed",
    /// Its system was not asked for.
    SystemNotSelected "system_not_selected",
    /// Its system is not one of the five that give slant TEC.
    UnsupportedSystem "unsupported_system",
    /// It lacks a carrier phase on two frequencies.
    NoPhasePair "no_phase_pair",
    /// No header or navigation file gives the GLONASS satellite's frequency.
    NoGlonassChannel "no_glonass_channel",
    /// It is on other signals than the arc that surrounds it.
    OtherSignals "other_signals",
    /// The receiver had been moved to another site.
    ReceiverMoved "receiver_moved",
    /// Neither a header nor the station list says where the station is.
    NoPosition "no_station_position",
    /// No orbit file has the satellite near that time.
    NoOrbit "no_orbit",
    /// The satellite's nearest orbit is too old or too new.
    StaleOrbit "stale_orbit",
    /// The satellite is flagged unhealthy.
    UnhealthySatellite "unhealthy_satellite",
    /// The satellite's only orbit for that time contradicts its neighbours.
    InconsistentOrbit "inconsistent_orbit",
    /// The satellite is below the elevation mask.
    BelowMask "below_mask",
    /// Too little of its arc lies in the window to fit a reference curve.
    ShortArc "short_arc",
    /// Its station is outside the region, or is one of a table and out of sight of the grid.
    OutsideRegion "outside_region",
    /// Its row in a table has no slant TEC.
    NoValue "no_value",
    /// Its slant TEC in a table is a lone spike, or lies in a stretch too rough to be from phases.
    Rough "rough",
}

impl DropReason {
    /// The name by which reports know it, such as `below_mask`.
    pub fn name(self) -> &'static str {
        REASONS[self as usize].1
    }

    /// The inverse of `reason as u8`.
    pub(crate) fn from_index(index: u8) -> Self {
        REASONS[usize::from(index)].0
    }
}

impl fmt::Display for DropReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Counts of dropped observations, by reason. Counts add with `+=`.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Dropped([u64; REASONS.len()]);

impl Dropped {
    /// How many were dropped for `reason`.
    pub fn count(&self, reason: DropReason) -> u64 {
        self.0[reason as usize]
    }

    /// How many were dropped in all.
    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// Each reason that occurred, with its count.
    pub fn iter(&self) -> impl Iterator<Item = (DropReason, u64)> + '_ {
        REASONS.iter().map(|entry| entry.0).zip(self.0).filter(|&(_, count)| count > 0)
    }

    /// Counts `count` more for `reason`.
    pub fn add(&mut self, reason: DropReason, count: u64) {
        self.0[reason as usize] += count;
    }
}

impl AddAssign<&Dropped> for Dropped {
    fn add_assign(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, count)| *sum += count);
    }
}

impl fmt::Debug for Dropped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// Why a whole file was passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum SkipReason {
    /// It is not an observation file, an orbit file or a table of rays or slant TEC.
    NotGnssData,
    /// It holds nothing, or only a header.
    Empty,
    /// It is packed or compressed in a way that is not read: unpack it first.
    Archive,
    /// It could not be opened, or nothing in it is sound. A warning says more.
    Unreadable,
    /// Another input has the same size and checksum.
    Duplicate,
    /// It is a sound navigation file with no orbit of a system that is read.
    UnreadSystems,
    /// It is a table without the columns of rays or of slant TEC.
    OtherTable,
}

impl SkipReason {
    /// The name by which reports know it, such as `not_gnss_data`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotGnssData => "not_gnss_data",
            Self::Empty => "empty",
            Self::Archive => "archive",
            Self::Unreadable => "unreadable",
            Self::Duplicate => "duplicate",
            Self::UnreadSystems => "unread_systems",
            Self::OtherTable => "other_table",
        }
    }
}

/// Prints a phrase, such as `not GNSS data`.
impl fmt::Display for SkipReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NotGnssData => "not GNSS data",
            Self::Empty => "empty",
            Self::Archive => "an archive that must be unpacked first",
            Self::Unreadable => "unreadable",
            Self::Duplicate => "a copy of another input",
            Self::OtherTable => "a table of neither rays nor slant TEC",
            Self::UnreadSystems => {
                "a navigation file with no orbit of GPS, GLONASS, Galileo, BeiDou or QZSS"
            }
        })
    }
}

/// A file that was passed over.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SkippedFile {
    /// The file.
    pub path: PathBuf,
    /// Why.
    pub reason: SkipReason,
    /// The same as a phrase, with any particulars: `a table that lacks the column stec; …`.
    pub cause: String,
}

impl SkippedFile {
    pub(crate) fn new(path: &Path, reason: SkipReason) -> Self {
        Self { path: path.to_owned(), reason, cause: reason.to_string() }
    }
}

/// The clock by which a table of slant TEC gives its times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TimeScale {
    /// UTC.
    Utc,
    /// GPS time, which has been 18 s ahead of UTC since 2017.
    Gps,
}

impl TimeScale {
    /// The name by which reports know it: `utc` or `gps`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Utc => "utc",
            Self::Gps => "gps",
        }
    }
}

/// Prints `UTC` or `GPS time`.
impl fmt::Display for TimeScale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Utc => "UTC",
            Self::Gps => "GPS time",
        })
    }
}

/// How the times of a table of slant TEC were read. It prints without the file's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableClock {
    /// The table.
    pub path: PathBuf,
    /// Its clock.
    pub scale: TimeScale,
    /// Whether its angles and the orbits showed that. Otherwise it is assumed.
    pub measured: bool,
}

impl fmt::Display for TableClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ground = if self.measured { "as its angles and the orbits show" } else { "assumed" };
        write!(f, "{}, {ground}", self.scale)
    }
}

/// Something in a file that its owner should know of. It prints as `file, line N: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The file.
    pub path: PathBuf,
    /// The line, counted from 1 after decompression, if there is one to name.
    pub line: Option<u64>,
    /// What was found, and what was done about it.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(path: &Path, line: Option<u64>, message: impl Into<String>) -> Self {
        Self { path: path.to_owned(), line, message: message.into() }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", place(&self.path, self.line), self.message)
    }
}

/// What a scan of the inputs found wanting.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Observations lost to damage, whatever their time. Those dropped from a sound epoch are
    /// counted in that epoch: add [`Epoch::dropped`](crate::Epoch::dropped) to this for a total.
    pub dropped: Dropped,
    /// The files passed over.
    pub skipped: Vec<SkippedFile>,
    /// The warnings.
    pub warnings: Vec<Warning>,
    /// The clock of each table of slant TEC.
    pub clocks: Vec<TableClock>,
}
