//! The terms of the marginal likelihood that need only an estimate.

use tectomo_solver::{Operator, Penalty};

use crate::model::{Layer, Posed};

/// y − A x, in units of σ.
pub(super) fn residuals(posed: &Posed, y: &[f64], x: &[f64]) -> Vec<f64> {
    y.iter().zip(posed.problem.predict(x)).map(|(y, fit)| y - fit).collect()
}

/// Each unknown's share of ‖R x‖². A tie is shared between its two ends.
pub(super) fn energy(posed: &Posed, x: &[f64]) -> Vec<f64> {
    let mut energy = force(posed, x);
    energy.iter_mut().zip(x).for_each(|(force, x)| *force *= x);
    energy
}

pub(super) fn by_layer(layers: &[Layer], values: &[f64]) -> Vec<f64> {
    layers.iter().map(|layer| values[layer.unknowns.clone()].iter().sum()).collect()
}

/// What each layer adds to A x.
pub(super) fn fits_by_layer(posed: &Posed, layers: &[Layer], x: &[f64]) -> Vec<Vec<f64>> {
    let mut fits = vec![vec![0.0; posed.y.len()]; layers.len()];
    for (ray, row) in posed.problem.data().outer_iterator().enumerate() {
        let mut layer = 0;
        for (unknown, entry) in row.iter() {
            while unknown >= layers[layer].unknowns.end {
                layer += 1;
            }
            fits[layer][ray] += entry * x[unknown];
        }
    }
    fits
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
