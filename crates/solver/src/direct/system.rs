//! The symmetric matrix that is factored, with both of its triangles.

use crate::sparse::{plus_gram, row};
use crate::{Matrix, Problem};

/// Which symmetric matrix is factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// N = AᵀA + RᵀR. Cheaper when the observations far outnumber the unknowns.
    Normal,
    /// K = \[RᵀR Aᵀ; A −I\]. Cheaper when the rows of A are few and long. RᵀR must be positive
    /// definite once any one unknown is held fixed.
    Augmented,
}

/// W⁻¹ RᵀR W⁻¹, from RᵀR.
pub(super) fn scaled(mut precision: Matrix, problem: &Problem) -> Matrix {
    if let Some(scales) = &problem.constraints.scales {
        for (mut row, own) in precision.outer_iterator_mut().zip(scales) {
            row.iter_mut().for_each(|(column, entry)| *entry /= own * scales[column]);
        }
    }
    precision
}

pub(super) fn assemble(form: Form, precision: &Matrix, data: &Matrix) -> Matrix {
    match form {
        Form::Normal => plus_gram(precision, data),
        Form::Augmented => augmented(precision, data),
    }
}

fn augmented(precision: &Matrix, data: &Matrix) -> Matrix {
    let (observations, unknowns) = data.shape();
    let by_column = data.to_other_storage();
    let entries = precision.nnz() + 2 * data.nnz() + observations;
    let (mut starts, mut columns, mut values) =
        (vec![0], Vec::with_capacity(entries), Vec::with_capacity(entries));
    for unknown in 0..unknowns {
        let (tied, observed) = (row(precision, unknown), row(&by_column, unknown));
        columns.extend_from_slice(tied.0);
        columns.extend(observed.0.iter().map(|observation| observation + unknowns as u32));
        values.extend_from_slice(tied.1);
        values.extend_from_slice(observed.1);
        starts.push(columns.len());
    }
    for observation in 0..observations {
        let seen = row(data, observation);
        columns.extend(seen.0.iter().copied().chain([(unknowns + observation) as u32]));
        values.extend(seen.1.iter().copied().chain([-1.0]));
        starts.push(columns.len());
    }
    Matrix::new((unknowns + observations, unknowns + observations), starts, columns, values)
}

/// Whether K can be factored in any order that ends on an unknown. That holds if RᵀR is diagonally
/// dominant, and either connected or strictly dominant somewhere in each of its components.
pub(super) fn allows_augmented(problem: &Problem, precision: &Matrix) -> bool {
    if let Some(stencil) = problem.stencil() {
        let runs = stencil.layers().iter().filter(|layer| layer.upward == 0.0).count();
        return runs == 1 || stencil.nullity() == 0;
    }
    let mut seen = vec![false; precision.rows()];
    let (mut components, mut all_held) = (0, true);
    for seed in 0..precision.rows() {
        if std::mem::replace(&mut seen[seed], true) {
            continue;
        }
        let (mut pending, mut held) = (vec![seed], false);
        while let Some(node) = pending.pop() {
            let (columns, values) = row(precision, node);
            let (mut diagonal, mut ties) = (0.0, 0.0);
            for (&column, &value) in columns.iter().zip(values) {
                if column as usize == node {
                    diagonal = value;
                } else if value != 0.0 {
                    ties += value.abs();
                    if !std::mem::replace(&mut seen[column as usize], true) {
                        pending.push(column as usize);
                    }
                }
            }
            if diagonal < ties * (1.0 - 1e-12) {
                return false;
            }
            held |= diagonal > ties * (1.0 + 1e-8);
        }
        components += 1;
        all_held &= held;
    }
    all_held || components == 1
}
