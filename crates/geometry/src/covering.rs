//! A grid that covers some lines of sight, anywhere on Earth.

use rayon::prelude::*;

use crate::grid::even_edges;
use crate::{Axis, Earth, Geodetic, Grid, Sight};

/// The rows of the built-in regional grids, in degrees: about 18 km.
const FINEST_STEP: f64 = 0.16;

/// Cells are made larger until a layer has no more than this, about twice those of `japan`.
const MOST_COLUMNS: f64 = 40_000.0;

/// Steps are whole multiples of this many degrees, so that edges are round numbers.
const STEP_UNIT: f64 = 0.02;

/// Nearer to a pole than this latitude, cells are no longer widened to stay square.
const HIGHEST_SQUARE_LAT: f64 = 80.0;

impl Grid {
    /// A grid of these layers that holds every sight from its lowest to its highest edge. Its cells
    /// are about 18 km wide, or wider where that would make over 40,000 in a layer. `None` if no
    /// sight reaches the layers.
    pub fn covering(sights: &[Sight], height: &Axis, earth: Earth) -> Option<Self> {
        let crossings = |sight: &Sight| -> Vec<Geodetic> {
            height.edges().iter().filter_map(|km| sight.pierce_point(earth, 1e3 * km)).collect()
        };
        let points: Vec<Geodetic> = sights.par_iter().flat_map_iter(crossings).collect();
        Self::around(&points, height.edges().to_vec(), FINEST_STEP, MOST_COLUMNS)
            .map(|grid| grid.on(earth))
    }

    /// A grid around some points, whose cells are about square: `step` degrees from south to north,
    /// or more if a layer would otherwise have over `most_columns` of them. `None` without points,
    /// or if the heights are no edges.
    fn around(
        points: &[Geodetic],
        height_km: Vec<f64>,
        step: f64,
        most_columns: f64,
    ) -> Option<Self> {
        let lats = points.iter().map(|point| point.lat);
        let (south, north) = (lats.clone().reduce(f64::min)?, lats.reduce(f64::max)?);
        let (west, east) = shortest_arc(points.iter().map(|point| point.lon).collect())?;
        let middle = (0.5 * (south + north)).abs().min(HIGHEST_SQUARE_LAT);
        let widening = middle.to_radians().cos().recip();
        let least_step = ((north - south) * (east - west) / widening / most_columns).sqrt();
        let round_up = |degrees: f64| STEP_UNIT * (degrees / STEP_UNIT - 1e-9).ceil().max(1.0);
        let lat_step = round_up(step.max(least_step));
        let lon_step = round_up(lat_step * widening);

        let mut lat = enclosing_edges(south, north, lat_step);
        lat.iter_mut().for_each(|edge| *edge = edge.clamp(-90.0, 90.0));
        lat.dedup_by(|a, b| (*a - *b).abs() < 1e-6);
        let mut lon = enclosing_edges(west, east, lon_step);
        if lon[lon.len() - 1] - lon[0] > 360.0 - lon_step {
            let cells = (360.0 / lon_step).round();
            lon = even_edges(-180.0, 360.0 / cells, cells as usize);
        }
        Self::new(height_km, lat, lon).ok()
    }
}

/// The western and eastern ends of the shortest arc that holds every longitude. The western is
/// within ±180°.
fn shortest_arc(mut lons: Vec<f64>) -> Option<(f64, f64)> {
    lons.iter_mut().for_each(|lon| *lon = (*lon + 180.0).rem_euclid(360.0) - 180.0);
    lons.sort_unstable_by(f64::total_cmp);
    let around_the_back = (*lons.first()?, *lons.last()?);
    let others = lons.windows(2).map(|pair| (pair[1], pair[0] + 360.0));
    others.chain([around_the_back]).min_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))
}

/// Whole multiples of `step`, with half a cell or more to spare at each end.
fn enclosing_edges(low: f64, high: f64, step: f64) -> Vec<f64> {
    let (first, last) = ((low / step - 0.5).floor(), (high / step + 0.5).ceil());
    even_edges(first * step, step, (last - first) as usize)
}
