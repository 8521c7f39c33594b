//! Simulated constellations, and the lines of sight to them.

use std::f64::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;
use tectomo_geometry::{Earth, Ecef};
use tectomo_gnss::{Epoch, Ray, Satellite, System, UtcTime};

/// m³/s².
const GRAVITATIONAL_PARAMETER: f64 = 3.986_004_418e14;
/// Radians a second.
const EARTH_ROTATION: f64 = 7.292_115e-5;

/// A table keeps positions to millimetres, and satellites are thousands of km apart.
const SAME_PLACE_METRES: f64 = 100.0;

/// Circular orbits in evenly spaced planes.
struct Shell {
    system: System,
    planes: u8,
    per_plane: u8,
    radius: f64,
    inclination: f64,
    /// How far each plane's satellites lead the last plane's, in turns.
    stagger: f64,
    /// The first plane's ascending node at the Unix epoch, in degrees east.
    node: f64,
}

const fn shell(
    system: System,
    [planes, per_plane]: [u8; 2],
    radius: f64,
    inclination: f64,
    stagger: f64,
    node: f64,
) -> Shell {
    Shell { system, planes, per_plane, radius, inclination, stagger, node }
}

const SHELLS: [Shell; 5] = [
    shell(System::Gps, [6, 5], 26_560e3, 55.0, 1.0 / 30.0, 0.0),
    shell(System::Glonass, [3, 8], 25_510e3, 64.8, 1.0 / 24.0, 20.0),
    shell(System::Galileo, [3, 8], 29_600e3, 56.0, 1.0 / 24.0, 50.0),
    shell(System::BeiDou, [3, 8], 27_906e3, 55.0, 1.0 / 24.0, 85.0),
    // Geosynchronous, with one figure-of-eight ground track over Japan.
    shell(System::Qzss, [3, 1], 42_164_172.9, 41.0, -1.0 / 3.0, 139.0),
];

/// The positions of simulated satellites, on circular orbits with each system's real radius and
/// inclination. They are not where the real satellites of those names were.
pub fn constellation(systems: &[System], time: UtcTime) -> Vec<(Satellite, Ecef)> {
    let seconds = time.unix_seconds();
    let mut satellites = Vec::new();
    for shell in SHELLS.iter().filter(|shell| systems.contains(&shell.system)) {
        let geosynchronous = shell.system == System::Qzss;
        let rate = if geosynchronous {
            EARTH_ROTATION
        } else {
            (GRAVITATIONAL_PARAMETER / shell.radius.powi(3)).sqrt()
        };
        let (sin_tilt, cos_tilt) = shell.inclination.to_radians().sin_cos();
        for index in 0..shell.planes * shell.per_plane {
            let (plane, slot) =
                (f64::from(index / shell.per_plane), f64::from(index % shell.per_plane));
            let node = shell.node.to_radians() + TAU * plane / f64::from(shell.planes)
                - EARTH_ROTATION * seconds;
            let along =
                TAU * (slot / f64::from(shell.per_plane) + shell.stagger * plane) + rate * seconds;
            let ((sin_node, cos_node), (sin, cos)) = (node.sin_cos(), along.sin_cos());
            let direction = Ecef::new(
                cos * cos_node - sin * cos_tilt * sin_node,
                cos * sin_node + sin * cos_tilt * cos_node,
                sin * sin_tilt,
            );
            satellites.extend(
                Satellite::new(shell.system, index + 1)
                    .map(|name| (name, direction * shell.radius)),
            );
        }
    }
    satellites
}

/// A ray of zero anomaly from each station to each satellite that stands above `mask` degrees.
pub fn lines_of_sight(
    stations: &[(Arc<str>, Ecef)],
    satellites: &[(Satellite, Ecef)],
    time: UtcTime,
    mask: f64,
) -> Epoch {
    let least_sine = mask.to_radians().sin();
    let rays = stations.par_iter().flat_map_iter(|(station, receiver)| {
        let [_, _, up] = Earth::Wgs84.to_geodetic(*receiver).east_north_up();
        let is_visible = move |(_, position): &&(Satellite, Ecef)| {
            let line = *position - *receiver;
            line.dot(up) >= least_sine * line.norm()
        };
        satellites.iter().filter(is_visible).map(|&(satellite, position)| {
            Ray::new(station.clone(), satellite, *receiver, position, 0.0)
        })
    });
    Epoch::new(time, rays.collect())
}

/// The positions at `times` of a satellite that is at `position` at `time`. Unless it is one of the
/// simulated constellation, it is put on a circular orbit at its system's inclination, northbound if
/// its number is even.
pub(super) fn track_through(
    satellite: Satellite,
    position: Ecef,
    time: UtcTime,
    times: &[UtcTime],
) -> Vec<Ecef> {
    let simulated = |time: UtcTime| {
        let all = constellation(&[satellite.system()], time);
        all.into_iter().find(|(name, _)| *name == satellite).map(|(_, position)| position)
    };
    if simulated(time).is_some_and(|there| (there - position).norm() < SAME_PLACE_METRES) {
        return times.iter().filter_map(|&time| simulated(time)).collect();
    }
    let shell = SHELLS.iter().find(|shell| shell.system == satellite.system());
    let inclination = shell.map_or(0.0, |shell| shell.inclination).to_radians();
    let place = Earth::Sphere.to_geodetic(position);
    let [east, north, _] = place.east_north_up();
    // Clairaut's relation gives the heading.
    let eastward = (inclination.cos() / place.lat.to_radians().cos()).min(1.0);
    let northward = (1.0 - eastward * eastward).sqrt()
        * if satellite.number().is_multiple_of(2) { 1.0 } else { -1.0 };
    let ahead = (east * eastward + north * northward) * position.norm();
    let rate = (GRAVITATIONAL_PARAMETER / position.norm().powi(3)).sqrt();
    let at = |later: &UtcTime| {
        let seconds = later.seconds_since(time);
        let inertial = position * (rate * seconds).cos() + ahead * (rate * seconds).sin();
        let (sin, cos) = (EARTH_ROTATION * seconds).sin_cos();
        Ecef::new(
            cos * inertial.x + sin * inertial.y,
            cos * inertial.y - sin * inertial.x,
            inertial.z,
        )
    };
    times.iter().map(at).collect()
}
