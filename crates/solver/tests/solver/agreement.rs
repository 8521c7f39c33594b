use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tectomo_regularization::Stencil;
use tectomo_solver::{
    Analysis, DirectSettings, Form, Iterative, IterativeSettings, Matrix, Method, Operator,
    Ordering, Preconditioner, Problem, SamplingSettings, StopReason,
};

use crate::dense::{self, dot, miss};
use crate::rays;

#[derive(Debug)]
struct Case {
    stencil: Stencil,
    data: Matrix,
    y: Vec<f64>,
}

fn cases() -> impl Strategy<Value = Case> {
    let shape = [1..5_usize, 1..8, 1..9];
    (shape, 1..150_usize, -3.0..2.0_f64, -1.0..1.0_f64, 0..4, any::<u64>()).prop_map(
        |(shape, count, power, skew, kind, seed)| {
            let (across, up) = (10_f64.powf(power), 10_f64.powf((power + skew).clamp(-3.0, 2.0)));
            let continuity = Stencil::continuity(shape, across, up).unwrap();
            let stencil = match kind {
                0 => continuity,
                1 => continuity.with_joined_ends(),
                2 => continuity.with_damping(&[1.0]).unwrap(),
                _ => Stencil::layered(shape, &[across, up, across, up][..shape[0]], 4.0).unwrap(),
            };
            let (data, y) = rays(shape, count, seed);
            Case { stencil, data, y }
        },
    )
}

pub fn direct(form: Option<Form>, ordering: Ordering) -> DirectSettings {
    let mut settings = DirectSettings::default();
    (settings.form, settings.ordering) = (form, ordering);
    settings
}

pub fn iterative(method: Method, tolerance: f64) -> IterativeSettings {
    let mut settings = IterativeSettings::default();
    (settings.method, settings.tolerance) = (method, tolerance);
    settings
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn cholesky_matches_a_dense_solve(Case { stencil, data, y } in cases()) {
        let expected = dense::solve(&data, &stencil.to_csr(), &y);
        let on_grid = Problem::new(data.clone(), stencil.clone()).unwrap();
        let general = Problem::new(data, stencil.to_csr()).unwrap();
        for problem in [&on_grid, &general] {
            for form in [None, Some(Form::Normal), Some(Form::Augmented)] {
                for ordering in [Ordering::NestedDissection, Ordering::MinimumDegree] {
                    let analysis = Analysis::new(problem, &direct(form, ordering)).unwrap();
                    let factor = analysis.factor(problem).unwrap();
                    let covariance = factor.covariance();
                    prop_assert!(miss(&factor.solve(&y, 1e-8).unwrap().estimate, &expected.estimate) < 1e-6);
                    prop_assert!(miss(&covariance.variances, &expected.variances) < 1e-6);
                    prop_assert!(miss(&covariance.leverages, &expected.leverages) < 1e-6);
                    prop_assert!(miss(&covariance.resolution, &expected.resolution) < 1e-6);
                    prop_assert!((factor.log_determinant() - expected.log_determinant).abs() < 1e-6);
                }
            }
        }
    }

    #[test]
    fn krylov_methods_match_a_dense_solve(Case { stencil, data, y } in cases()) {
        let expected = dense::solve(&data, &stencil.to_csr(), &y);
        // As tight as rounding allows: a strong penalty leaves a residual of ε ‖N‖ ‖x‖.
        let tolerance = if stencil.layers()[0].horizontal.max(stencil.layers()[0].upward) > 10.0 { 1e-8 } else { 1e-11 };
        let problem = Problem::new(data, stencil).unwrap();
        for kind in [Preconditioner::None, Preconditioner::Jacobi, Preconditioner::Multigrid] {
            let mut solver = Iterative::with_preconditioner(&problem, kind).unwrap();
            for method in [Method::Cg, Method::Lsqr] {
                let solution = solver.solve(&y, None, &iterative(method, tolerance)).unwrap();
                prop_assert!(miss(&solution.estimate, &expected.estimate) < 1e-5, "{kind:?} {method:?}");
                let residual = problem.relative_residual(&y, &solution.estimate).unwrap();
                prop_assert_eq!(solution.relative_residual, residual);
                prop_assert_eq!(solution.history.len(), solution.iterations + 1);
            }
        }
    }

    #[test]
    fn the_operator_is_adjoint_to_its_transpose(Case { stencil, data, .. } in cases()) {
        let problem = Problem::new(data, stencil).unwrap();
        let (rows, columns) = problem.shape();
        let x: Vec<f64> = (0..columns).map(|i| (i as f64).cos()).collect();
        let y: Vec<f64> = (0..rows).map(|i| ((i * i) as f64).sin()).collect();
        let (mut forward, mut back, mut normal) = (vec![0.0; rows], vec![0.0; columns], vec![0.0; columns]);
        problem.multiply(&x, 0.0, &mut forward);
        problem.multiply_transposed(&y, 0.0, &mut back);
        let energy = problem.multiply_normal(&x, &mut normal, &mut Vec::new());
        prop_assert!((dot(&forward, &y) - dot(&x, &back)).abs() < 1e-11 * energy.sqrt());
        prop_assert!((dot(&forward, &forward) / energy - 1.0).abs() < 1e-11);
    }
}

fn large(shape: [usize; 3], count: usize) -> (Problem, Vec<f64>) {
    let (data, y) = rays(shape, count, 7);
    (Problem::new(data, Stencil::continuity(shape, 0.1, 0.2).unwrap()).unwrap(), y)
}

/// Large enough for tiles and parallel subtrees. Variances are checked by solving for unit vectors.
#[test]
fn large_fronts_are_right_on_any_number_of_threads() {
    let (problem, y) = large([9, 30, 31], 5000);
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
            let factor = analysis.factor(&problem).unwrap();
            let by_cg = Iterative::new(&problem)
                .unwrap()
                .solve(&y, None, &iterative(Method::Cg, 1e-11))
                .unwrap();
            let (by_cholesky, covariance) = (factor.solve(&y, 1e-13).unwrap(), factor.covariance());
            assert_eq!(by_cholesky.iterations, 0);
            (by_cholesky.estimate, by_cg.estimate, covariance.leverages, covariance.resolution)
        })
    });
    assert!(one == three);
    let (estimate, by_cg, leverages, resolution) = one;
    assert!(miss(&by_cg, &estimate) < 1e-8);
    assert!((leverages.iter().sum::<f64>() - resolution.iter().sum::<f64>()).abs() < 1e-7);
    let mut solver = Iterative::new(&problem).unwrap();
    for ray in (0..y.len()).step_by(250) {
        let unit: Vec<f64> = (0..y.len()).map(|i| f64::from(i == ray)).collect();
        let response = solver.solve(&unit, None, &iterative(Method::Lsqr, 1e-11)).unwrap().estimate;
        assert!((problem.predict(&response)[ray] - leverages[ray]).abs() < 1e-9);
    }
}

/// The bounds refuse jobs before they are analysed, so one that is too high refuses a job that fits.
#[test]
fn the_bounds_on_a_large_factor_hold_and_are_within_a_few_times_of_it() {
    for shape in [[7, 40, 40], [2, 75, 80], [22, 22, 22], [1, 110, 110], [3, 8, 500]] {
        let tied = Stencil::continuity(shape, 0.1, 0.1).unwrap();
        let apart = Stencil::layered(shape, &vec![0.1; shape[0]], 4.0).unwrap();
        for stencil in [tied, apart] {
            // With one ray the factor is as small as it can be.
            let problem = Problem::new(rays(shape, 1, 1).0, stencil).unwrap();
            let cost = Analysis::new(&problem, &DirectSettings::default()).unwrap().cost();
            let bound = Analysis::least_bytes(&problem) / 8;
            assert!(bound > 3 * problem.unknowns() as u64, "{shape:?}: the bound is idle");
            assert!((bound..4 * bound).contains(&cost.fill), "{shape:?}: {bound}, {}", cost.fill);
            assert!(Analysis::least_flops(&problem) <= cost.flops, "{shape:?}");
        }
    }
}

#[test]
fn multigrid_iterations_stay_flat_and_a_warm_start_saves_them() {
    for side in [20, 131] {
        let (problem, y) = large([5, side, side], side * side / 2);
        let mut solver = Iterative::new(&problem).unwrap();
        for method in [Method::Cg, Method::Lsqr] {
            let cold = solver.solve(&y, None, &iterative(method, 1e-8)).unwrap();
            assert!(cold.iterations <= 20, "{} iterations on a side of {side}", cold.iterations);
            let nudged: Vec<f64> =
                y.iter().enumerate().map(|(i, y)| y + 1e-4 * (i as f64).sin()).collect();
            let warm =
                solver.solve(&nudged, Some(&cold.estimate), &iterative(method, 1e-8)).unwrap();
            assert!(warm.iterations * 3 < cold.iterations * 2);
            let zero = solver
                .solve(&vec![0.0; y.len()], Some(&cold.estimate), &iterative(method, 1e-8))
                .unwrap();
            assert_eq!(zero.stop, StopReason::ZeroRightHandSide);
            assert!(zero.estimate.iter().all(|&x| x == 0.0));
        }
    }
}

#[test]
fn an_analysis_serves_other_weights() {
    let shape = [3, 7, 8];
    let (data, y) = rays(shape, 60, 1);
    let problem =
        Problem::new(data.clone(), Stencil::continuity(shape, 0.1, 0.1).unwrap()).unwrap();
    let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
    let stencil = Stencil::layered(shape, &[0.1, 2.0, 0.01], 4.0).unwrap();
    let expected = dense::solve(&data, &stencil.to_csr(), &y);
    let reweighted = problem.with_penalty(stencil).unwrap();
    let estimate = analysis.factor(&reweighted).unwrap().solve(&y, 1e-12).unwrap().estimate;
    assert!(miss(&estimate, &expected.estimate) < 1e-9);
}

#[test]
fn a_penalty_with_a_wide_null_space_and_a_bare_operator_work() {
    let (data, y) = rays([2, 5, 6], 200, 2);
    let mut curvature = sprs::TriMatI::<f64, u32>::new((58, 60));
    for (row, (offset, weight)) in
        (0..58).flat_map(|row| [(0, 1.0), (1, -2.0), (2, 1.0)].map(|term| (row, term)))
    {
        curvature.add_triplet(row, row + offset, weight);
    }
    let curvature: Matrix = curvature.to_csr();
    let expected = dense::solve(&data, &curvature, &y);
    let problem = Problem::new(data, curvature).unwrap();
    let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
    assert_eq!(analysis.cost().form, Form::Normal);
    assert!(
        miss(&analysis.factor(&problem).unwrap().covariance().variances, &expected.variances)
            < 1e-9
    );

    let padded = [y, vec![0.0; 58]].concat();
    let solution = Iterative::on_operator(&problem, None).unwrap().solve(
        &padded,
        None,
        &iterative(Method::Lsqr, 1e-12),
    );
    assert!(miss(&solution.unwrap().estimate, &expected.estimate) < 1e-9);
}

#[test]
fn sampled_variances_are_near_the_exact_ones_and_know_how_near() {
    let (problem, _) = large([6, 25, 25], 2000);
    let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
    let exact = analysis.factor(&problem).unwrap().covariance();
    let sample = |seed, batch| {
        let mut settings = SamplingSettings::default();
        (settings.seed, settings.batch) = (seed, Some(batch));
        Iterative::new(&problem).unwrap().sample_covariance(&settings, &|_| {}).unwrap()
    };
    let sampled = sample(1, 1);
    assert_eq!(sampled.variances, sample(1, 3).variances);
    assert_ne!(sampled.variances, sample(2, 3).variances);

    let rms = |term: &dyn Fn(usize) -> f64| {
        ((0..3750).map(|i| term(i).powi(2)).sum::<f64>() / 3750.0).sqrt()
    };
    assert!(rms(&|i| (sampled.variances[i] / exact.variances[i]).sqrt() - 1.0) < 0.04);
    let honesty =
        rms(&|i| (sampled.variances[i] - exact.variances[i]) / sampled.variance_errors[i]);
    assert!((0.85..1.2).contains(&honesty), "{honesty}");
    let ratio = sampled.leverages.iter().sum::<f64>() / exact.leverages.iter().sum::<f64>();
    assert!((ratio - 1.0).abs() < 0.05);
}
