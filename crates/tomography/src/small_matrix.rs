//! The few-by-few systems of the searches over hyperparameters.

use nalgebra_sparse::na::{DMatrix, DVector};

pub(crate) type Matrix = DMatrix<f64>;
pub(crate) type Vector = DVector<f64>;

/// The x with `lower ≤ x ≤ upper` that minimises gᵀx + ½ xᵀH x, by coordinate descent. H is
/// positive semidefinite, and may be singular or badly scaled.
pub(crate) fn minimise_in_box(
    hessian: &Matrix,
    gradient: &[f64],
    lower: &[f64],
    upper: &[f64],
) -> Vec<f64> {
    let mut x = Vector::zeros(gradient.len());
    for _ in 0..2000 {
        let mut largest_move = 0.0_f64;
        for k in 0..x.len() {
            let slope = gradient[k] + hessian.column(k).dot(&x);
            let next = (x[k] - slope / hessian[(k, k)].max(1e-300)).clamp(lower[k], upper[k]);
            largest_move = largest_move.max((next - x[k]).abs());
            x[k] = next;
        }
        if largest_move < 1e-7 {
            break;
        }
    }
    x.data.into()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
