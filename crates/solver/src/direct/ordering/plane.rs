//! The best separator that is a plane of cells plus the observations that cross it.
//!
//! Oblique planes matter: under a seven-point stencil the cells with i + j + k = c separate as well
//! as those with i = c, and are √3 times sparser for their area.

use super::graph::{Graph, Load, Side, badness};
use crate::vector::vectorised;

const PLANES: usize = 16;

/// The layer, row and column components of each plane's normal. None exceeds 1, so neighbouring
/// cells are at most one level apart.
const NORMALS: [[f32; PLANES]; 3] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, -1.0, -1.0, -1.0, -1.0, 1.0, 1.0, 1.0],
    [0.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 0.5, 0.5, -0.5],
    [0.0, 0.0, 1.0, 1.0, -1.0, 0.0, 1.0, 1.0, -1.0, 0.0, 1.0, 1.0, -1.0, 0.5, -0.5, 0.5],
];

/// A node's level along each normal.
type Levels = [i32; PLANES];

/// The first nodes of `graph` are the cells at `positions`. `None` if no plane has nodes on both sides.
pub(super) fn best_cut(graph: &Graph, positions: &[[f32; 3]], loads: &[Load]) -> Option<Vec<Side>> {
    let (levels, (plane, level)) = vectorised(
        #[inline(always)]
        || {
            let (levels, top) = levels(positions);
            best_level(graph, &levels, top, loads).map(|best| (levels, best))
        },
    )?;

    let cells = positions.len();
    let is_low =
        |node: &u32| levels.get(*node as usize).is_some_and(|levels| levels[plane] < level);
    let mut sides = Vec::with_capacity(graph.nodes());
    sides.extend((0..cells as u32).map(|cell| {
        if is_low(&cell) {
            Side::Low
        } else if graph.around(cell as usize).iter().any(is_low) {
            Side::Separator
        } else {
            Side::High
        }
    }));
    for observation in cells..graph.nodes() {
        let sees =
            |side| graph.around(observation).iter().any(|&cell| sides[cell as usize] == side);
        sides.push(match (sees(Side::Low), sees(Side::High)) {
            (true, true) => Side::Separator,
            (false, true) => Side::High,
            _ => Side::Low,
        });
    }
    [Side::Low, Side::High].iter().all(|side| sides[..cells].contains(side)).then_some(sides)
}

/// Each cell's levels, counted from 0, and the highest of them all.
#[inline(always)]
fn levels(positions: &[[f32; 3]]) -> (Vec<Levels>, usize) {
    let along = |[k, j, i]: [f32; 3], plane: usize| {
        NORMALS[0][plane] * k + NORMALS[1][plane] * j + NORMALS[2][plane] * i
    };
    let mut least = [f32::INFINITY; PLANES];
    for &position in positions {
        for (plane, least) in least.iter_mut().enumerate() {
            let value = along(position, plane);
            *least = if value < *least { value } else { *least };
        }
    }
    let (mut levels, mut top) = (vec![[0; PLANES]; positions.len()], [0; PLANES]);
    for (levels, &position) in levels.iter_mut().zip(positions) {
        for plane in 0..PLANES {
            // Adding 2²³ leaves the nearest integer in the low bits, and vectorises where a cast does not.
            let rounded = along(position, plane) - least[plane] - 0.25 + 8_388_609.0;
            levels[plane] = (rounded.to_bits() & 0x7f_ffff) as i32 - 1;
            top[plane] = top[plane].max(levels[plane]);
        }
    }
    (levels, top.into_iter().max().unwrap_or(0) as usize)
}

/// Counts, for every plane at every level at once, the nodes that would fall on each side.
#[inline(always)]
fn best_level(
    graph: &Graph,
    levels: &[Levels],
    top: usize,
    loads: &[Load],
) -> Option<(usize, i32)> {
    // A node is high for cuts up to some level, then in the separator, then low.
    let (mut last_high, mut last_not_low) =
        (vec![[Load::default(); PLANES]; top + 1], vec![[Load::default(); PLANES]; top + 1]);
    let mut total = Load::default();
    let mut count = |high_up_to: &Levels, not_low_up_to: &Levels, load: Load| {
        total += load;
        for plane in 0..PLANES {
            last_high[high_up_to[plane] as usize][plane] += load;
            last_not_low[not_low_up_to[plane] as usize][plane] += load;
        }
    };
    // A cell is high while no neighbour is low.
    let mut lowest_around = Vec::with_capacity(levels.len());
    for (cell, own) in levels.iter().enumerate() {
        let mut lowest = *own;
        for other in graph.around(cell).iter().map_while(|&other| levels.get(other as usize)) {
            lowest = std::array::from_fn(
                #[inline(always)]
                |plane| lowest[plane].min(other[plane]),
            );
        }
        lowest_around.push(lowest);
    }
    for ((lowest, own), &load) in lowest_around.iter().zip(levels).zip(loads) {
        count(lowest, own, load);
    }
    // An observation is in the separator while it sees both a low and a high cell.
    for node in (levels.len()..graph.nodes()).filter(|&node| !graph.around(node).is_empty()) {
        let (mut low, mut high) = ([i32::MAX; PLANES], [0; PLANES]);
        for &cell in graph.around(node) {
            let (own, around) = (&levels[cell as usize], &lowest_around[cell as usize]);
            (0..PLANES).for_each(|plane| low[plane] = low[plane].min(own[plane]));
            (0..PLANES).for_each(|plane| high[plane] = high[plane].max(around[plane]));
        }
        (0..PLANES).for_each(|plane| high[plane] = high[plane].max(low[plane]));
        count(&low, &high, loads[node]);
    }

    let (mut best, mut least) = (None, f32::INFINITY);
    let (mut low, mut not_high) = ([Load::default(); PLANES], [Load::default(); PLANES]);
    for level in 1..=top {
        let mut values = [0.0; PLANES];
        for plane in 0..PLANES {
            low[plane] += last_not_low[level - 1][plane];
            not_high[plane] += last_high[level - 1][plane];
            values[plane] =
                badness([low[plane], total - not_high[plane], not_high[plane] - low[plane]]);
        }
        for (plane, value) in values.into_iter().enumerate() {
            if value < least {
                (best, least) = (Some((plane, level as i32)), value);
            }
        }
    }
    best
}
