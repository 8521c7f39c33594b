//! Bending a separator to shrink it, by moves of single nodes that may go uphill for a while
//! (Fiduccia and Mattheyses, 1982; Ashcraft and Liu, 1994).

use std::collections::BinaryHeap;

use super::graph::{Graph, Load, Side, badness};

const MAX_PASSES: usize = 12;

pub(super) fn refine(graph: &Graph, loads: &[Load], sides: &mut [Side]) {
    // A node without neighbours weighs nothing in the work to come, so it does not count as balance.
    let mut sizes = [Load::default(); 3];
    (0..sides.len())
        .filter(|&node| !graph.around(node).is_empty())
        .for_each(|node| sizes[sides[node] as usize] += loads[node]);
    let separator =
        (0..sides.len() as u32).filter(|&node| sides[node as usize] == Side::Separator).collect();
    let mut cut = Cut { graph, loads, pulls: vec![0; sides.len()], sides, sizes, separator };
    let mut toward = if sizes[0].weight() < sizes[1].weight() {
        [Side::Low, Side::High]
    } else {
        [Side::High, Side::Low]
    };
    let mut fruitless = 0;
    for _ in 0..MAX_PASSES {
        fruitless = if cut.pass(toward) { 0 } else { fruitless + 1 };
        if fruitless == 2 {
            break;
        }
        toward.reverse();
    }
}

struct Cut<'a> {
    graph: &'a Graph,
    loads: &'a [Load],
    sides: &'a mut [Side],
    sizes: [Load; 3],
    separator: Vec<u32>,
    /// For a node of the separator, the neighbours that would have to join it if the node left.
    pulls: Vec<u32>,
}

impl Cut<'_> {
    /// Moves nodes from the separator to the `gaining` side, the cheapest first, and keeps the best
    /// state met. Returns whether that is a new one.
    fn pass(&mut self, [gaining, losing]: [Side; 2]) -> bool {
        let graph = self.graph;
        let count_pulls = |sides: &[Side], node: u32| {
            graph
                .around(node as usize)
                .iter()
                .filter(|&&other| sides[other as usize] == losing)
                .count() as u32
        };
        // Among equals the latest comes first, so that a bulge is pushed on rather than begun anew.
        let mut clock = 0_u32;
        let mut entry = |pulls: u32, node: u32| {
            clock += 1;
            (u64::from(!pulls) << 32 | u64::from(clock), node)
        };
        let mut queue: BinaryHeap<_> = (self.separator.iter())
            .map(|&node| {
                self.pulls[node as usize] = count_pulls(self.sides, node);
                entry(self.pulls[node as usize], node)
            })
            .collect();

        let patience = (2 * self.separator.len()).clamp(16, 4000);
        let mut changes: Vec<(u32, Side)> = Vec::new();
        let (mut least, mut kept_changes, mut kept_sizes, mut idle) =
            (badness(self.sizes), 0, self.sizes, 0);
        while let Some((_, node)) = queue.pop() {
            if self.sides[node as usize] != Side::Separator {
                continue;
            }
            self.place(node, gaining, &mut changes);
            for &pulled in graph.around(node as usize) {
                if self.sides[pulled as usize] != losing {
                    continue;
                }
                self.place(pulled, Side::Separator, &mut changes);
                let mut pulls = 0;
                for &other in graph.around(pulled as usize) {
                    let side = self.sides[other as usize];
                    pulls += u32::from(side == losing);
                    if side == Side::Separator {
                        self.pulls[other as usize] -= 1;
                        queue.push(entry(self.pulls[other as usize], other));
                    }
                }
                self.pulls[pulled as usize] = pulls;
                queue.push(entry(pulls, pulled));
            }
            idle += 1;
            let value = badness(self.sizes);
            if value < least {
                (least, kept_changes, kept_sizes, idle) = (value, changes.len(), self.sizes, 0);
            } else if idle > patience || value > 1.3 * least {
                break;
            }
        }

        changes
            .drain(kept_changes..)
            .rev()
            .for_each(|(node, before)| self.sides[node as usize] = before);
        self.sizes = kept_sizes;
        self.separator
            .extend(changes.iter().filter(|(_, before)| *before == losing).map(|(node, _)| node));
        self.separator.retain(|&node| self.sides[node as usize] == Side::Separator);
        kept_changes > 0
    }

    fn place(&mut self, node: u32, side: Side, changes: &mut Vec<(u32, Side)>) {
        let before = std::mem::replace(&mut self.sides[node as usize], side);
        self.sizes[before as usize] = self.sizes[before as usize] - self.loads[node as usize];
        self.sizes[side as usize] += self.loads[node as usize];
        changes.push((node, before));
    }
}
