//! Preconditioned conjugate gradients for N x = b (Hestenes and Stiefel, 1952).
//!
//! β takes Polak and Ribière's form, which bears a preconditioner that rounds in single precision.

use super::run::{Run, Workspace};
use crate::vector;

pub(super) fn iterate(run: &mut Run<'_>, x: &mut [f64], workspace: &mut Workspace) {
    let Workspace { r, vectors: [z, p, q], scratch, cycle, .. } = workspace;
    run.preconditioner.apply(r, vector::norm(r), p, cycle);
    let mut rz = vector::dot(r, p);
    loop {
        let alpha = rz / run.operator.multiply_normal(p, q, scratch);
        if !(alpha > 0.0 && alpha.is_finite()) {
            return;
        }
        let residual = vector::combine(-alpha, q, 1.0, r).sqrt();
        if !run.proceed(residual) {
            vector::combine(alpha, p, 1.0, x);
            return;
        }
        run.preconditioner.apply(r, residual, z, cycle);
        let (next_rz, qz) = vector::dots(z, r, q);
        // β = zᵀ(r_new − r_old) / r_oldᵀz_old, and r_new − r_old = −α q.
        let beta = -alpha * qz / rz;
        vector::step_and_turn(x, alpha, p, [1.0, beta], z);
        rz = next_rz;
    }
}
