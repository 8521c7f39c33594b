//! The choices that turn observations into rays.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::{Cancel, DropReason, Epoch, Error, Region, Result, StationList, System};

pub(crate) const MAX_DEGREE: usize = 8;

/// How a reference curve is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// Reweighted least squares, which a pulse hardly bends.
    #[default]
    Robust,
    /// Ordinary least squares.
    Plain,
}

impl Fit {
    /// The name by which settings and files know it: `robust` or `plain`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Robust => "robust",
            Self::Plain => "plain",
        }
    }
}

impl FromStr for Fit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        [Self::Robust, Self::Plain]
            .into_iter()
            .find(|fit| text.trim().eq_ignore_ascii_case(fit.name()))
            .ok_or_else(|| Error::Invalid(format!("{text:?} is not a fit; use robust or plain")))
    }
}

/// Whose observations a reference curve is fitted to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reference {
    /// Those of its own arc.
    #[default]
    Arc,
    /// Also those of the same satellite from stations within about 100 km. That keeps a patch which
    /// drifts along with the line of sight. A station without neighbours has its own curve.
    Network,
}

impl Reference {
    /// The name by which settings and files know it: `arc` or `network`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Arc => "arc",
            Self::Network => "network",
        }
    }
}

/// How inputs are read. Start from `Settings::default()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Observations below this elevation are neither fitted nor used, in degrees (15).
    pub elevation_mask: f64,
    /// The span of time, centred on the epoch, to which a reference curve is fitted (90 minutes).
    pub window: Duration,
    /// The degree of the polynomial for vertical TEC (3).
    pub degree: usize,
    /// The height at which the zenith angle is taken, in kilometres (300).
    pub shell_height_km: f64,
    /// How reference curves are fitted (robustly).
    pub fit: Fit,
    /// To whose observations (each arc's own).
    pub reference: Reference,
    /// The only systems to use (all).
    pub systems: Option<Vec<System>>,
    /// The only stations to use (all). Its positions replace those in RINEX headers and tables
    /// of slant TEC.
    pub stations: Option<StationList>,
    /// The region whose stations are used (everywhere).
    pub region: Option<Region>,
    /// A further region, for the stations that only tables of slant TEC have (everywhere). A run
    /// sets it to what is [in sight of](Region::in_sight_of) its grid, as a table may span the world.
    pub table_region: Option<Region>,
    /// Whether a ray table with a column `stec` is read as a table of slant TEC, for its arcs and not
    /// for its anomalies (no).
    pub arcs_from_ray_tables: bool,
    /// Whether a damaged RINEX or SP3 file is an error instead of a warning (no).
    pub strict: bool,
    /// Files that are not read even if a folder of inputs holds them, such as the run's own output.
    pub ignored: Vec<PathBuf>,
    /// Stops a scan or a stream of epochs, at the next file, station or row.
    pub cancel: Cancel,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            elevation_mask: 15.0,
            window: Duration::from_secs(90 * 60),
            degree: 3,
            shell_height_km: 300.0,
            fit: Fit::default(),
            reference: Reference::default(),
            systems: None,
            stations: None,
            region: None,
            table_region: None,
            arcs_from_ray_tables: false,
            strict: false,
            ignored: Vec::new(),
            cancel: Cancel::default(),
        }
    }
}

impl Settings {
    /// Checks that each setting is in range, as [`Inputs::scan`](crate::Inputs::scan) does first.
    pub fn validate(&self) -> Result<()> {
        let (mask, shell) = (self.elevation_mask, self.shell_height_km);
        let window = self.window.as_secs_f64();
        let cause = if !(0.0..90.0).contains(&mask) {
            format!("`elevation_mask` must be at least 0 and below 90 degrees, not {mask}")
        } else if !(10.0..=86_400.0).contains(&window) {
            format!("`window` must be from 10 seconds to 24 hours long, not {window} seconds")
        } else if self.degree > MAX_DEGREE {
            format!("`degree` must be at most {MAX_DEGREE}, not {}", self.degree)
        } else if !(50.0..=5000.0).contains(&shell) {
            format!("`shell_height_km` must be from 50 to 5000 kilometres, not {shell}")
        } else if self.systems.as_ref().is_some_and(Vec::is_empty) {
            "the list of `systems` is empty".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause))
    }

    /// Drops, and counts in the epoch, the rays of other systems and stations than those chosen.
    /// It is for rays from elsewhere: those from [`Inputs`](crate::Inputs) are filtered already.
    pub fn filter(&self, epoch: &mut Epoch) {
        epoch.rays.retain(|ray| {
            let reason = match &self.stations {
                Some(list) if list.find(&ray.station).is_none() => DropReason::StationNotListed,
                _ if self.region.is_some_and(|region| !region.contains(ray.receiver)) => {
                    DropReason::OutsideRegion
                }
                _ if !self.uses(ray.satellite.system()) => DropReason::SystemNotSelected,
                _ => return true,
            };
            epoch.dropped.add(reason, 1);
            false
        });
    }

    pub(crate) fn uses(&self, system: System) -> bool {
        self.systems.as_ref().is_none_or(|systems| systems.contains(&system))
    }
}
