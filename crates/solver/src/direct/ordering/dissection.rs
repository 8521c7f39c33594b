//! Nested dissection of a box of cells and the observations that cross it (George, 1973).

use super::graph::{Graph, Load, Side};
use super::{plane, refinement};

/// A part with no more cells than this ends up as one supernode, in any order.
const LEAF_CELLS: usize = 24;

/// Smaller parts gain too little from refining their separator.
const REFINED_NODES: usize = 600;

/// A cut is balanced by the work that it leaves. An observation counts for this many cells, and the
/// border for this many times all of the part. Both are fitted to GEONET's rays on the built-in
/// grids, where they save a tenth to a quarter of the operations; half or twice does about as well.
const OBSERVATION_WEIGHT: f32 = 12.0;
const BORDER_WEIGHT: f32 = 2.0;

const PARALLEL_NODES: usize = 2000;

/// A subgraph. Its first nodes are cells, and the rest observations.
struct Part {
    graph: Graph,
    /// Each node's row in the matrix.
    rows: Vec<u32>,
    /// Each cell's layer, row and column.
    positions: Vec<[f32; 3]>,
    /// Each node's share in the earlier separators that border the part. They are in all of its fronts.
    border: Vec<f32>,
}

impl Part {
    fn loads(&self) -> Vec<Load> {
        let cells = self.positions.len();
        let within = cells as f32 + OBSERVATION_WEIGHT * (self.rows.len() - cells) as f32;
        let border = self.border.iter().sum::<f32>().max(1.0);
        let load = |(node, &share): (usize, &f32)| {
            let own = if node < cells { 1.0 } else { OBSERVATION_WEIGHT };
            let weight = own / within + BORDER_WEIGHT * share / border;
            Load::of_node((weight * (1 << 29) as f32) as u32)
        };
        self.border.iter().enumerate().map(load).collect()
    }

    /// Shares each node of a separator among its neighbours on either side.
    fn extend_border(&mut self, sides: &[Side]) {
        for node in (0..sides.len()).filter(|&node| sides[node] == Side::Separator) {
            let (around, mut counts) = (self.graph.around(node), [0.0_f32; 3]);
            around.iter().for_each(|&other| counts[sides[other as usize] as usize] += 1.0);
            let shares = counts.map(f32::recip);
            for &other in around {
                self.border[other as usize] += shares[sides[other as usize] as usize];
            }
        }
    }
}

pub(super) fn order(graph: Graph, [layers, rows, columns]: [usize; 3]) -> Vec<u32> {
    let mut positions = Vec::with_capacity(layers * rows * columns);
    for line in 0..layers * rows {
        positions.extend(
            (0..columns).map(|column| [line / rows, line % rows, column].map(|index| index as f32)),
        );
    }
    let mut order = vec![0; graph.nodes()];
    let (rows, border) = ((0..graph.nodes() as u32).collect(), vec![0.0; graph.nodes()]);
    dissect(Part { graph, rows, positions, border }, &mut order);
    order
}

fn cut(part: &Part) -> Option<Vec<Side>> {
    let loads = part.loads();
    let mut sides = plane::best_cut(&part.graph, &part.positions, &loads)?;
    if part.rows.len() > REFINED_NODES {
        refinement::refine(&part.graph, &loads, &mut sides);
    }
    Some(sides)
}

/// Orders one side, then the other, then the separator between them.
fn dissect(mut part: Part, order: &mut [u32]) {
    let cells = part.positions.len();
    let Some(sides) = (cells > LEAF_CELLS).then(|| cut(&part)).flatten() else {
        // Observations first, so that their number does not widen the cells' front.
        order.copy_from_slice(&part.rows);
        return order.rotate_left(cells);
    };
    part.extend_border(&sides);

    let mut sizes = [0_u32; 3];
    let renumbered: Vec<u32> = (sides.iter())
        .map(|&side| {
            sizes[side as usize] += 1;
            sizes[side as usize] - 1
        })
        .collect();
    let (low_order, rest) = order.split_at_mut(sizes[0] as usize);
    let (high_order, separator) = rest.split_at_mut(sizes[1] as usize);
    for node in (0..sides.len()).filter(|&node| sides[node] == Side::Separator) {
        separator[renumbered[node] as usize] = part.rows[node];
    }
    let extract = |side: Side| {
        let nodes = sizes[side as usize] as usize;
        let entries = part.graph.neighbours.len() * nodes / sides.len();
        let graph = Graph::with_capacity(nodes, entries + entries / 8);
        let mut half = Part {
            graph,
            rows: Vec::with_capacity(nodes),
            positions: Vec::with_capacity(nodes),
            border: Vec::with_capacity(nodes),
        };
        for node in (0..sides.len()).filter(|&node| sides[node] == side) {
            let kept =
                part.graph.around(node).iter().filter(|&&other| sides[other as usize] == side);
            half.graph.push(kept.map(|&other| renumbered[other as usize]));
            half.border.push(part.border[node]);
            half.rows.push(part.rows[node]);
            half.positions.extend(part.positions.get(node));
        }
        half
    };
    if sides.len() > PARALLEL_NODES {
        let (low, high) = rayon::join(|| extract(Side::Low), || extract(Side::High));
        drop((part, sides, renumbered));
        rayon::join(|| dissect(low, low_order), || dissect(high, high_order));
    } else {
        dissect(extract(Side::Low), low_order);
        dissect(extract(Side::High), high_order);
    }
}
