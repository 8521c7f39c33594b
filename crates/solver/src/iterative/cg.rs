//! Preconditioned conjugate gradients for N x = b (Hestenes and Stiefel, 1952).
//!
//! β takes Polak and Ribière's form, which bears a preconditioner that rounds in single precision.

use super::preconditioner::Prepared;
use super::run::{Run, Workspace};
use crate::vector;

/// Single precision is asked to lower a residual by no more than this factor.
const SINGLE_REACH: f64 = 2e-5;

/// One correction in single precision, if the preconditioner offers that. Returns the residual that
/// it believes to have reached.
pub(super) fn correct(run: &mut Run<'_>, x: &mut [f64], workspace: &mut Workspace) -> Option<f64> {
    let Prepared::Multigrid(multigrid) = run.preconditioner else { return None };
    let Workspace { r, vectors: [z, ..], cycle, .. } = workspace;
    let size = run.history.last()? * run.size;
    // Where two corrections are needed, they share the way evenly.
    let wanted = run.aim * run.size / size;
    let aim = size * wanted.powf((wanted.ln() / SINGLE_REACH.ln()).ceil().recip());
    let mut reached = size;
    multigrid.prepare_corrections().then(|| {
        multigrid.correct((r, size), z, cycle, |residual| {
            reached = residual;
            run.proceed(residual) && residual > aim
        });
        if vector::norm(z).is_finite() {
            vector::combine(1.0, z, 1.0, x);
        }
        reached / run.size
    })
}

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
