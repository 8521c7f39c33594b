//! The nodes of one layer that lie near rays.
//!
//! Far from every ray an estimate is zero and its error the prior's, so those nodes need no unknown.
//! Over all of Japan that is most of them.

use std::borrow::Cow;
use std::sync::OnceLock;

use tectomo_solver::{DirectSettings, Factor, Form, Matrix, Ordering, Penalty, Problem};

use super::part::{Layer, Output, Part, Prior, Strength};
use super::sparse::RowWriter;
use crate::Result;

const ABSENT: u32 = u32::MAX;

pub(super) struct Lattice {
    rows: usize,
    columns: usize,
    /// Whether the last column is a neighbour of the first.
    wraps: bool,
    /// The nodes that are kept, ascending.
    pub nodes: Vec<u32>,
    /// For each node of the layer, its place among those.
    places: Vec<u32>,
}

impl Lattice {
    /// The nodes within `margin` steps of one that is touched.
    pub fn around(
        [rows, columns]: [usize; 2],
        wraps: bool,
        mut is_kept: Vec<bool>,
        margin: usize,
    ) -> Self {
        let wraps = wraps && columns > 2;
        let mut lattice = Self { rows, columns, wraps, nodes: Vec::new(), places: Vec::new() };
        let mut frontier: Vec<usize> = (0..is_kept.len()).filter(|&node| is_kept[node]).collect();
        for _ in 0..margin {
            let neighbours = frontier.iter().flat_map(|&node| lattice.neighbours(node)).flatten();
            frontier =
                neighbours.filter(|&node| !std::mem::replace(&mut is_kept[node], true)).collect();
        }
        lattice.nodes = (0..is_kept.len() as u32).filter(|&node| is_kept[node as usize]).collect();
        lattice.places = vec![ABSENT; is_kept.len()];
        lattice
            .nodes
            .iter()
            .zip(0..)
            .for_each(|(&node, place)| lattice.places[node as usize] = place);
        lattice
    }

    pub fn place(&self, node: usize) -> Option<usize> {
        Some(self.places[node]).filter(|&place| place != ABSENT).map(|place| place as usize)
    }

    /// To the north, east, south and west.
    fn neighbours(&self, node: usize) -> [Option<usize>; 4] {
        let (row, column) = (node / self.columns, node % self.columns);
        let around_the_back = |node: usize| self.wraps.then_some(node);
        [
            (row + 1 < self.rows).then_some(node + self.columns),
            if column + 1 < self.columns { Some(node + 1) } else { around_the_back(node - column) },
            node.checked_sub(self.columns),
            if column > 0 { Some(node - 1) } else { around_the_back(node + self.columns - 1) },
        ]
    }

    /// R of the precision L + I/ℓ², where L is the Laplacian among the nodes that are kept.
    pub fn constraints(&self, correlation_length: f64) -> Matrix {
        let mut rows = RowWriter::new();
        for (place, &node) in self.nodes.iter().enumerate() {
            let [north, east, ..] = self.neighbours(node as usize);
            for other in [north, east].into_iter().flatten().filter_map(|other| self.place(other)) {
                rows.push_row([(place.min(other), -1.0), (place.max(other), 1.0)]);
            }
            rows.push_row([(place, correlation_length.recip())]);
        }
        rows.finish(self.nodes.len())
    }

    /// R = L + I/ℓ², whose field has a slope everywhere, as waves do.
    pub fn smooth_constraints(&self, correlation_length: f64) -> Matrix {
        let mut rows = RowWriter::new();
        for (place, &node) in self.nodes.iter().enumerate() {
            let others = self.neighbours(node as usize).into_iter().flatten();
            let mut row: Vec<(usize, f64)> =
                others.filter_map(|other| Some((self.place(other)?, -1.0))).collect();
            row.push((place, row.len() as f64 + correlation_length.powi(-2)));
            row.sort_unstable_by_key(|entry| entry.0);
            rows.push_row(row);
        }
        rows.finish(self.nodes.len())
    }
}

/// A lattice as a part of its own, which is independent of all others. Its `constraints` are R at a
/// strength of 1.
pub(super) fn part(
    paths: Matrix,
    constraints: Matrix,
    strength: Strength,
    output: Output,
) -> Part<'static> {
    Part {
        layers: vec![Layer { unknowns: 0..paths.cols(), strength, output }],
        paths: Cow::Owned(paths),
        prior: Box::new(OnLattice { constraints, log_determinant: OnceLock::new() }),
    }
}

struct OnLattice {
    constraints: Matrix,
    log_determinant: OnceLock<f64>,
}

impl OnLattice {
    /// At a strength of 1. With ragged edges there is no closed form.
    fn unit_log_determinant(&self) -> Result<f64> {
        let unknowns = self.constraints.cols();
        if unknowns == 0 {
            return Ok(0.0);
        } else if let Some(&known) = self.log_determinant.get() {
            return Ok(known);
        }
        let mut direct = DirectSettings::default();
        direct.form = Some(Form::Normal);
        direct.ordering = Ordering::MinimumDegree;
        let prior = Problem::new(Matrix::zero((0, unknowns)), self.constraints.clone())?;
        let value = Factor::new(prior, &direct)?.log_determinant();
        Ok(*self.log_determinant.get_or_init(|| value))
    }
}

impl Prior for OnLattice {
    fn penalty(&self, strengths: &[f64]) -> Result<Penalty> {
        Ok(self.constraints.map(|weight| weight / strengths[0]).into())
    }

    fn log_determinant(&self, strengths: &[f64]) -> Result<f64> {
        Ok(self.unit_log_determinant()? - 2.0 * self.constraints.cols() as f64 * strengths[0].ln())
    }
}

/// A node's variance under the precision L + I/ℓ² on a lattice without edges. That is the square
/// lattice's Green function, 1 / AGM(a, √(a² − 16)) for a = 4 + 1/ℓ².
pub(super) fn unit_variance(correlation_length: f64) -> f64 {
    let decay = correlation_length.powi(-2);
    let (mut a, mut b) = (4.0 + decay, (decay * (8.0 + decay)).sqrt());
    for _ in 0..16 {
        (a, b) = (0.5 * (a + b), (a * b).sqrt());
    }
    a.recip()
}
