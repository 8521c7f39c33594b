//! Nested dissection of a box of cells and the observations that cross it (George, 1973).

use super::graph::{Graph, Side};
use super::{plane, refinement};

/// A part with no more cells than this ends up as one supernode, in any order.
const LEAF_CELLS: usize = 16;

/// Smaller parts gain too little from refining their separator.
const REFINED_NODES: usize = 200;

const PARALLEL_NODES: usize = 2000;

/// A subgraph. Its first nodes are cells, and the rest observations.
struct Part {
    graph: Graph,
    /// Each node's row in the matrix.
    rows: Vec<u32>,
    /// Each cell's layer, row and column.
    positions: Vec<[f32; 3]>,
}

pub(super) fn order(graph: Graph, [layers, rows, columns]: [usize; 3]) -> Vec<u32> {
    let mut positions = Vec::with_capacity(layers * rows * columns);
    for line in 0..layers * rows {
        positions.extend(
            (0..columns).map(|column| [line / rows, line % rows, column].map(|index| index as f32)),
        );
    }
    let mut order = vec![0; graph.nodes()];
    dissect(Part { rows: (0..graph.nodes() as u32).collect(), graph, positions }, &mut order);
    order
}

/// Orders one side, then the other, then the separator between them.
fn dissect(part: Part, order: &mut [u32]) {
    let cells = part.positions.len();
    let Some(mut sides) =
        (cells > LEAF_CELLS).then(|| plane::best_cut(&part.graph, &part.positions)).flatten()
    else {
        // Observations first, so that their number does not widen the cells' front.
        order.copy_from_slice(&part.rows);
        return order.rotate_left(cells);
    };
    if part.rows.len() > REFINED_NODES {
        refinement::refine(&part.graph, &mut sides);
    }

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
        let mut half =
            Part { graph, rows: Vec::with_capacity(nodes), positions: Vec::with_capacity(nodes) };
        for node in (0..sides.len()).filter(|&node| sides[node] == side) {
            let kept =
                part.graph.around(node).iter().filter(|&&other| sides[other as usize] == side);
            half.graph.push(kept.map(|&other| renumbered[other as usize]));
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
