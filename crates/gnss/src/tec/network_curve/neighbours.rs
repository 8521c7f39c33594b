//! Which stations share a background, and how far.

use rayon::prelude::*;
use tectomo_geometry::{Earth, Ecef};

/// The background is linear over about this many metres, the width of a Gaussian weight.
const SHARING_METRES: f64 = 100e3;

/// The same for the waves that are taken off before a point is judged to be an outlier. It is about
/// the width of a patch, and half as much again as GEONET's spacing.
const WAVE_METRES: f64 = 30e3;

/// Weights end at this many widths, where they are 2%.
const REACH: f64 = 2.8;

#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// Tells it from others at the same place.
    pub station: usize,
    pub position: Ecef,
}

pub(super) struct Neighbour {
    pub index: usize,
    /// Its weight in the background, and in the waves.
    pub closeness: f64,
    pub nearness: f64,
    /// Where it is, in units of [`SHARING_METRES`].
    pub east: f64,
    pub north: f64,
}

/// For each entry, those of other stations that are within reach.
pub(super) fn neighbours(places: &[Place]) -> Vec<Vec<Neighbour>> {
    let around = |own: &Place| {
        let [east, north, _] = Earth::Wgs84.to_geodetic(own.position).east_north_up();
        let neighbour = |(index, other): (usize, &Place)| {
            let line = other.position - own.position;
            let closeness =
                bell(line.dot(line), SHARING_METRES).filter(|_| other.station != own.station)?;
            Some(Neighbour {
                index,
                closeness,
                nearness: bell(line.dot(line), WAVE_METRES).unwrap_or(0.0),
                east: line.dot(east) / SHARING_METRES,
                north: line.dot(north) / SHARING_METRES,
            })
        };
        places.iter().enumerate().filter_map(neighbour).collect()
    };
    places.par_iter().map(around).collect()
}

fn bell(squared_distance: f64, width: f64) -> Option<f64> {
    let square = squared_distance / (width * width);
    (square < REACH * REACH).then(|| (-0.5 * square).exp())
}
