//! How firmly the unknowns are held, as far as the weights of the rows show it.
//!
//! A force r moves the minimiser by about r / s, where s is the square of the lightest tie that
//! holds it. Heavy rows can only make that less, so they play no part.

use std::ops::Range;

use crate::penalty::Rows;
use crate::sparse::row;
use crate::{Matrix, Problem, Stencil, vector};

/// Rows within this factor of the median's squared norm are of even weight.
const EVEN_ROWS: f64 = 1e3;

/// Rows or columns whose norms lie within this factor cannot make a sound problem look singular.
const MILD_CONTRAST: f64 = 1e3;

pub(crate) struct Stiffness {
    /// Runs of unknowns, each with its s. That is zero where the weights show nothing.
    runs: Vec<(Range<usize>, f64)>,
    /// Whether the pattern proves that the problem is not singular.
    pub is_definite: bool,
}

impl Stiffness {
    pub fn of(problem: &Problem) -> Self {
        let mut stiffness = match &problem.constraints.rows {
            Rows::Stencil(stencil) => Self::of_stencil(stencil, problem),
            Rows::Sparse(penalty) => Self::of_matrix(&penalty.matrix, problem),
        };
        if let Some(scales) = &problem.constraints.scales {
            for (run, least) in &mut stiffness.runs {
                *least /= scales[run.clone()].iter().copied().fold(0.0, f64::max).powi(2);
            }
        }
        stiffness
    }

    /// Layers that are tied together make a run. Its ties leave a constant field free, which its
    /// damping holds, and so do the data if there is no other run to confuse it with.
    fn of_stencil(stencil: &Stencil, problem: &Problem) -> Self {
        let area = stencil.cells() / stencil.layers().len();
        let mut runs: Vec<(Range<usize>, f64)> = Vec::new();
        for layers in stencil.layers().split_inclusive(|layer| layer.upward == 0.0) {
            let start = runs.last().map_or(0, |(run, _)| run.end);
            let cells = area * layers.len();
            let ties = layers.iter().flat_map(|layer| [layer.horizontal, layer.upward]);
            let mut on_constant =
                area as f64 * layers.iter().map(|layer| layer.damping.powi(2)).sum::<f64>();
            if cells == stencil.cells() {
                on_constant += response_to_constant(problem);
            }
            runs.push((start..start + cells, least_square(ties).min(shared(on_constant, cells))));
        }
        Self { is_definite: runs.iter().all(|(_, least)| *least > 0.0), runs }
    }

    fn of_matrix(penalty: &Matrix, problem: &Problem) -> Self {
        let unknowns = penalty.cols();
        let mut is_held = vec![false; unknowns];
        penalty.iter().for_each(|(value, (_, j))| is_held[j as usize] |= *value != 0.0);
        let (free_fields, is_definite) = match loose_groups(penalty) {
            _ if is_held.contains(&false) => (0.0, false),
            Some(0) => (f64::INFINITY, true),
            Some(1) if !has_damping(penalty) => {
                (shared(response_to_constant(problem), unknowns), true)
            }
            Some(_) => (0.0, false),
            // Any row of the data may be the only one to hold what such a penalty leaves free.
            None => (least_square(row_norms(problem.data())), false),
        };
        let least = least_square(penalty.data().iter().copied()).min(free_fields);
        Self { runs: vec![(0..unknowns, least)], is_definite }
    }

    /// About how far a force moves the minimiser; infinite where the weights do not show it.
    pub fn shift(&self, force: &[f64]) -> f64 {
        if self.least() == 0.0 {
            return f64::INFINITY;
        }
        let of_run = |(run, least): &(Range<usize>, f64)| vector::norm(&force[run.clone()]) / least;
        self.runs.iter().map(of_run).fold(0.0, f64::hypot)
    }

    /// The least s of any unknown.
    pub fn least(&self) -> f64 {
        self.runs.iter().map(|(_, least)| *least).fold(f64::INFINITY, f64::min)
    }
}

/// Whether no row of the data is far heavier than most.
pub(crate) fn has_even_rows(data: &Matrix) -> bool {
    let mut norms: Vec<f64> = row_norms(data).filter(|&norm| norm > 0.0).collect();
    let (heaviest, middle) = (norms.iter().copied().fold(0.0, f64::max), norms.len() / 2);
    norms.is_empty()
        || (heaviest / *norms.select_nth_unstable_by(middle, f64::total_cmp).1).powi(2) < EVEN_ROWS
}

/// Whether the weights are too even to fool a residual, or to be the cause of a singularity.
pub(crate) fn is_evenly_weighted(problem: &Problem) -> bool {
    let is_mild = |norms: Vec<f64>| {
        let heaviest = norms.iter().copied().fold(0.0, f64::max);
        heaviest.powi(2) <= MILD_CONTRAST.powi(2) * least_square(norms.into_iter())
    };
    let penalty = match &problem.constraints.rows {
        Rows::Stencil(stencil) => stencil.to_csr(),
        Rows::Sparse(penalty) => penalty.matrix.clone(),
    };
    problem.constraints.scales.is_none()
        && has_even_rows(problem.data())
        && is_mild(row_norms(problem.data()).chain(row_norms(&penalty)).collect())
        && is_mild(problem.normal_diagonal().into_iter().map(f64::sqrt).collect())
}

fn row_norms(matrix: &Matrix) -> impl Iterator<Item = f64> {
    let values = |index| row(matrix, index).1;
    (0..matrix.rows()).map(move |index| vector::serial_dot(values(index), values(index)).sqrt())
}

/// Among the weights that are not zero.
fn least_square(weights: impl Iterator<Item = f64>) -> f64 {
    weights.filter(|&weight| weight != 0.0).map(|w| w * w).fold(f64::INFINITY, f64::min)
}

/// ‖A W 1‖².
fn response_to_constant(problem: &Problem) -> f64 {
    let of_row = |index| {
        let (columns, values) = row(problem.data(), index);
        let terms = columns.iter().zip(values);
        terms.map(|(&j, value)| value * problem.constraints.scale(j as usize)).sum::<f64>().powi(2)
    };
    (0..problem.observations()).map(of_row).sum()
}

/// The s of a constant field over n cells that costs so much. Each cell bears 1/n of the cost, and
/// about 1/√n of a residual acts on that field.
fn shared(cost: f64, cells: usize) -> f64 {
    cost / (cells as f64).sqrt()
}

fn has_damping(penalty: &Matrix) -> bool {
    (0..penalty.rows()).any(|index| matches!(row(penalty, index).1, [value] if *value != 0.0))
}

/// For a penalty of only differences and dampings: the groups of tied unknowns that nothing damps.
fn loose_groups(penalty: &Matrix) -> Option<usize> {
    // A damping is a tie to one more node, the ground.
    let ground = penalty.cols() as u32;
    let mut parents: Vec<u32> = (0..=ground).collect();
    let mut groups = penalty.cols();
    for index in 0..penalty.rows() {
        let ends = match row(penalty, index) {
            (_, values) if values.iter().all(|&value| value == 0.0) => continue,
            (&[unknown], _) => [unknown, ground],
            (&[from, to], &[a, b]) if a == -b => [from, to],
            _ => return None,
        };
        let [a, b] = ends.map(|end| root(&mut parents, end));
        parents[a.max(b) as usize] = a.min(b);
        groups -= usize::from(a != b);
    }
    Some(groups)
}

fn root(parents: &mut [u32], mut node: u32) -> u32 {
    while parents[node as usize] != node {
        parents[node as usize] = parents[parents[node as usize] as usize];
        node = parents[node as usize];
    }
    node
}
