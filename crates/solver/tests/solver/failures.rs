use tectomo_regularization::Stencil;
use tectomo_solver::{
    Analysis, DirectSettings, Error, Iterative, IterativeSettings, Matrix, Method, Problem,
    StopReason,
};

use crate::rays;

const SHAPE: [usize; 3] = [3, 12, 12];

fn continuity() -> Stencil {
    Stencil::continuity(SHAPE, 0.1, 0.1).unwrap()
}

#[test]
fn singular_problems_are_refused() {
    let no_data = Matrix::zero((0, 432));
    assert!(matches!(Problem::new(no_data, continuity()), Err(Error::Singular { .. })));

    let unseen = Matrix::new((1, 3), vec![0, 2], vec![0, 2], vec![1.0, 1.0]);
    assert!(matches!(
        Problem::new(unseen, Matrix::zero((0, 3))),
        Err(Error::Singular { unknown: 1, .. })
    ));

    let dependent = Matrix::new(
        (2, 3),
        vec![0, 3, 6],
        vec![0, 1, 2, 0, 1, 2],
        vec![0.1, 0.7, 0.3, 0.9, 0.2, 1.3],
    );
    let problem = Problem::new(dependent, Matrix::zero((0, 3))).unwrap();
    let error = Analysis::new(&problem, &DirectSettings::default())
        .unwrap()
        .factor(&problem)
        .err()
        .unwrap();
    assert!(error.to_string().contains("add damping"), "{error}");
}

#[test]
fn a_missed_tolerance_is_an_error_with_advice() {
    let (data, y) = rays(SHAPE, 100, 1);
    let problem = Problem::new(data, continuity()).unwrap();
    let stop = |result| match result {
        Err(Error::NotConverged { best, .. }) => (best.stop, best.iterations),
        other => panic!("{other:?}"),
    };
    for method in [Method::Cg, Method::Lsqr] {
        let mut solver = Iterative::new(&problem).unwrap();
        let mut settings = IterativeSettings::default();
        (settings.method, settings.max_iterations) = (method, 3);
        assert_eq!(stop(solver.solve(&y, None, &settings)), (StopReason::IterationLimit, 3));
        (settings.max_iterations, settings.tolerance) = (5000, 1e-19);
        assert_eq!(stop(solver.solve(&y, None, &settings)).0, StopReason::Stagnated);
    }
    let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
    let error = analysis.factor(&problem).unwrap().solve(&y, 1e-19).unwrap_err();
    assert!(error.to_string().contains("loosen the tolerance"));
}

#[test]
fn wrong_sizes_values_and_patterns_are_named() {
    let (data, mut y) = rays(SHAPE, 100, 1);
    let message = |data: Matrix| Problem::new(data, continuity()).err().unwrap().to_string();
    assert!(message(data.map(|_| f64::NAN)).contains("of the data matrix is NaN"));
    assert!(message(Matrix::zero((1, 5))).contains("5 columns and the penalty 432"));

    let problem = Problem::new(data, continuity()).unwrap();
    let analysis = Analysis::new(&problem, &DirectSettings::default()).unwrap();
    let factor = analysis.factor(&problem).unwrap();
    assert!(factor.solve(&y[1..], 1e-8).unwrap_err().to_string().contains("99 values, not 100"));
    y[4] = f64::INFINITY;
    assert!(factor.solve(&y, 1e-8).unwrap_err().to_string().contains("value 4"));

    let other = Problem::new(rays(SHAPE, 100, 2).0, continuity()).unwrap();
    assert!(analysis.factor(&other).err().unwrap().to_string().contains("analyse it anew"));

    let mut settings = DirectSettings::default();
    settings.max_memory = Some(1000);
    assert!(matches!(Analysis::new(&problem, &settings), Err(Error::Memory { .. })));
}
