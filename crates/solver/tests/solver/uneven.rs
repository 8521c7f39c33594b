//! Uneven weights: an estimate is right, or it is refused.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_solver::{
    Analysis, DirectSettings, Error, Factor, Iterative, Layer, Matrix, Method, Precision, Problem,
    SamplingSettings, Stencil,
};

use crate::agreement::iterative;
use crate::dense::{dot, miss};
use crate::rays;

/// Householder QR of the stacked rows. With the heaviest rows first and pivoted columns of one size,
/// it does not mind their weights (Cox and Higham, 1998).
fn by_qr(data: &Matrix, penalty: &Matrix, y: &[f64]) -> Vec<f64> {
    let observed = data.outer_iterator().zip(y.iter().copied());
    let mut rows: Vec<(Vec<f64>, f64)> = observed
        .chain(penalty.outer_iterator().map(|row| (row, 0.0)))
        .map(|(row, y)| (row.to_dense().to_vec(), y))
        .collect();
    let sizes: Vec<f64> = (0..data.cols())
        .map(|j| rows.iter().map(|(row, _)| row[j].abs()).fold(0.0, f64::max))
        .collect();
    rows.iter_mut().for_each(|(row, _)| row.iter_mut().zip(&sizes).for_each(|(a, s)| *a /= s));
    rows.sort_by(|(a, _), (b, _)| dot(b, b).total_cmp(&dot(a, a)));
    let stacked = Mat::from_fn(rows.len(), sizes.len(), |i, j| rows[i].0[j]);
    let x = stacked.col_piv_qr().solve_lstsq(Mat::from_fn(rows.len(), 1, |i, _| rows[i].1));
    sizes.iter().enumerate().map(|(j, size)| x[(j, 0)] / size).collect()
}

fn scaled(matrix: &Matrix, rows: &[f64], columns: &[f64]) -> Matrix {
    let mut matrix = matrix.clone();
    for (mut row, weight) in matrix.outer_iterator_mut().zip(rows) {
        row.iter_mut().for_each(|(column, entry)| *entry *= weight * columns[column]);
    }
    matrix
}

/// All even, a few heavy, a few light, one common factor, or each its own.
fn weights(count: usize, decades: f64, random: &mut Xoshiro256PlusPlus) -> Vec<f64> {
    let (kind, common) = (random.random_range(0..7), random.random_range(-0.5..0.5));
    let power = |_| match kind {
        0 if random.random_bool(0.05) => 1.0,
        1 if random.random_bool(0.2) => -1.0,
        2 => common,
        3 => random.random_range(-0.5..0.5),
        _ => 0.0,
    };
    (0..count).map(power).map(|power| 10_f64.powf(decades * power)).collect()
}

fn uneven_problem(seed: u64, decades: f64) -> (Matrix, Matrix, Vec<f64>, [usize; 3]) {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let shape = [1..4, 2..6, 2..7].map(|sides| random.random_range(sides));
    let cells: usize = shape.iter().product();
    let penalty = match seed % 4 {
        0 => Matrix::zero((0, cells)),
        1 => Stencil::layered(shape, &weights(shape[0], decades, random), 4.0).unwrap().to_csr(),
        2 => {
            let ties = weights(2 * shape[0], decades, random);
            let upward = |layer| if layer + 1 < shape[0] { ties[2 * layer + 1] } else { 0.0 };
            let layer = |layer| Layer::new(ties[2 * layer], upward(layer), 0.0);
            Stencil::new(shape, &(0..shape[0]).map(layer).collect::<Vec<_>>()).unwrap().to_csr()
        }
        _ => Stencil::continuity(shape, 1.0, 1.0).unwrap().to_csr(),
    };
    let count = if penalty.rows() == 0 { 12 * cells } else { random.random_range(3..3 * cells) };
    let (data, y) = rays(shape, count, seed);
    let [of_rows, of_constraints, of_columns] =
        [count, penalty.rows(), cells].map(|count| weights(count, decades, random));
    let y = y.iter().zip(&of_rows).map(|(y, weight)| y * weight).collect();
    (scaled(&data, &of_rows, &of_columns), scaled(&penalty, &of_constraints, &of_columns), y, shape)
}

/// By Cholesky in both precisions, CG and LSQR.
fn estimates(problem: &Problem, y: &[f64]) -> [Result<Vec<f64>, Error>; 4] {
    let direct = |precision| {
        let analysis = Analysis::new(problem, &DirectSettings::default())?;
        Ok(analysis.factor_in(problem, precision)?.solve(y, 1e-8)?.estimate)
    };
    let krylov = |method| {
        let mut settings = iterative(method, 1e-8);
        settings.max_iterations = 2000;
        Ok(Iterative::new(problem)?.solve(y, None, &settings)?.estimate)
    };
    [direct(Precision::Double), direct(Precision::Single), krylov(Method::Cg), krylov(Method::Lsqr)]
}

fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    let errors: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    (dot(&errors, &errors) / dot(expected, expected)).sqrt()
}

#[test]
fn over_ten_decades_an_estimate_is_right_or_refused() {
    // So many decades, and the share of the problems that each method must still solve.
    for (decades, least_solved) in [(1.0, 1.0), (4.0, 0.6), (7.0, 0.5), (10.0, 0.3)] {
        let (mut posed, mut solved) = (0.0, [0.0; 4]);
        for seed in (0..24).map(|seed| seed + 100 * decades as u64) {
            let (data, penalty, y, shape) = uneven_problem(seed, decades);
            let expected = by_qr(&data, &penalty, &y);
            let Ok(plain) = Problem::new(data, penalty) else { continue };
            for problem in plain.clone().with_shape(shape).into_iter().chain([plain]) {
                posed += 1.0;
                for (method, estimate) in estimates(&problem, &y).into_iter().enumerate() {
                    let Ok(estimate) = estimate else { continue };
                    let error = relative_error(&estimate, &expected);
                    assert!(error < 1e-4, "seed {seed}, method {method}: off by {error:e}");
                    solved[method] += 1.0;
                }
            }
        }
        assert!(solved.iter().all(|count| count / posed >= least_solved), "{solved:?} of {posed}");
    }
}

const SHAPE: [usize; 3] = [4, 9, 10];

/// One ray is heavier than the rest, as when a value is pinned.
fn pinned(weight: f64) -> (Matrix, Stencil, Vec<f64>) {
    let (data, mut y) = rays(SHAPE, 300, 5);
    let mut weights = vec![5.0; 300];
    weights[17] *= weight;
    y.iter_mut().zip(&weights).for_each(|(y, weight)| *y *= weight);
    (scaled(&data, &weights, &[1.0; 360]), Stencil::continuity(SHAPE, 0.1, 0.1).unwrap(), y)
}

#[test]
fn one_heavy_row_does_not_stop_a_solver_early() {
    for weight in [1e3, 1e4, 1e5] {
        let (data, stencil, y) = pinned(weight);
        let expected = by_qr(&data, &stencil.to_csr(), &y);
        let [double, single, cg, lsqr] = estimates(&Problem::new(data, stencil).unwrap(), &y);
        for estimate in [double.unwrap(), cg.unwrap(), lsqr.unwrap()].into_iter().chain(single) {
            assert!(relative_error(&estimate, &expected) < 1e-4, "{weight}");
        }
    }
}

#[test]
fn a_row_too_heavy_for_double_precision_is_refused_with_advice() {
    let (data, stencil, y) = pinned(1e9);
    let problem = Problem::new(data, stencil).unwrap();
    for estimate in estimates(&problem, &y) {
        let message = estimate.unwrap_err().to_string();
        assert!(message.contains("weights"), "{message}");
    }
    let factor = Factor::new(problem, &DirectSettings::default());
    assert!(factor.and_then(|factor| factor.try_covariance()).is_err());
}

#[test]
fn sampled_errors_hold_under_a_heavy_row_or_a_stiff_layer() {
    let (heavy, continuity, _) = pinned(1e5);
    let layered = Stencil::layered(SHAPE, &[1e-4, 3.0, 1e-4, 1.0], 4.0).unwrap();
    for (data, stencil) in [(heavy, continuity), (pinned(1.0).0, layered)] {
        let problem = Problem::new(data, stencil).unwrap();
        let factor = Factor::new(problem.clone(), &DirectSettings::default()).unwrap();
        let exact = factor.covariance().variances;
        let mut settings = SamplingSettings::default();
        settings.draws = 400;
        let sampled = Iterative::new(&problem).unwrap().sample_covariance(&settings, &|_| {});
        let ratios: Vec<f64> =
            sampled.unwrap().variances.iter().zip(&exact).map(|(a, b)| (a / b).sqrt()).collect();
        assert!(miss(&ratios, &[1.0; 360]) < 0.13, "{}", miss(&ratios, &[1.0; 360]));
    }
}

#[test]
fn sampled_errors_refuse_a_singular_problem() {
    let only_sums = Matrix::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![1.0; 4]);
    let unpenalised = Problem::new(only_sums, Matrix::zero((0, 2))).unwrap();
    // Every ray is as long in one layer as in the other, and nothing ties the two.
    let cells = (0..40).flat_map(|ray| [ray * 3, 144 + ray * 2]).collect();
    let alike = Matrix::new((40, 288), (0..=40).map(|ray| 2 * ray).collect(), cells, vec![1.0; 80]);
    let untied = Stencil::new([2, 12, 12], &[Layer::new(1.0, 0.0, 0.0); 2]).unwrap();
    for problem in [
        unpenalised.clone().with_shape([1, 1, 2]).unwrap(),
        unpenalised,
        Problem::new(alike.clone(), untied.to_csr()).unwrap(),
        Problem::new(alike, untied).unwrap(),
    ] {
        let mut solver = Iterative::new(&problem).unwrap();
        let sampled = solver.sample_covariance(&SamplingSettings::default(), &|_| {});
        assert!(matches!(sampled, Err(Error::Singular { .. })), "{problem:?}: {:?}", sampled.err());
    }
}

#[test]
fn a_singular_problem_gives_a_minimiser_only_if_its_weights_are_even() {
    // Only the sum of the first two unknowns is observed.
    let data = Matrix::new((3, 3), vec![0, 2, 4, 5], vec![0, 1, 0, 1, 2], vec![1.0; 5]);
    for weight in [1.0, 1e6] {
        let weighted = scaled(&data, &[1.0, 1.0, weight], &[1.0; 3]);
        let problem = Problem::new(weighted, Matrix::zero((0, 3))).unwrap();
        let [_, _, cg, lsqr] = estimates(&problem, &[1.0, 3.0, 5.0 * weight]);
        for estimate in [cg, lsqr] {
            let expected = (weight == 1.0).then_some(true);
            let is_minimiser = |x: Vec<f64>| miss(&[x[0] + x[1], x[2]], &[2.0, 5.0]) < 1e-8;
            assert_eq!(estimate.ok().map(is_minimiser), expected, "{weight}");
        }
    }
}
