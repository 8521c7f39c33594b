//! What a user with a model of their own needs, against a dense solve.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_solver::{
    Analysis, DirectSettings, Error, Factor, Form, Iterative, Layer, Matrix, Method, Ordering,
    Penalty, Preconditioner, Problem, SamplingSettings, Stencil, sprs,
};

use crate::agreement::{direct, iterative};
use crate::dense::{self, dot, miss};
use crate::rays;

const SHAPE: [usize; 3] = [4, 6, 7];
const AREA: usize = 42;
const CELLS: usize = 168;

fn uniform(count: usize, range: std::ops::Range<f64>, seed: u64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(range.clone())).collect()
}

/// Two tied layers without damping, a damped one, and a free one: two fields cost nothing.
fn own_stencil() -> Stencil {
    let weights = [(3.0, 0.5, 0.0), (1.0, 0.0, 0.0), (7.0, 0.0, 2.0), (0.4, 0.0, 0.0)];
    Stencil::new(SHAPE, &weights.map(|(across, up, damping)| Layer::new(across, up, damping)))
        .unwrap()
}

fn column_sums() -> Matrix {
    let mut sums = sprs::TriMatI::<f64, u32>::new((AREA, CELLS));
    (0..CELLS).for_each(|cell| sums.add_triplet(cell % AREA, cell, 1.0 + (cell / AREA) as f64));
    sums.to_csr()
}

fn quadratic_forms(functionals: &Matrix, inverse: &[Vec<f64>]) -> Vec<f64> {
    let form = |f: sprs::CsVecViewI<'_, f64, u32>| {
        f.iter().flat_map(|(i, u)| f.iter().map(move |(j, v)| u * inverse[i][j] * v)).sum()
    };
    functionals.outer_iterator().map(form).collect()
}

#[test]
fn own_weights_scales_and_a_prior_mean_match_a_dense_solve() {
    for seed in 0..6 {
        let (data, y) = rays(SHAPE, 40 + 60 * seed as usize, seed);
        let scales: Vec<f64> = uniform(CELLS, -2.0..2.0, seed).into_iter().map(f64::exp).collect();
        let mean = uniform(CELLS, -3.0..3.0, seed + 100);

        // Written out: R W⁻¹ as the penalty, and x − m as the unknown.
        let mut penalty = own_stencil().to_csr();
        for mut row in penalty.outer_iterator_mut() {
            row.iter_mut().for_each(|(column, entry)| *entry /= scales[column]);
        }
        let of_mean = data.outer_iterator().map(|row| row.dot_dense(&mean));
        let shifted: Vec<f64> = y.iter().zip(of_mean).map(|(y, fit)| y - fit).collect();
        let expected = dense::solve(&data, &penalty, &shifted);
        let estimate: Vec<f64> = expected.estimate.iter().zip(&mean).map(|(x, m)| x + m).collect();

        for penalty in [Penalty::from(own_stencil()), own_stencil().to_csr().into()] {
            let problem = Problem::new(data.clone(), Matrix::eye(CELLS))
                .and_then(|problem| problem.with_scales(scales.clone()))
                .and_then(|problem| problem.with_prior_mean(mean.clone()))
                .and_then(|problem| problem.with_penalty(penalty))
                .unwrap();
            assert!(problem.relative_residual(&y, &estimate).unwrap() < 1e-10);
            let factor = Factor::new(problem.clone(), &DirectSettings::default()).unwrap();
            assert!(miss(&factor.solve(&y, 1e-11).unwrap().estimate, &estimate) < 1e-8);
            assert!(miss(&factor.covariance().variances, &expected.variances) < 1e-8);
            assert!(miss(&factor.covariance().resolution, &expected.resolution) < 1e-8);
            assert!((factor.log_determinant() - expected.log_determinant).abs() < 1e-8);
            for method in [Method::Cg, Method::Lsqr] {
                let solution =
                    Iterative::new(&problem).unwrap().solve(&y, None, &iterative(method, 1e-12));
                assert!(miss(&solution.unwrap().estimate, &estimate) < 1e-7, "{method:?}");
            }
        }
    }
}

#[test]
fn multigrid_does_not_mind_scaled_columns() {
    let shape = [3, 40, 40];
    let (data, y) = rays(shape, 300, 1);
    let scales = uniform(4800, -4.0..0.0, 2).into_iter().map(f64::exp).collect();
    let stencil = Stencil::layered(shape, &[0.3; 3], 8.0).unwrap();
    let problem = Problem::new(data, stencil).unwrap().with_scales(scales).unwrap();
    let solution = Iterative::new(&problem).unwrap().solve(&y, None, &iterative(Method::Cg, 1e-8));
    assert!(solution.unwrap().iterations < 25);
}

#[test]
fn blocks_and_functionals_match_the_dense_inverse() {
    let (data, y) = rays(SHAPE, 90, 4);
    let stencil = Stencil::layered(SHAPE, &[0.3, 1.0, 0.1, 2.0], 3.0).unwrap();
    let inverse = dense::solve(&data, &stencil.to_csr(), &y).inverse;
    let variances = quadratic_forms(&column_sums(), &inverse);
    let mut vectors = uniform(70 * CELLS, -1.0..1.0, 5);
    vectors[CELLS..2 * CELLS].fill(0.0);
    let solved: Vec<f64> =
        vectors.chunks(CELLS).flat_map(|b| inverse.iter().map(|row| dot(row, b))).collect();

    let plain = Problem::new(data, stencil).unwrap();
    let problem = plain.clone().with_functionals(column_sums()).unwrap();
    for form in [Form::Normal, Form::Augmented] {
        let settings = direct(Some(form), Ordering::default());
        let factor = Factor::new(problem.clone(), &settings).unwrap();
        assert!(miss(&factor.covariance().functionals, &variances) < 1e-10);
        let factor = Factor::new(plain.clone(), &settings).unwrap();
        assert!(miss(&factor.variances(&column_sums()).unwrap(), &variances) < 1e-10);
        // So loose a tolerance leaves the block's own result unrefined.
        assert!(miss(&factor.apply_inverse(&vectors, 0.99).unwrap(), &solved) < 1e-10);
        assert!(factor.apply_inverse(&[], 1e-8).unwrap().is_empty());
        assert!(factor.apply_inverse(&vectors[1..], 1e-8).is_err());
    }
    let mut solver = Iterative::new(&problem).unwrap();
    assert!(
        miss(&solver.apply_inverse(&vectors, &iterative(Method::Cg, 1e-11)).unwrap(), &solved)
            < 1e-8
    );
    let mut sampling = SamplingSettings::default();
    sampling.draws = 2000;
    assert!(
        miss(&solver.sample_covariance(&sampling, &|_| {}).unwrap().functionals, &variances) < 0.15
    );
}

#[test]
fn a_factor_outlives_its_problem_and_crosses_threads() {
    #[derive(Debug)]
    struct Kept {
        factor: Factor<'static>,
    }
    let (data, y) = rays(SHAPE, 50, 2);
    let expected = dense::solve(&data, &own_stencil().to_csr(), &y);
    let kept = {
        let problem = Problem::new(data, own_stencil()).unwrap();
        let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
        Kept { factor: analysis.factor(&problem).unwrap().into_owned() }
    };
    assert!(format!("{kept:?}").contains("unknowns: 168"));
    let solution = std::thread::spawn(move || kept.factor.solve(&y, 1e-11)).join().unwrap();
    assert!(miss(&solution.unwrap().estimate, &expected.estimate) < 1e-9);
}

#[test]
fn an_own_preconditioner_is_used_and_a_wrong_one_is_caught() {
    let (data, y) = rays(SHAPE, 50, 3);
    let expected = dense::solve(&data, &own_stencil().to_csr(), &y);
    let problem = Problem::new(data, own_stencil()).unwrap();
    let plain = || Iterative::with_preconditioner(&problem, Preconditioner::None).unwrap();
    let calls = AtomicUsize::new(0);
    let exact = |r: &[f64], z: &mut [f64]| {
        calls.fetch_add(1, Relaxed);
        z.iter_mut().zip(&expected.inverse).for_each(|(z, row)| *z = dot(row, r));
    };
    let factor = Factor::new(problem.clone(), &DirectSettings::default()).unwrap();
    for method in [Method::Cg, Method::Lsqr] {
        let settings = iterative(method, 1e-9);
        for mut solver in
            [plain().preconditioned_by(&exact), Iterative::with_factor(&problem, &factor).unwrap()]
        {
            let solution = solver.solve(&y, None, &settings).unwrap();
            assert!(
                solution.iterations == 1 && miss(&solution.estimate, &expected.estimate) < 1e-8
            );
        }
        let wrong = plain().preconditioned_by(&|_, z| z.fill(f64::NAN)).solve(&y, None, &settings);
        assert!(matches!(wrong, Err(Error::NotConverged { .. })));
    }
    assert!(calls.into_inner() >= 2);
}

#[test]
fn sampling_keeps_to_its_iterations_and_can_be_cancelled() {
    let problem = Problem::new(rays(SHAPE, 50, 3).0, own_stencil()).unwrap();
    let mut solver = Iterative::new(&problem).unwrap();
    let mut settings = SamplingSettings::default();
    let cancelled = solver.sample_covariance_until(&settings, &|_| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(Error::Cancelled)));
    settings.max_iterations = 1;
    assert!(matches!(
        solver.sample_covariance(&settings, &|_| {}),
        Err(Error::NotConverged { .. })
    ));
}

#[test]
fn unusable_weights_scales_and_functionals_are_named() {
    let refusal = |layers: &[Layer]| Stencil::new([2, 3, 3], layers).unwrap_err().to_string();
    let good = Layer::new(1.0, 0.0, 0.0);
    assert!(refusal(&[good]).contains("for 2 layers"));
    assert!(refusal(&[Layer::new(0.0, 1.0, 1.0), good]).contains("horizontal weight of layer 0"));
    assert!(refusal(&[good, Layer::new(1.0, 1.0, 0.0)]).contains("no layer is above"));
    assert!(refusal(&[good, Layer::new(1.0, 0.0, f64::NAN)]).contains("damping weight of layer 1"));

    // No ray enters the top layer, where a constant costs nothing.
    let low = Matrix::new((1, CELLS), vec![0, 1], vec![0], vec![1.0]);
    assert!(matches!(Problem::new(low, own_stencil()), Err(Error::Singular { unknown: 126, .. })));
    let problem = || Problem::new(rays(SHAPE, 50, 3).0, own_stencil()).unwrap();
    assert!(problem().with_scales(vec![0.0; CELLS]).unwrap_err().to_string().contains("scale 0"));
    assert!(
        problem().with_prior_mean(vec![0.0; 3]).unwrap_err().to_string().contains("prior mean")
    );
    assert!(
        problem().with_functionals(Matrix::eye(3)).unwrap_err().to_string().contains("3 columns")
    );
}
