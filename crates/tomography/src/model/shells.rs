//! The ionosphere above and below the grid, as thin shells that reach as far as the rays do.
//!
//! A few shells that all rays cross take the long waves. A short wave shows only along rays that run
//! within its fronts, so each satellite also has a fine shell of its own. What is left for the grid
//! is what all satellites see in the same place.
//!
//! A shell's vertical TEC is a sum of quadratic B-splines on a square lattice, with a smooth prior.

use std::collections::BTreeSet;

use rayon::prelude::*;
use tectomo_geometry::{Earth, Ecef, Grid};
use tectomo_gnss::{Ray, Satellite};

use super::lattice::{self, Lattice};
use super::noise::LEAST_SINE;
use super::part::{Output, Part, STARTING_STRENGTH, Strength};
use super::plane::{self, Place};
use super::sparse::RowWriter;
use super::stripes::Stripes;
use crate::Shell;
use crate::fitted::waves;

/// Where one of the rays meets a shell.
struct Piercing {
    ray: usize,
    point: Ecef,
    /// 1 / cos ζ, held finite for a ray that grazes the shell.
    slant: f64,
}

pub(super) fn around(grid: &Grid, rays: &[Ray]) -> Vec<Part<'static>> {
    let heights = grid.height();
    let within = heights.start() - waves::CLEARANCE_KM..=heights.end() + waves::CLEARANCE_KM;
    let shared = waves::SHARED_HEIGHTS_KM.into_iter().filter(|km| !within.contains(km));
    let satellites: BTreeSet<Satellite> = rays.iter().map(|ray| ray.satellite).collect();
    let own = satellites.into_iter().map(|satellite| (waves::OWN_HEIGHT_KM, Some(satellite)));
    let shells: Vec<Shell> = (shared.map(|km| (km, None)).chain(own))
        .map(|(km, satellite)| Shell::new(km, satellite, STARTING_STRENGTH))
        .collect();
    shells.into_par_iter().map(|shell| part(shell, rays, grid.earth())).collect()
}

fn part(shell: Shell, rays: &[Ray], earth: Earth) -> Part<'static> {
    let seen = (0..rays.len())
        .filter(|&ray| shell.satellite.is_none_or(|only| rays[ray].satellite == only));
    let piercings: Vec<Piercing> =
        seen.filter_map(|ray| Piercing::new(ray, rays, earth, shell.height_km)).collect();
    let mut places =
        plane::project(&piercings.iter().map(|piercing| piercing.point).collect::<Vec<_>>());
    let spacing = if shell.satellite.is_some() {
        let anomalies: Vec<f64> =
            piercings.iter().map(|piercing| rays[piercing.ray].anomaly).collect();
        let stripes = Stripes::of(&places, &anomalies);
        places.iter_mut().for_each(|place| *place = stripes.unstretched(*place));
        waves::OWN_SPACING_KM
    } else {
        waves::SHARED_SPACING_KM
    };
    let shape = into_nodes(&mut places, spacing);
    let mut is_touched = vec![false; shape[0] * shape[1]];
    for (node, _) in places.iter().flat_map(|&place| splines_at(place, shape)) {
        is_touched[node] = true;
    }
    let lattice = Lattice::around(shape, false, is_touched, 0);

    let mut paths = RowWriter::new();
    let mut pending = piercings.iter().zip(places).peekable();
    for ray in 0..rays.len() {
        let mut row = Vec::new();
        if let Some((piercing, place)) = pending.next_if(|(piercing, _)| piercing.ray == ray) {
            let entry =
                |(node, share): (usize, f64)| Some((lattice.place(node)?, share * piercing.slant));
            row.extend(splines_at(place, shape).filter_map(entry));
        }
        paths.push_row(row);
    }
    lattice::part(
        paths.finish(lattice.nodes.len()),
        lattice.smooth_constraints(waves::CORRELATION_SPACINGS),
        Strength::Free(shell.strength),
        Output::Shell(shell),
    )
}

impl Piercing {
    fn new(ray: usize, rays: &[Ray], earth: Earth, km: f64) -> Option<Self> {
        let sight = rays[ray].sight();
        let distance = sight.rises_through(earth, 1e3 * km)?;
        let point = sight.at(distance);
        let [_, _, up] = earth.to_geodetic(point).east_north_up();
        let cosine = up.dot(sight.at(distance + 1.0) - point);
        Some(Self { ray, point, slant: cosine.max(LEAST_SINE).recip() })
    }
}

/// Counts places in nodes from the corner of a lattice that holds them, and returns its shape.
fn into_nodes(places: &mut [Place], spacing: f64) -> [usize; 2] {
    // Room for a spline's reach.
    let border = 2.0;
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
