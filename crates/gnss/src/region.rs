//! The part of the Earth whose stations are used.

use std::fmt;
use std::str::FromStr;

use tectomo_geometry::{Earth, Ecef, Grid};

use crate::tec::EARTH_RADIUS;
use crate::{Error, Result};

/// A box of latitude and longitude, edges included. It parses from `SOUTH,NORTH,WEST,EAST`.
///
/// ```
/// use tectomo_gnss::Region;
///
/// let fiji: Region = "-21,-12,176,-178".parse()?; // across the date line
/// assert_eq!(fiji, Region::new(-21.0, -12.0, 176.0, 182.0)?);
/// # Ok::<(), tectomo_gnss::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    south: f64,
    north: f64,
    west: f64,
    /// Not less than `west`.
    east: f64,
}

impl Region {
    /// The box from `west` eastward to `east`, in degrees.
    pub fn new(south: f64, north: f64, west: f64, east: f64) -> Result<Self> {
        let cause = if ![south, north].iter().all(|lat| (-90.0..=90.0).contains(lat)) {
            "its latitudes must be from -90 to 90 degrees"
        } else if ![west, east].iter().all(|lon| (-180.0..=360.0).contains(lon)) {
            "its longitudes must be from -180 to 360 degrees"
        } else if south >= north {
            "its south must be less than its north"
        } else if west == east {
            "its west and east are the same"
        } else {
            let east = if east < west { west + (east - west).rem_euclid(360.0) } else { east };
            return Ok(Self { south, north, west, east });
        };
        Err(Error::Invalid(format!(
            "{south},{north},{west},{east} is not a region's south, north, west and east: {cause}"
        )))
    }

    /// A box that holds every station from which a ray above `elevation_mask` degrees can cross a
    /// grid.
    pub fn in_sight_of(grid: &Grid, elevation_mask: f64) -> Self {
        // For the Earth's flattening, and for the difference between its two kinds of latitude.
        const SPARE_DEGREES: f64 = 0.5;
        let mask = elevation_mask.to_radians();
        let shrink = EARTH_RADIUS / (EARTH_RADIUS + 1e3 * grid.height().end().max(0.0));
        // The angle at the Earth's centre from a station to where its lowest ray leaves the top.
        let reach = ((shrink * mask.cos()).acos() - mask).to_degrees() + SPARE_DEGREES;
        let (south, north) = (grid.lat().start(), grid.lat().end());
        let poleward = south.abs().max(north.abs());
        let sideways = match reach.to_radians().sin() / poleward.to_radians().cos() {
            sine @ 0.0..1.0 => sine.asin().to_degrees(),
            _ => 180.0,
        };
        Self {
            south: (south - reach).max(-90.0),
            north: (north + reach).min(90.0),
            west: grid.lon().start() - sideways,
            east: grid.lon().end() + sideways,
        }
    }

    /// Whether a position is within it.
    pub fn contains(&self, position: Ecef) -> bool {
        // A station given exactly on an edge comes back from x, y and z a little to either side.
        const ROUNDING: f64 = 1e-7;
        let place = Earth::Wgs84.to_geodetic(position);
        let eastward = (place.lon - self.west + ROUNDING).rem_euclid(360.0);
        (self.south - ROUNDING..=self.north + ROUNDING).contains(&place.lat)
            && eastward <= self.east - self.west + 2.0 * ROUNDING
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},{}", self.south, self.north, self.west, self.east)
    }
}

impl FromStr for Region {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers: Option<Vec<f64>> =
            text.split(',').map(|word| word.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[south, north, west, east]) => Self::new(south, north, west, east),
            _ => Err(Error::Invalid(format!(
                "{text:?} is not a region; write its south, north, west and east, as in 30,46,128,146"
            ))),
        }
    }
}
