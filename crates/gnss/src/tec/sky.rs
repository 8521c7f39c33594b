//! Where satellites stand, for a whole network and above one station.

use rayon::prelude::*;
use tectomo_geometry::{Earth, Ecef};

use crate::time::GpsTime;
use crate::{MissingOrbit, Orbits, Satellite, System};

/// The radius of the Earth under the shell, in metres.
pub(crate) const EARTH_RADIUS: f64 = 6_378_000.0;

/// Each satellite's position at each epoch, computed once for all stations.
#[derive(Default)]
pub(crate) struct Sky {
    /// By satellite index, then epoch; empty for a satellite without orbits.
    positions: Vec<Vec<Result<Ecef, MissingOrbit>>>,
}

impl Sky {
    pub fn new(orbits: &Orbits, times: &[GpsTime]) -> Self {
        let satellites: Vec<Satellite> = orbits.satellites().collect();
        let path =
            |&satellite| times.iter().map(|&time| orbits.position_at(satellite, time)).collect();
        let paths: Vec<Vec<_>> = satellites.par_iter().map(path).collect();
        let mut positions = vec![Vec::new(); Satellite::COUNT];
        for (satellite, path) in satellites.into_iter().zip(paths) {
            positions[satellite.index()] = path;
        }
        Self { positions }
    }

    #[inline]
    pub fn position(&self, satellite: Satellite, epoch: usize) -> Result<Ecef, MissingOrbit> {
        *self.positions[satellite.index()].get(epoch).unwrap_or(&Err(MissingOrbit::NoRecord))
    }
}

/// A station's position and its local axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Horizon {
    pub position: Ecef,
    east_north_up: [Ecef; 3],
}

impl Horizon {
    pub fn new(position: Ecef) -> Self {
        Self { position, east_north_up: Earth::Wgs84.to_geodetic(position).east_north_up() }
    }

    #[inline]
    pub fn sin_elevation(&self, target: Ecef) -> f64 {
        let sight = target - self.position;
        (sight.dot(self.east_north_up[2]) / sight.norm()).clamp(-1.0, 1.0)
    }

    /// In degrees.
    pub fn elevation_and_azimuth(&self, target: Ecef) -> (f64, f64) {
        let [east, north, _] = self.east_north_up.map(|axis| axis.dot(target - self.position));
        let azimuth = east.atan2(north).to_degrees();
        let elevation = self.sin_elevation(target).asin().to_degrees();
        (elevation, if azimuth < 0.0 { azimuth + 360.0 } else { azimuth })
    }

    /// The unit vector at an elevation and azimuth in degrees.
    pub fn direction(&self, elevation: f64, azimuth: f64) -> Ecef {
        let (rise, run) = elevation.to_radians().sin_cos();
        let (sin, cos) = azimuth.to_radians().sin_cos();
        let [east, north, up] = self.east_north_up;
        east * (run * sin) + north * (run * cos) + up * rise
    }

    /// Where a satellite in that direction is, if it flies at its system's usual height. Only the
    /// direction bears on a ray's path through the ionosphere.
    pub fn satellite_toward(&self, direction: Ecef, system: System) -> Ecef {
        let radius: f64 = match system {
            System::Gps => 26_560e3,
            System::Glonass => 25_510e3,
            System::Galileo => 29_600e3,
            System::BeiDou => 27_900e3,
            System::Qzss | System::Navic | System::Sbas => 42_160e3,
        };
        let along = self.position.dot(direction);
        let room = radius * radius - self.position.dot(self.position);
        self.position + direction * ((along * along + room).sqrt() - along)
    }

    /// 1 / cos ζ, where sin ζ = R / (R + h) · cos(elevation) at a shell h metres up.
    #[inline]
    pub fn obliquity(sin_elevation: f64, shell_height: f64) -> f64 {
        let ratio = EARTH_RADIUS / (EARTH_RADIUS + shell_height);
        1.0 / (1.0 - ratio * ratio * (1.0 - sin_elevation * sin_elevation)).sqrt()
    }
}
