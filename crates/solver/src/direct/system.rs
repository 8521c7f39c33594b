//! The symmetric matrix that is factored, with both of its triangles.

use rayon::prelude::*;

use crate::penalty::Rows;
use crate::sparse::row;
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

/// RᵀR before any scaling. Every diagonal entry is stored, and so is each pair of unknowns that a
/// functional holds.
pub(crate) fn precision(problem: &Problem) -> Matrix {
    let precision = match &problem.constraints.rows {
        Rows::Stencil(stencil) => stencil.normal_matrix(),
        Rows::Sparse(penalty) => {
            plus_gram(&Matrix::eye(problem.unknowns()).map(|_| 0.0), &penalty.matrix)
        }
    };
    match &problem.functionals {
        Some(functionals) => plus_gram(&precision, &functionals.matrix.map(|_| 0.0)),
        None => precision,
    }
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

/// base + BᵀB. Unlike a general sparse sum, it keeps entries that cancel: the pattern must depend
/// only on the patterns given.
fn plus_gram(base: &Matrix, b: &Matrix) -> Matrix {
    let size = base.rows();
    let by_column = b.to_other_storage();
    let share = size.div_ceil(4 * rayon::current_num_threads());
    let parts: Vec<_> = (0..size)
        .into_par_iter()
        .step_by(share)
        .map(|first| {
            let (mut sums, mut last_seen) = (vec![0.0; size], vec![0_u32; size]);
            let (mut lengths, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
            for index in first..size.min(first + share) {
                let start = columns.len();
                let (rows, weights) = row(&by_column, index);
                let terms = rows
                    .iter()
                    .zip(weights)
                    .map(|(&other, &weight)| (row(b, other as usize), weight));
                for ((term_columns, term_values), weight) in terms.chain([(row(base, index), 1.0)])
                {
                    for (&column, value) in term_columns.iter().zip(term_values) {
                        if std::mem::replace(&mut last_seen[column as usize], index as u32 + 1)
                            != index as u32 + 1
                        {
                            columns.push(column);
                        }
                        sums[column as usize] += weight * value;
                    }
                }
                columns[start..].sort_unstable();
                values.extend(
                    columns[start..]
                        .iter()
                        .map(|&column| std::mem::take(&mut sums[column as usize])),
                );
                lengths.push(columns.len() - start);
            }
            (lengths, columns, values)
        })
        .collect();

    let entries = parts.iter().map(|part| part.1.len()).sum();
    let (mut starts, mut columns, mut values) =
        (vec![0], Vec::with_capacity(entries), Vec::with_capacity(entries));
    for part in parts {
        part.0.iter().for_each(|length| starts.push(starts[starts.len() - 1] + length));
        columns.extend(part.1);
        values.extend(part.2);
    }
    Matrix::new((size, size), starts, columns, values)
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
