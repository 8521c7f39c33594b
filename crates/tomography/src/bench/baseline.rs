//! nalgebra-sparse's Cholesky of the normal matrix: a column at a time, in the order given.

use nalgebra_sparse::CscMatrix;
use nalgebra_sparse::factorization::{CscCholesky, CscSymbolicCholesky};
use nalgebra_sparse::na::DMatrix;
use tectomo_solver::Matrix;

use super::source::LeastSquares;
use super::trial::{Trial, too_large};
use crate::inversion::timed;

/// With no ordering its factor is nearly dense, and beyond this takes minutes.
const MAX_UNKNOWNS: usize = 4000;

pub(super) fn solve(
    system: &LeastSquares,
    room: u64,
    trial: &mut Trial,
) -> Result<Vec<f64>, String> {
    let unknowns = system.problem.unknowns();
    if unknowns > MAX_UNKNOWNS {
        return Err(format!("not run: over {MAX_UNKNOWNS} unknowns"));
    } else if 48 * unknowns.pow(2) as u64 > room {
        return Err(too_large(48 * unknowns.pow(2) as u64));
    }
    let (symbolic, normal) = timed(&mut trial.setup_seconds, || {
        let normal = normal_matrix(system)?;
        Ok::<_, String>((CscSymbolicCholesky::factor(normal.pattern().clone()), normal))
    })?;
    let factor = timed(&mut trial.factor_seconds, || {
        CscCholesky::factor_numerical(symbolic, normal.values())
    })
    .map_err(|error| error.to_string())?;
    trial.fill = Some(factor.l().nnz() as u64);
    trial.flops = Some(factor.l().col_iter().map(|column| (column.nnz() as f64).powi(2)).sum());
    timed(&mut trial.solve_seconds, || {
        let b = system.problem.back_project(&system.y).map_err(|error| error.to_string())?;
        Ok(factor.solve(&DMatrix::from_vec(b.len(), 1, b)).data.into())
    })
}

pub(super) fn normal_matrix(system: &LeastSquares) -> Result<CscMatrix<f64>, String> {
    Ok(gram(system.problem.data())? + gram(&system.penalty.to_csr())?)
}

/// BᵀB. The CSR arrays of B are the CSC arrays of Bᵀ.
fn gram(b: &Matrix) -> Result<CscMatrix<f64>, String> {
    let rows = b.indices().iter().map(|&index| index as usize).collect();
    let transposed = CscMatrix::try_from_csc_data(
        b.cols(),
        b.rows(),
        b.proper_indptr().into_owned(),
        rows,
        b.data().to_vec(),
    );
    transposed
        .map(|transposed| &transposed * transposed.transpose())
        .map_err(|error| error.to_string())
}
