//! The answers by dense Gauss-Jordan elimination, which shares nothing with the solvers.

use tectomo_solver::Matrix;

pub struct Dense {
    pub estimate: Vec<f64>,
    pub variances: Vec<f64>,
    pub leverages: Vec<f64>,
    pub resolution: Vec<f64>,
    pub log_determinant: f64,
    pub inverse: Vec<Vec<f64>>,
}

fn gram(matrix: &Matrix) -> Vec<Vec<f64>> {
    let mut gram = vec![vec![0.0; matrix.cols()]; matrix.cols()];
    for row in matrix.outer_iterator() {
        for (i, a) in row.iter() {
            row.iter().for_each(|(j, b)| gram[i][j] += a * b);
        }
    }
    gram
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn solve(data: &Matrix, penalty: &Matrix, y: &[f64]) -> Dense {
    let (n, seen) = (data.cols(), gram(data));
    let mut inverse = gram(penalty);
    inverse.iter_mut().flatten().zip(seen.iter().flatten()).for_each(|(sum, term)| *sum += term);
    let mut log_determinant = 0.0;
    for k in 0..n {
        let pivot = std::mem::replace(&mut inverse[k][k], 1.0);
        log_determinant += pivot.ln();
        inverse[k].iter_mut().for_each(|entry| *entry /= pivot);
        let pivot_row = inverse[k].clone();
        for (_, row) in inverse.iter_mut().enumerate().filter(|(i, _)| *i != k) {
            let factor = std::mem::take(&mut row[k]);
            row.iter_mut().zip(&pivot_row).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
    }
    let mut b = vec![0.0; n];
    data.iter().for_each(|(a, (row, column))| b[column as usize] += a * y[row as usize]);
    Dense {
        estimate: inverse.iter().map(|row| dot(row, &b)).collect(),
        variances: (0..n).map(|i| inverse[i][i]).collect(),
        leverages: (data.outer_iterator())
            .map(|a| {
                a.iter()
                    .map(|(i, u)| a.iter().map(|(j, v)| u * inverse[i][j] * v).sum::<f64>())
                    .sum()
            })
            .collect(),
        resolution: (0..n).map(|i| dot(&inverse[i], &seen[i])).collect(),
        log_determinant,
        inverse,
    }
}

/// The largest difference, as a share of the largest expected value.
pub fn miss(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().all(|value| value.is_finite()));
    let largest =
        |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(1e-300, f64::max);
    largest(&mut found.iter().zip(expected).map(|(a, b)| a - b))
        / largest(&mut expected.iter().copied())
}
