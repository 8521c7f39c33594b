//! A simulated network like Japan's GEONET.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_geometry::{Earth, Ecef, Geodetic};

const STATIONS: usize = 1300;

/// Stations keep this far apart, in metres, which spreads them about as evenly as GEONET's.
const SPACING: f64 = 13_000.0;

/// 1,300 simulated stations spread over the islands of Japan, named `S0001` to `S1300`. They are
/// the same in every run, and stand where no real station need stand.
pub fn network() -> Vec<(Arc<str>, Ecef)> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1300);
    let mut positions: Vec<Ecef> = Vec::with_capacity(STATIONS);
    while positions.len() < STATIONS {
        let (lat, lon) = (random.random_range(24.0..46.0), random.random_range(122.0..146.0));
        if tectomo_land::is_in_japan(lat, lon) {
            let position = Earth::Wgs84.to_ecef(Geodetic::new(lat, lon, 100.0));
            if positions.iter().all(|&other| (other - position).norm() > SPACING) {
                positions.push(position);
            }
        }
    }
    positions
        .into_iter()
        .zip(1..)
        .map(|(position, number)| (format!("S{number:04}").into(), position))
        .collect()
}
