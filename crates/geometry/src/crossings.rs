//! Where a sight crosses the surfaces of each axis.

use crate::grid::SAME_ANGLE;
use crate::sight::{Climb, first_true};
use crate::{Axis, Grid, Sight};

const SHELLS_AT_ONCE: usize = 8;

/// From `distance` on, the sight is in `cell` of this axis.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    pub distance: f64,
    pub cell: Option<u32>,
}

/// The sine and cosine of a surface's angle, and for a cone of latitude how far its apex lies
/// below the Earth's centre.
struct Surface {
    sin: f64,
    cos: f64,
    depth: f64,
}

/// A grid, with what is the same for every ray worked out once.
pub(crate) struct Surfaces<'a> {
    pub grid: &'a Grid,
    cones: Vec<Surface>,
    meridians: Vec<Surface>,
}

/// The stretch of a sight between the grid's lowest and highest shells, or a part of it.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub near: f64,
    pub far: f64,
}

impl<'a> Surfaces<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        let earth = grid.earth();
        let surface = |degrees: &f64| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            Surface {
                sin,
                cos,
                depth: earth.normal_radius(sin) * earth.eccentricity_squared() * sin,
            }
        };
        Self {
            grid,
            cones: grid.lat().edges().iter().map(surface).collect(),
            meridians: grid.lon().edges().iter().map(surface).collect(),
        }
    }

    /// Lists the layers along the whole sight, and returns the stretch that holds them all.
    pub fn shells(&self, sight: &Sight, crossings: &mut Vec<Crossing>) -> Option<Stretch> {
        let (earth, axis) = (self.grid.earth(), self.grid.height());
        let lowest = sight.lowest_if_clear(earth)?;
        let edges_passed =
            |climb: &Climb<'_>| below(axis, climb.height / 1e3)..below(axis, climb.top / 1e3);

        let mut onward = Climb::new(sight, earth, lowest, sight.length);
        let mut above_receiver = edges_passed(&onward).start;
        if lowest > 0.0 {
            let mut back = Climb::new(sight, earth, lowest, 0.0);
            for edge in edges_passed(&back) {
                let [distance] = back.reach([1e3 * axis.edges()[edge]]);
                crossings.push(Crossing { distance, cell: cell_under(axis, edge) });
                above_receiver = edge + 1;
            }
        }
        crossings.push(Crossing { distance: 0.0, cell: cell_under(axis, above_receiver) });
        crossings.reverse();

        let edges = edges_passed(&onward);
        for first in edges.clone().step_by(SHELLS_AT_ONCE) {
            let height = |offset: usize| 1e3 * axis.edges()[(first + offset).min(edges.end - 1)];
            let distances = onward.reach::<SHELLS_AT_ONCE>(std::array::from_fn(height));
            for (edge, distance) in (first..edges.end).zip(distances) {
                crossings.push(Crossing { distance, cell: cell_under(axis, edge + 1) });
            }
        }
        crossings.push(Crossing { distance: sight.length, cell: None });

        let first = crossings.iter().position(|crossing| crossing.cell.is_some())?;
        let last = crossings.iter().rposition(|crossing| crossing.cell.is_some())?;
        Some(Stretch { near: crossings[first].distance, far: crossings[last + 1].distance })
    }

    /// Lists the rows along a stretch whose ends are at latitudes `from` and `to`.
    pub fn cones(
        &self,
        sight: &Sight,
        stretch: Stretch,
        [from, to]: [f64; 2],
        crossings: &mut Vec<Crossing>,
    ) {
        let (earth, axis) = (self.grid.earth(), self.grid.lat());
        let heads_north = |distance| {
            let up = earth.vertical(sight.at(distance)).up;
            sight.direction.z > up.dot(sight.direction) * up.z
        };
        let ends_north = heads_north(stretch.far);
        let (turn, extreme) = if heads_north(stretch.near) == ends_north {
            (stretch.far, to)
        } else {
            let turn = first_true(stretch.near, stretch.far, |distance| {
                heads_north(distance) == ends_north
            });
            (turn, earth.to_geodetic(sight.at(turn)).lat)
        };
        if (extreme - from).abs().max((to - from).abs()) < SAME_ANGLE {
            return crossings
                .push(Crossing { distance: stretch.near, cell: along_face(axis, from) });
        }
        crossings
            .push(Crossing { distance: stretch.near, cell: cell_under(axis, below(axis, from)) });
        let legs = [
            (Stretch { far: turn, ..stretch }, [from, extreme]),
            (Stretch { near: turn, ..stretch }, [extreme, to]),
        ];
        for (leg, [from, to]) in legs {
            let meet = |edge: usize| meet_cone(sight, &self.cones[edge], to > from);
            walk(axis, leg, [from, to], meet, crossings);
        }
    }

    /// Lists the columns along a stretch whose ends are at longitudes `from` and `to`.
    pub fn meridians(
        &self,
        sight: &Sight,
        stretch: Stretch,
        [from, to]: [f64; 2],
        crossings: &mut Vec<Crossing>,
    ) {
        let axis = self.grid.lon();
        let sweep = (to - from + 180.0).rem_euclid(360.0) - 180.0;
        if sweep.abs() < SAME_ANGLE {
            let lon = self.grid.unwrap_lon(from + SAME_ANGLE) - SAME_ANGLE;
            return crossings
                .push(Crossing { distance: stretch.near, cell: along_face(axis, lon) });
        }
        let from = self.grid.unwrap_lon(from);
        crossings
            .push(Crossing { distance: stretch.near, cell: cell_under(axis, below(axis, from)) });
        let (start, heading) = (sight.origin, sight.direction);
        let meet = |edge: usize| {
            let Surface { sin, cos, .. } = self.meridians[edge];
            (start.x * sin - start.y * cos) / (heading.y * cos - heading.x * sin)
        };
        // The sight may leave the 360° in which the edges are counted, and meet them again.
        for from in [from, from - 360.0 * sweep.signum()] {
            walk(axis, stretch, [from, from + sweep], meet, crossings);
        }
    }
}

/// The distance at which a sight crosses a cone of latitude in the given sense.
///
/// The cone is (z + depth)² cos² = (x² + y²) sin², so a t² + 2 b t + c = 0 along the sight. The
/// sense fixes the sign of the derivative a t + b = ±√(b² − a c), and so picks the root.
fn meet_cone(sight: &Sight, &Surface { sin, cos, depth }: &Surface, northward: bool) -> f64 {
    let (p, d) = (sight.origin, sight.direction);
    let (z, sin2, cos2) = (p.z + depth, sin * sin, cos * cos);
    let a = d.z * d.z * cos2 - (d.x * d.x + d.y * d.y) * sin2;
    let b = z * d.z * cos2 - (p.x * d.x + p.y * d.y) * sin2;
    let c = z * z * cos2 - (p.x * p.x + p.y * p.y) * sin2;
    // (b² − a c) / sin², expanded so that nothing cancels near the equator.
    let reduced = cos2 * ((z * d.x - d.z * p.x).powi(2) + (z * d.y - d.z * p.y).powi(2))
        - sin2 * (p.x * d.y - p.y * d.x).powi(2);
    let root = if northward { sin } else { -sin } * reduced.max(0.0).sqrt();
    if root * b <= 0.0 { (root - b) / a } else { -c / (root + b) }
}

/// Lists the edges passed while a coordinate runs steadily from `from` to `to`.
fn walk(
    axis: &Axis,
    stretch: Stretch,
    [from, to]: [f64; 2],
    meet: impl Fn(usize) -> f64,
    crossings: &mut Vec<Crossing>,
) {
    if from == to || from.max(to) < axis.start() || from.min(to) >= axis.end() {
        return;
    }
    let (start, end) = (below(axis, from), below(axis, to));
    let mut distance =
        crossings.last().map_or(stretch.near, |last| last.distance.max(stretch.near));
    let mut pass = |edge: usize, cell| {
        // A grazing crossing is ill-conditioned; `max` and `min` keep the order and discard NaN.
        distance = meet(edge).max(distance).min(stretch.far);
        crossings.push(Crossing { distance, cell });
    };
    (start..end).for_each(|edge| pass(edge, cell_under(axis, edge + 1)));
    (end..start).rev().for_each(|edge| pass(edge, cell_under(axis, edge)));
}

/// The number of edges at or below a value.
fn below(axis: &Axis, value: f64) -> usize {
    axis.edges().partition_point(|&edge| edge <= value)
}

/// The cell whose upper edge is `edge`.
fn cell_under(axis: &Axis, edge: usize) -> Option<u32> {
    (1..=axis.cells()).contains(&edge).then(|| edge as u32 - 1)
}

/// The one cell given to a sight that keeps its angle, so that rounding cannot split or lose it.
fn along_face(axis: &Axis, angle: f64) -> Option<u32> {
    axis.locate(angle + SAME_ANGLE).or(axis.locate(angle - SAME_ANGLE)).map(|cell| cell as u32)
}
