//! Point-in-polygon tests by counting the edges between a point and the North Pole.
//!
//! The pole is at sea, and a meridian needs no special case at the antimeridian or in Antarctica.

use crate::rings::Polyline;

const STRIPS_PER_DEGREE: f64 = 8.0;
const STRIPS: i64 = 360 * STRIPS_PER_DEGREE as i64;

/// Edges sorted into strips of longitude, so that a test meets a few dozen of them.
pub(crate) struct Area {
    strips: Vec<Vec<Edge>>,
}

struct Edge {
    west: (f64, f64),
    east: (f64, f64),
}

impl Area {
    pub(crate) fn enclosed_by(rings: &[Polyline]) -> Self {
        let mut strips: Vec<Vec<Edge>> = (0..STRIPS).map(|_| Vec::new()).collect();
        for pair in rings.iter().flat_map(|ring| ring.windows(2)) {
            let (west, east) =
                if pair[0].0 < pair[1].0 { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
            for strip in strip_of(west.0)..=strip_of(east.0) {
                let turns = strip.div_euclid(STRIPS) as f64;
                // Rounding to the data's own step lets Antarctica's two ends meet exactly.
                let wrap = |(lon, lat): (f64, f64)| {
                    (((lon - 360.0 * turns) * 1000.0).round() / 1000.0, lat)
                };
                let edge = Edge { west: wrap(west), east: wrap(east) };
                strips[strip.rem_euclid(STRIPS) as usize].push(edge);
            }
        }
        Self { strips }
    }

    pub(crate) fn contains(&self, lat: f64, lon: f64) -> bool {
        // The remainder of a tiny negative longitude rounds up to 360.
        let lon = lon.rem_euclid(360.0) % 360.0;
        let edges = &self.strips[strip_of(lon) as usize];
        edges.iter().filter(|edge| edge.passes_north_of(lat, lon)).count() % 2 == 1
    }
}

impl Edge {
    fn passes_north_of(&self, lat: f64, lon: f64) -> bool {
        let Self { west, east } = self;
        (west.0..east.0).contains(&lon)
            && west.1 + (lon - west.0) / (east.0 - west.0) * (east.1 - west.1) > lat
    }
}

fn strip_of(lon: f64) -> i64 {
    (lon * STRIPS_PER_DEGREE).floor() as i64
}
