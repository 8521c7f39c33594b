//! One row of any table of slant TEC.

use tectomo_geometry::Ecef;

use crate::table::rays::check_ends;
use crate::{Satellite, TimeScale};

/// Whose layout a table has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Plain,
    Madrigal,
    Gopi,
    TecSuite,
}

impl Format {
    /// The two programs copy the clock of the RINEX that they read.
    pub fn usual_scale(self) -> TimeScale {
        match self {
            Self::Plain | Self::Madrigal => TimeScale::Utc,
            Self::Gopi | Self::TecSuite => TimeScale::Gps,
        }
    }
}

pub(crate) struct SlantRow<'a> {
    pub format: Format,
    /// What the table's clock reads, in nanoseconds since 1970.
    pub reading: i64,
    pub station: &'a str,
    /// `None` is one of no known system.
    pub satellite: Option<Satellite>,
    /// In TECU; `None` if it is marked as missing.
    pub stec: Option<f64>,
    /// Stands for the name of its arc.
    pub arc: Option<u32>,
    pub sigma: Option<f64>,
    pub receiver: Option<Ecef>,
    pub toward: Option<Toward>,
    pub simulated: bool,
}

/// Where a row says that its satellite is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Toward {
    Position(Ecef),
    /// In degrees.
    Angles {
        elevation: f64,
        azimuth: f64,
    },
}

impl Toward {
    pub fn from_position(transmitter: Ecef, receiver: Option<Ecef>) -> Result<Self, String> {
        let on_the_ground = Ecef::new(6.4e6, 0.0, 0.0);
        check_ends(receiver.unwrap_or(on_the_ground), transmitter)?;
        Ok(Self::Position(transmitter))
    }

    pub fn from_angles(elevation: f64, azimuth: f64) -> Result<Self, String> {
        if elevation.abs() > 90.0 {
            Err(format!(
                "elevation {elevation} is not between -90 and 90 degrees; is it the azimuth?"
            ))
        } else if azimuth.abs() > 360.0 {
            Err(format!("azimuth {azimuth} is not between -360 and 360 degrees"))
        } else {
            Ok(Self::Angles { elevation, azimuth })
        }
    }
}
