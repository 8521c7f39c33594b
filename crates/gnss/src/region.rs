//! The part of the Earth whose stations are used.

use std::fmt;
use std::str::FromStr;

use tectomo_geometry::{Earth, Ecef, Grid};

use crate::tec::EARTH_RADIUS;
use crate::{Error, Result};

/// A box of latitude and longitude, edges included. It parses from
/// `lat=SOUTH:NORTH,lon=WEST:EAST`, and from the four bare numbers that files store and it displays.
///
/// ```
/// use tectomo_gnss::Region;
///
/// let fiji: Region = "lat=-21:-12,lon=176:-178".parse()?; // across the date line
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
            "lat={south}:{north},lon={west}:{east} is not a region: {cause}"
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

    /// Its south and north.
    pub fn lat(&self) -> [f64; 2] {
        [self.south, self.north]
    }

    /// Its west and east. The east is the greater, and so may lie beyond 180°.
    pub fn lon(&self) -> [f64; 2] {
        [self.west, self.east]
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
        let [south, north, west, east] = labelled(text).or_else(|| numbers(text, ',')).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:?} is not a region; write its south, north, west and east as in lat=34:38,lon=137:142"
            ))
        })?;
        Self::new(south, north, west, east)
    }
}

/// South, north, west and east, from `lat=S:N` and `lon=W:E` in either order.
fn labelled(text: &str) -> Option<[f64; 4]> {
    let (first, second) = text.split_once(',')?;
    let range = |labels: &[&str]| {
        [first, second].into_iter().find_map(|part| {
            let (label, range) = part.split_once('=')?;
            numbers(range, ':').filter(|_| labels.contains(&label.trim().to_lowercase().as_str()))
        })
    };
    let [south, north] = range(&["lat", "latitude"])?;
    let [west, east] = range(&["lon", "long", "longitude"])?;
    Some([south, north, west, east])
}

fn numbers<const N: usize>(text: &str, separator: char) -> Option<[f64; N]> {
    let numbers: Option<Vec<f64>> =
        text.split(separator).map(|word| word.trim().parse().ok()).collect();
    numbers?.try_into().ok()
}
