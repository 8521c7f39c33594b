//! A matrix known only by its products.

use crate::vector;

/// A matrix B known only by its products, for minimising ‖B x − c‖².
pub trait Operator: Sync {
    /// The number of rows and of columns.
    fn shape(&self) -> (usize, usize);

    /// y ← B x + `keep` y.
    fn multiply(&self, x: &[f64], keep: f64, y: &mut [f64]);

    /// x ← Bᵀ y + `keep` x.
    fn multiply_transposed(&self, y: &[f64], keep: f64, x: &mut [f64]);

    /// Sets `out` to BᵀB x, and returns xᵀ BᵀB x. `scratch` is the operator's to resize and use.
    fn multiply_normal(&self, x: &[f64], out: &mut [f64], scratch: &mut Vec<f64>) -> f64 {
        multiply_twice(self, x, out, scratch)
    }
}

pub(crate) fn multiply_twice(
    operator: &(impl Operator + ?Sized),
    x: &[f64],
    out: &mut [f64],
    scratch: &mut Vec<f64>,
) -> f64 {
    scratch.resize(operator.shape().0, 0.0);
    operator.multiply(x, 0.0, scratch);
    operator.multiply_transposed(scratch, 0.0, out);
    vector::dot(scratch, scratch)
}
