//! What the readers hand on: rays and slant TEC, an epoch at a time.

use std::sync::Arc;

use tectomo_geometry::{Earth, Ecef, Sight};

use crate::{Dropped, Satellite, UtcTime};

/// One line of sight, and the anomaly along it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ray {
    /// The station's ID.
    pub station: Arc<str>,
    /// The satellite.
    pub satellite: Satellite,
    /// Where the station is.
    pub receiver: Ecef,
    /// Where the satellite is.
    pub transmitter: Ecef,
    /// Slant TEC less its reference curve, in TECU.
    pub anomaly: f64,
    /// The standard error of `anomaly`, in TECU, where a table gives one.
    pub sigma: Option<f64>,
    /// The number of the unbroken arc, as in [`SlantTec::arc`].
    pub arc: Option<u32>,
    /// Slant TEC in TECU, up to one constant for each arc.
    pub stec: Option<f64>,
    /// Degrees above the station's horizon.
    pub elevation: Option<f64>,
    /// Degrees clockwise from north.
    pub azimuth: Option<f64>,
}

impl Ray {
    /// A ray with none of the optional values.
    pub fn new(
        station: impl Into<Arc<str>>,
        satellite: Satellite,
        receiver: Ecef,
        transmitter: Ecef,
        anomaly: f64,
    ) -> Self {
        Self {
            station: station.into(),
            satellite,
            receiver,
            transmitter,
            anomaly,
            sigma: None,
            arc: None,
            stec: None,
            elevation: None,
            azimuth: None,
        }
    }

    /// The line from its receiver to its transmitter.
    pub fn sight(&self) -> Sight {
        Sight::new(self.receiver, self.transmitter)
    }

    /// The sine of its elevation over the WGS84 ellipsoid, from its two ends.
    pub fn sin_elevation(&self) -> f64 {
        let line = self.transmitter - self.receiver;
        let [_, _, up] = Earth::Wgs84.to_geodetic(self.receiver).east_north_up();
        line.dot(up) / line.norm()
    }
}

/// The rays of one instant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Epoch {
    /// When they were observed.
    pub time: UtcTime,
    /// Those from RINEX by station and satellite, then those from tables in the order written.
    pub rays: Vec<Ray>,
    /// The observations of this instant that gave no ray.
    pub dropped: Dropped,
}

impl Epoch {
    /// An epoch from which nothing was dropped.
    pub fn new(time: UtcTime, rays: Vec<Ray>) -> Self {
        Self { time, rays, dropped: Dropped::default() }
    }
}

/// One value of slant TEC, neither masked nor fitted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlantTec {
    /// The station's ID.
    pub station: Arc<str>,
    /// The satellite.
    pub satellite: Satellite,
    /// The number of the unbroken arc. The arcs of a station and satellite count from 1 at the
    /// first time of a stream, so numbers are comparable within one stream only.
    pub arc: u32,
    /// Slant TEC in TECU, up to one constant for each arc.
    pub stec: f64,
    /// When it was observed: its epoch's time, unless the station samples off the network's epochs.
    pub time: UtcTime,
}

/// The slant TEC of one instant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlantTecEpoch {
    /// When it was observed.
    pub time: UtcTime,
    /// By station and satellite.
    pub values: Vec<SlantTec>,
    /// The observations of this instant that gave no value.
    pub dropped: Dropped,
}
