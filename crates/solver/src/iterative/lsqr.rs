//! LSQR for min ‖B x − c‖ (Paige and Saunders, 1982), in the form that needs only M⁻¹ and no factor
//! of the preconditioner M (Arridge, Betcke and Harhanen, 2014).
//!
//! The stored u, v and p = M v are the paper's times β, α and α. Folding those norms into the next
//! product saves three passes over memory.

use super::run::{Run, Workspace};
use crate::buffer::Buffer;
use crate::vector;

/// c is `y` padded with zeros.
pub(super) fn iterate(run: &mut Run<'_>, y: &[f64], x: &mut [f64], workspace: &mut Workspace) {
    let Workspace { r: p, vectors: [v, w, _], rows: u, cycle, .. } = workspace;
    let operator = run.operator;
    if u.len() != operator.shape().0 {
        *u = Buffer::zeroed(operator.shape().0);
    }
    // The sign of u = B x − c is put right by the sign of φ̄.
    operator.multiply(x, 0.0, u);
    vector::combine(-1.0, y, 1.0, &mut u[..y.len()]);
    let mut u_norm = vector::norm(u);
    operator.multiply_transposed(u, 0.0, p);
    run.preconditioner.apply(p, vector::norm(p), v, cycle);
    let (v_squared, mut p_squared) = vector::dots(p, v, p);
    let mut v_norm = v_squared.sqrt();
    let mut alpha = v_norm / u_norm;
    if !(alpha > 0.0 && alpha.is_finite()) {
        return;
    }
    vector::combine(v_norm.recip(), v, 0.0, w);
    let (mut phi_bar, mut rho_bar) = (-u_norm, alpha);

    loop {
        // β u ← B v − α u and α p ← Bᵀ u − β p, each times the norm of the vector multiplied.
        operator.multiply(v, -alpha * v_norm / u_norm, u);
        u_norm = vector::norm(u);
        let beta = u_norm / v_norm;
        operator.multiply_transposed(u, -beta * u_norm / v_norm, p);
        run.preconditioner.apply(p, p_squared.sqrt(), v, cycle);
        let v_squared;
        (v_squared, p_squared) = vector::dots(p, v, p);
        v_norm = v_squared.max(0.0).sqrt();
        alpha = v_norm / u_norm;

        let rho = rho_bar.hypot(beta);
        let (c, s) = (rho_bar / rho, beta / rho);
        let (theta, phi) = (s * alpha, c * phi_bar);
        (rho_bar, phi_bar) = (-c * alpha, s * phi_bar);
        if !(alpha > 0.0 && alpha.is_finite()) {
            // The Krylov space is exhausted, so this step is the last.
            run.proceed(0.0);
            vector::combine(phi / rho, w, 1.0, x);
            return;
        }
        vector::step_and_turn(x, phi / rho, w, [v_norm.recip(), -theta / rho], v);
        // ‖Bᵀ(c − B x)‖ = |φ̄ α c| ‖p‖
        if !run.proceed((phi_bar * c).abs() * p_squared.sqrt() / u_norm) {
            return;
        }
        // The norms grow or shrink by about ‖B‖² a step, and would leave the range of f64.
        if !(1e-30..1e30).contains(&v_norm) {
            for vector in [&mut *u, &mut *p, &mut *v] {
                vector.iter_mut().for_each(|value| *value /= v_norm);
            }
            (u_norm, p_squared, v_norm) = (u_norm / v_norm, p_squared / v_squared, 1.0);
        }
    }
}
