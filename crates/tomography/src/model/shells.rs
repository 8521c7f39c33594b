//! The ionosphere above and below the grid, as thin shells that reach as far as the rays do.
//!
//! A few shells that all rays cross take the long waves. A short wave shows only along rays that run
//! within its fronts, so each satellite also has a fine shell of its own. What is left for the grid
//! is what all satellites see in the same place.
//!
//! A shell's vertical TEC is a sum of quadratic B-splines on a square lattice, with a smooth prior.
//! The spacings are fitted to simulated waves of 25 to 700 km over GEONET.

use std::collections::BTreeSet;

use rayon::prelude::*;
use tectomo_geometry::{Earth, Ecef, Grid};
use tectomo_gnss::{Ray, Satellite};
use tectomo_solver::Matrix;

use super::grain::Grain;
use super::lattice::Lattice;
use super::plane::{self, Place};
use super::sparse::RowWriter;
use crate::Shell;

/// The heights of the shells that all rays cross, in km. The lowest serves only a grid above it.
const SHARED_HEIGHTS: [f64; 4] = [105.0, 200.0, 260.0, 330.0];
const OWN_HEIGHT: f64 = 300.0;

/// A shell nearer to the grid than this, in km, could not be told from its outermost layer.
const CLEARANCE_KM: f64 = 10.0;

/// A lattice's spacing in km, and its prior's correlation length in nodes.
#[derive(Clone, Copy)]
struct Scale {
    spacing: f64,
    correlation_length: f64,
}

const SHARED_SCALE: Scale = Scale { spacing: 40.0, correlation_length: 2.0 };
const OWN_SCALE: Scale = Scale { spacing: 16.0, correlation_length: 1.5 };

/// The nodes kept around those that rays touch.
const MARGIN: usize = 1;

/// The least cosine of a zenith angle. At the horizon a shell would weigh without limit.
const LEAST_COSINE: f64 = 0.1;

/// To start with, a shell's strength is this share of the anomalies' root mean square.
const STARTING_SHARE: f64 = 0.5;
const WEAKEST_START: f64 = 0.003;

pub(super) struct ShellBasis {
    /// With the strength that a search starts from.
    pub shell: Shell,
    /// What each ray takes from each unknown.
    pub paths: Matrix,
    /// R at a strength of 1.
    pub constraints: Matrix,
}

/// Where one of the rays meets a shell.
struct Piercing {
    ray: usize,
    point: Ecef,
    /// 1 / cos ζ.
    slant: f64,
}

pub(super) fn around(grid: &Grid, rays: &[Ray]) -> Vec<ShellBasis> {
    let power: f64 = rays.iter().map(|ray| ray.anomaly * ray.anomaly).sum();
    let strength = (STARTING_SHARE * (power / rays.len() as f64).sqrt()).max(WEAKEST_START);
    let within = grid.height().start() - CLEARANCE_KM..=grid.height().end() + CLEARANCE_KM;
    let shared = SHARED_HEIGHTS.into_iter().filter(|km| !within.contains(km));
    let satellites: BTreeSet<Satellite> = rays.iter().map(|ray| ray.satellite).collect();
    let own =
        satellites.into_iter().map(|satellite| Shell::new(OWN_HEIGHT, Some(satellite), strength));
    let shells: Vec<Shell> = shared.map(|km| Shell::new(km, None, strength)).chain(own).collect();
    shells.into_par_iter().map(|shell| ShellBasis::new(shell, rays, grid.earth())).collect()
}

impl ShellBasis {
    fn new(shell: Shell, rays: &[Ray], earth: Earth) -> Self {
        let seen = (0..rays.len())
            .filter(|&ray| shell.satellite.is_none_or(|only| rays[ray].satellite == only));
        let piercings: Vec<Piercing> =
            seen.filter_map(|ray| Piercing::new(ray, rays, earth, shell.height_km)).collect();
        let mut places =
            plane::project(&piercings.iter().map(|piercing| piercing.point).collect::<Vec<_>>());
        let mut scale = SHARED_SCALE;
        if shell.satellite.is_some() {
            let anomalies: Vec<f64> =
                piercings.iter().map(|piercing| rays[piercing.ray].anomaly).collect();
            let grain = Grain::of(&places, &anomalies);
            places.iter_mut().for_each(|place| *place = grain.unstretched(*place));
            scale = OWN_SCALE;
        }
        let shape = into_nodes(&mut places, scale.spacing);
        let mut is_touched = vec![false; shape[0] * shape[1]];
        for (node, _) in places.iter().flat_map(|&place| splines_at(place, shape)) {
            is_touched[node] = true;
        }
        let lattice = Lattice::around(shape, false, is_touched, MARGIN);

        let mut paths = RowWriter::new();
        let mut pending = piercings.iter().zip(places).peekable();
        for ray in 0..rays.len() {
            let mut row = Vec::new();
            if let Some((piercing, place)) = pending.next_if(|(piercing, _)| piercing.ray == ray) {
                let entry = |(node, share): (usize, f64)| {
                    Some((lattice.place(node)?, share * piercing.slant))
                };
                row.extend(splines_at(place, shape).filter_map(entry));
            }
            paths.push_row(row);
        }
        Self {
            shell,
            paths: paths.finish(lattice.nodes.len()),
            constraints: lattice.smooth_constraints(scale.correlation_length),
        }
    }
}

impl Piercing {
    fn new(ray: usize, rays: &[Ray], earth: Earth, km: f64) -> Option<Self> {
        let sight = rays[ray].sight();
        let distance = sight.rises_through(earth, 1e3 * km)?;
        let point = sight.at(distance);
        let [_, _, up] = earth.to_geodetic(point).east_north_up();
        let cosine = up.dot(sight.at(distance + 1.0) - point);
        Some(Self { ray, point, slant: cosine.max(LEAST_COSINE).recip() })
    }
}

/// Counts places in nodes from the corner of a lattice that holds them, and returns its shape.
fn into_nodes(places: &mut [Place], spacing: f64) -> [usize; 2] {
    // Room for a spline's reach, and the margin.
    let border = (2 + MARGIN) as f64;
    [0, 1].map(|axis| {
        let least = places.iter().map(|place| place[axis]).fold(f64::INFINITY, f64::min);
        let corner = (least / spacing).floor() - border;
        places.iter_mut().for_each(|place| place[axis] = place[axis] / spacing - corner);
        (places.iter().map(|place| place[axis]).fold(0.0, f64::max) + border) as usize + 1
    })
}

/// The nine nodes whose splines reach a place, ascending, and the value of each there.
fn splines_at(place: Place, shape: [usize; 2]) -> impl Iterator<Item = (usize, f64)> {
    let [rows, columns] = place.map(|along| {
        let (nearest, t) = (along.round() as usize, along - along.round());
        [
            (nearest - 1, 0.5 * (0.5 - t).powi(2)),
            (nearest, 0.75 - t * t),
            (nearest + 1, 0.5 * (0.5 + t).powi(2)),
        ]
    });
    rows.into_iter()
        .flat_map(move |(row, a)| columns.map(|(column, b)| (row * shape[1] + column, a * b)))
}
