//! Fill-reducing orderings.

mod dissection;
mod graph;
mod libraries;
mod plane;
mod refinement;

use crate::{Error, Matrix, Problem};

/// How the rows of the symmetric matrix are ordered for elimination.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ordering {
    /// Nested dissection: along planes of cells if the unknowns lie in a box, otherwise by METIS.
    #[default]
    NestedDissection,
    /// Nested dissection by METIS, whatever the penalty.
    Metis,
    /// Approximate minimum degree (AMD).
    MinimumDegree,
}

/// The rows of `system` in the order of their elimination.
pub(super) fn order(
    system: &Matrix,
    problem: &Problem,
    ordering: Ordering,
) -> Result<Vec<u32>, Error> {
    let graph = graph::Graph::of(system)?;
    let mut order = match (ordering, problem.nearest_stencil()) {
        (Ordering::NestedDissection, Some(stencil)) => dissection::order(graph, stencil.shape()),
        (Ordering::NestedDissection | Ordering::Metis, _) => libraries::metis(&graph)?,
        (Ordering::MinimumDegree, _) => libraries::minimum_degree(&graph)?,
    };
    // RᵀR alone may be singular, so the last unknown must wait for every observation.
    if let Some(last) = order.iter().rposition(|&row| (row as usize) < problem.unknowns()) {
        order[last..].rotate_left(1);
    }
    Ok(order)
}
