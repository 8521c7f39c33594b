//! The matrix-free products against the CSR matrix, and both against their definition.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tectomo_regularization::{ConstraintMatrix, Stencil};

fn stencils() -> impl Strategy<Value = Stencil> {
    let tolerances = prop::collection::vec(0.05..5.0, 4);
    ([1..4_usize, 1..5, 1..6], tolerances, 0..4, any::<bool>()).prop_map(
        |(shape, mut values, kind, joined)| {
            let continuity = Stencil::continuity(shape, values[0], values[3]).unwrap();
            let stencil = match kind {
                0 => continuity,
                1 => continuity.with_damping(&values[..1]).unwrap(),
                2 => {
                    values[1] = f64::INFINITY;
                    continuity.with_damping(&values[..shape[0]]).unwrap()
                }
                _ => Stencil::layered(shape, &values[..shape[0]], values[3]).unwrap(),
            };
            if joined { stencil.with_joined_ends() } else { stencil }
        },
    )
}

fn wiggle(length: usize) -> Vec<f64> {
    (0..length).map(|i| (1.0 + (i * i) as f64).sin()).collect()
}

fn product(matrix: &ConstraintMatrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.rows()];
    matrix.iter().for_each(|(value, (row, column))| y[row as usize] += value * x[column as usize]);
    y
}

fn close(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_stencil_equals_the_matrix(stencil in stencils()) {
        let matrix = stencil.to_csr();
        let transposed = matrix.clone().transpose_into();
        let (x, y) = (wiggle(stencil.cells()), wiggle(stencil.observations()));
        let plus_half = |a: Vec<f64>, b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a + 0.5 * b).collect() };

        let mut forward = y.clone();
        stencil.multiply(&x, 0.5, &mut forward);
        prop_assert!(close(&forward, &plus_half(product(&matrix, &x), &y)));

        let mut back = x.clone();
        stencil.multiply_transposed(&y, 0.5, &mut back);
        prop_assert!(close(&back, &plus_half(product(&transposed, &y), &x)));

        let expected = product(&transposed, &product(&matrix, &x));
        let mut normal = vec![f64::NAN; x.len()];
        let (first, rest) = normal.split_at_mut(stencil.shape()[2]);
        stencil.multiply_normal(&x, 0, first);
        stencil.multiply_normal(&x, first.len(), rest);
        prop_assert!(close(&normal, &expected));
        prop_assert!(close(&product(&stencil.normal_matrix(), &x), &expected));
        let squares = product(&transposed.map(|value| value * value), &vec![1.0; y.len()]);
        prop_assert!(close(&stencil.normal_diagonal(), &squares));
    }

    #[test]
    fn the_determinant_matches_elimination(stencil in stencils()) {
        // Adding 11ᵀ/n turns the one zero eigenvalue, if there is one, into 1.
        let n = stencil.cells();
        let mut dense = vec![vec![stencil.nullity() as f64 / n as f64; n]; n];
        for (value, (row, column)) in &stencil.normal_matrix() {
            dense[row as usize][column as usize] += value;
        }
        let mut expected = 0.0;
        for k in 0..n {
            let pivot_row = dense[k].clone();
            expected += pivot_row[k].ln();
            for row in &mut dense[k + 1..] {
                let factor = row[k] / pivot_row[k];
                row.iter_mut().zip(&pivot_row).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
        }
        prop_assert!((stencil.log_determinant() - expected).abs() < 1e-7);
    }
}

#[test]
fn rows_are_weighted_differences_then_damping() {
    let stencil = Stencil::continuity([2, 1, 2], 0.1, 0.5)
        .unwrap()
        .with_damping(&[f64::INFINITY, 0.25])
        .unwrap();
    assert_eq!(
        product(&stencil.to_csr(), &[1.0, 2.0, 4.0, 8.0]),
        [6.0, 12.0, 10.0, 40.0, 16.0, 32.0]
    );
}

#[test]
fn unusable_settings_are_named() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            Stencil::continuity([2, 2, 2], 0.1, bad).unwrap_err().to_string().contains("vertical")
        );
    }
    let error =
        Stencil::continuity([3, 2, 2], 0.1, 0.1).unwrap().with_damping(&[1.0, 2.0]).unwrap_err();
    assert_eq!(error.to_string(), "2 values of the damping tolerance are given for 3 layers");
    assert!(Stencil::continuity([0, 2, 2], 0.1, 0.1).is_err());
}
