//! The terms of the marginal likelihood that need only an estimate.

use tectomo_solver::{Operator, Penalty};

use crate::model::{Layer, Posed};
use crate::small_matrix::dot;

/// y − A x, in units of σ.
pub(super) fn residuals(posed: &Posed, y: &[f64], x: &[f64]) -> Vec<f64> {
    y.iter().zip(posed.problem.predict(x)).map(|(y, fit)| y - fit).collect()
}

/// ‖R x‖² by layer. A tie between layers is shared between them.
pub(super) fn roughness(posed: &Posed, layers: &[Layer], x: &[f64]) -> Vec<f64> {
    let force = force(posed, x);
    let of_layer = |layer: &Layer| dot(&x[layer.unknowns.clone()], &force[layer.unknowns.clone()]);
    layers.iter().map(of_layer).collect()
}

/// RᵀR x.
fn force(posed: &Posed, x: &[f64]) -> Vec<f64> {
    let mut force = vec![0.0; x.len()];
    if let Penalty::Stencil(stencil) = &posed.penalty {
        stencil.multiply_normal(x, 0, &mut force);
        return force;
    }
    let mut stacked = vec![0.0; posed.problem.shape().0];
    posed.problem.multiply(x, 0.0, &mut stacked);
    stacked[..posed.problem.observations()].fill(0.0);
    posed.problem.multiply_transposed(&stacked, 0.0, &mut force);
    force
}
