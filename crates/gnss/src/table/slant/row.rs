//! One row of any table of slant TEC.

use tectomo_geometry::Ecef;

use crate::{Satellite, UtcTime};

pub(crate) struct SlantRow<'a> {
    pub time: UtcTime,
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
