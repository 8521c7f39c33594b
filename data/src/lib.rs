//! Land and coastlines, derived from Natural Earth and embedded in the program.
//!
//! The scale is 1:10 million around Japan and 1:50 million elsewhere. Angles are in degrees, and
//! any longitude is accepted: 190° is the same meridian as −170°.
//!
//! ```
//! use tectomo_land::{coastlines, is_in_japan, is_land};
//!
//! assert!(is_in_japan(36.10, 140.09)); // Tsukuba
//! assert!(is_land(37.57, 126.98) && !is_in_japan(37.57, 126.98)); // Seoul
//!
//! let new_zealand = coastlines(-47.0..=-34.0, 166.0..=184.0);
//! assert!(new_zealand.iter().flatten().any(|&(lon, _lat)| lon > 180.0)); // Chatham Islands
//! ```

mod area;
mod clip;
mod rings;

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use area::Area;
use rings::Polyline;

static COASTS: LazyLock<Vec<Polyline>> =
    LazyLock::new(|| rings::decode(include_bytes!("../land.bin")));
static LAND: LazyLock<Area> = LazyLock::new(|| Area::enclosed_by(&COASTS));
static JAPAN: LazyLock<Area> =
    LazyLock::new(|| Area::enclosed_by(&rings::decode(include_bytes!("../japan.bin"))));

/// The coastlines within a region, as polylines of `(lon, lat)` cut at its edges.
///
/// Longitudes come back in the range asked for, so a region across the antimeridian is written
/// like `166.0..=184.0`. A range that is empty, or longitudes beyond ±720°, give no lines.
pub fn coastlines(lat: RangeInclusive<f64>, lon: RangeInclusive<f64>) -> Vec<Vec<(f64, f64)>> {
    if lat.is_empty() || lon.is_empty() || *lon.start() < -720.0 || *lon.end() > 720.0 {
        return Vec::new();
    }
    let region = clip::Region { lat, lon };
    COASTS.iter().flat_map(|ring| region.pieces_of(ring)).collect()
}

/// Whether a point is on land. Lakes count as land.
pub fn is_land(lat: f64, lon: f64) -> bool {
    LAND.contains(lat, lon)
}

/// Whether a point is on one of the islands of Japan.
pub fn is_in_japan(lat: f64, lon: f64) -> bool {
    JAPAN.contains(lat, lon)
}
