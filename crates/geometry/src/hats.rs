//! Sights through a field that is linear between the centres of the cells.

use rayon::prelude::*;

use crate::crossings::Surfaces;
use crate::trace::{Rows, Tracer};
use crate::{Axis, Grid, PathMatrix, Sight};

/// Gauss's two points, as shares of a piece. Along a straight piece a trilinear field is a cubic,
/// which they integrate exactly.
const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

const SIGHTS_PER_TASK: usize = 256;

impl Grid {
    /// As [`trace`](Self::trace), for a field that has each cell's value at its centre and is linear
    /// in height, latitude and longitude between centres. From the outermost centres to the grid's
    /// edges it is constant, so each row sums to the sight's length within the grid.
    pub fn trace_linear(&self, sights: &[Sight]) -> PathMatrix {
        let hats = Hats::new(self);
        let surfaces = Surfaces::new(&hats.between_centres);
        let trace = |sights: &[Sight]| {
            let mut tracer = Tracer::default();
            tracer.trace(&surfaces, sights, |sight, piece, [near, far], entries| {
                hats.integrate(sight, piece, [near, far], entries);
            });
            tracer.rows
        };
        let parts: Vec<Rows> = sights.par_chunks(SIGHTS_PER_TASK).map(trace).collect();
        let mut matrix = Rows::empty();
        parts.into_iter().for_each(|mut part| matrix.take(&mut part, sights.len()));
        matrix.into_matrix(self.cells())
    }
}

struct Hats<'a> {
    grid: &'a Grid,
    /// The grid whose edges are the centres, and the outer edges. The field is trilinear in its cells.
    between_centres: Grid,
    centres: [Vec<f64>; 3],
}

impl<'a> Hats<'a> {
    fn new(grid: &'a Grid) -> Self {
        let axes = [grid.height(), grid.lat(), grid.lon()];
        let through_centres = |axis: &Axis| {
            Axis::unchecked([&[axis.start()], &axis.centres()[..], &[axis.end()]].concat())
        };
        Self {
            grid,
            between_centres: Grid::unchecked(grid.earth(), axes.map(through_centres)),
            centres: axes.map(Axis::centres),
        }
    }

    /// Adds the metres that a piece of a sight, within one cell between centres, gives to each hat.
    fn integrate(
        &self,
        sight: &Sight,
        piece: [usize; 3],
        [near, far]: [f64; 2],
        entries: &mut Vec<(u32, f64)>,
    ) {
        for share in GAUSS_POINTS {
            let point = self.grid.earth().to_geodetic(sight.at(near + share * (far - near)));
            // Counted from the piece's own side of the seam, whatever the rounding.
            let west = self.between_centres.lon().edges()[piece[2]];
            let lon = west + (point.lon - west + 90.0).rem_euclid(360.0) - 90.0;
            let layers = neighbours(&self.centres[0], piece[0], point.height / 1e3, false);
            let rows = neighbours(&self.centres[1], piece[1], point.lat, false);
            let columns = neighbours(&self.centres[2], piece[2], lon, self.grid.circles_earth());
            for (layer, up) in layers {
                for (row, north) in rows {
                    for (column, east) in columns {
                        let metres = 0.5 * (far - near) * up * north * east;
                        if metres > 0.0 {
                            entries.push((self.grid.cell([layer, row, column]) as u32, metres));
                        }
                    }
                }
            }
        }
    }
}

/// The two centres around a value in the gap before centre `gap`, and the share of each.
fn neighbours(centres: &[f64], gap: usize, value: f64, wraps: bool) -> [(usize, f64); 2] {
    let last = centres.len() - 1;
    let (before, after, ends) = match gap {
        0 if wraps => (last, 0, [centres[last] - 360.0, centres[0]]),
        0 => return [(0, 1.0), (0, 0.0)],
        _ if gap <= last => (gap - 1, gap, [centres[gap - 1], centres[gap]]),
        _ if wraps => (last, 0, [centres[last], centres[0] + 360.0]),
        _ => return [(last, 1.0), (last, 0.0)],
    };
    let share = ((value - ends[0]) / (ends[1] - ends[0])).clamp(0.0, 1.0);
    [(before, 1.0 - share), (after, share)]
}
