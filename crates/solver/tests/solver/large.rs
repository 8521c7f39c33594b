//! What only large fronts and long runs reach: several strips, single precision, and cancelling.

use tectomo_solver::{
    Analysis, DirectSettings, Error, Iterative, Method, Precision, Problem, Stencil,
};

use crate::agreement::iterative;
use crate::dense::miss;
use crate::rays;

const SHAPE: [usize; 3] = [12, 34, 35];

fn problem(tolerance: f64) -> (Problem, Vec<f64>) {
    let (data, y) = rays(SHAPE, 4000, 5);
    (Problem::new(data, Stencil::continuity(SHAPE, tolerance, tolerance).unwrap()).unwrap(), y)
}

#[test]
fn single_precision_is_refined_or_gives_way_to_double() {
    for (tolerance, expected) in [(0.1, Precision::Single), (1e-5, Precision::Double)] {
        let (problem, y) = problem(tolerance);
        let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
        let (factor, solution) =
            analysis.factor_and_solve(&problem, &y, 1e-4, Precision::Single).unwrap();
        assert_eq!(factor.precision(), expected);
        let double = analysis.factor(&problem).unwrap();
        assert!(miss(&solution.estimate, &double.solve(&y, 1e-4).unwrap().estimate) < 1e-9);
        assert!((factor.log_determinant() - double.log_determinant()).abs() < 0.01);
        assert!(miss(&factor.covariance().resolution, &double.covariance().resolution) < 1e-4);
    }
}

#[test]
fn a_shape_gives_any_penalty_multigrid_and_changes_no_estimate() {
    let (on_grid, y) = problem(0.1);
    let mut uneven = Stencil::continuity(SHAPE, 0.1, 0.1).unwrap().to_csr();
    for (index, mut row) in uneven.outer_iterator_mut().enumerate() {
        row.map_inplace(|weight| weight * (1.0 + 0.3 * (index as f64).sin()));
    }
    let general = on_grid.with_penalty(uneven).unwrap();
    let solve = |problem: &Problem| {
        Iterative::new(problem).unwrap().solve(&y, None, &iterative(Method::Cg, 1e-10)).unwrap()
    };
    let (plain, boxed) = (solve(&general), solve(&general.clone().with_shape(SHAPE).unwrap()));
    assert!(miss(&boxed.estimate, &plain.estimate) < 1e-7);
    assert!(2 * boxed.iterations < plain.iterations, "{:?}", (boxed.iterations, plain.iterations));
}

#[test]
fn a_stencil_that_is_written_out_is_known_again_unless_one_row_differs() {
    let (on_grid, y) = problem(0.1);
    let solve = |problem: &Problem| {
        let settings = iterative(Method::Cg, 1e-10);
        Iterative::new(problem).unwrap().solve(&y, None, &settings).unwrap().estimate
    };
    let mut written = Stencil::continuity(SHAPE, 0.1, 0.1).unwrap().to_csr();
    let same = on_grid.with_penalty(written.clone()).unwrap();
    assert_eq!(solve(&same.with_shape(SHAPE).unwrap()), solve(&on_grid));

    written.data_mut()[0] *= 3.0;
    let changed = on_grid.with_penalty(written).unwrap();
    assert!(miss(&solve(&changed.clone().with_shape(SHAPE).unwrap()), &solve(&changed)) < 1e-7);
}

#[test]
fn work_stops_when_it_is_cancelled() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    static IS_CANCELLED: AtomicBool = AtomicBool::new(false);
    let (problem, y) = problem(0.1);
    let problem = problem.cancelled_by(|| IS_CANCELLED.load(Relaxed));
    let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
    let factor = analysis.factor(&problem).unwrap();
    IS_CANCELLED.store(true, Relaxed);
    let iterated = Iterative::new(&problem).unwrap().solve(&y, None, &iterative(Method::Cg, 1e-8));
    for error in [analysis.factor(&problem).err(), factor.try_covariance().err(), iterated.err()] {
        assert!(matches!(error, Some(Error::Cancelled)));
    }
}
