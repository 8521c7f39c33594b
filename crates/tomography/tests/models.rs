//! The linear basis, the modelled outside, local strengths and the column: against dense algebra,
//! and under a simulated sky.

use std::cell::Cell;
use std::f64::consts::TAU;

use nalgebra_sparse::na::{DMatrix, DVector};
use tectomo_geometry::{Earth, Grid, PathMatrix};
use tectomo_gnss::{Epoch, Reference, System, UtcTime};
use tectomo_tomography::resolution::{Recovery, recover_from};
use tectomo_tomography::simulate::{self, Pattern, Shape, Simulator, Sky};
use tectomo_tomography::{
    Basis, ErrorMethod, Inversion, Inverter, Outside, Prior, Progress, Settings, Solver,
};

const TIME: UtcTime = UtcTime::from_unix_nanoseconds(1_717_210_800_000_000_000);
const CENTRE: [f64; 2] = [36.0, 139.3];

/// The rays of the built-in stations within so many degrees of the centre.
fn rays(degrees: f64) -> Epoch {
    let mut stations = simulate::network();
    stations.retain(|(_, position)| {
        let place = Earth::Wgs84.to_geodetic(*position);
        (place.lat - CENTRE[0]).abs().max((place.lon - CENTRE[1]).abs()) < degrees
    });
    simulate::lines_of_sight(&stations, &simulate::constellation(&[System::Gps], TIME), TIME, 15.0)
}

fn front(sky: Sky, amplitude: f64) -> Pattern {
    let mut pattern = Pattern::new(Shape::Front);
    (pattern.centre, pattern.sky, pattern.amplitude) = (Some(CENTRE), sky, amplitude);
    (pattern.extent_km, pattern.velocity, pattern.noise) = ([120.0, 40.0], [0.0, -90.0], 0.015);
    pattern
}

fn sporadic_e() -> Settings {
    let mut settings = Settings::default();
    (settings.basis, settings.outside, settings.prior) =
        (Basis::Linear, Outside::Modelled, Prior::Local);
    (settings.sigma, settings.estimate_sigma, settings.column) = (0.025, true, Some([90.0, 120.0]));
    settings
}

fn recover(grid: &Grid, epoch: Epoch, pattern: &Pattern, settings: &Settings) -> Recovery {
    let mut reading = tectomo_gnss::Settings::default();
    reading.reference = Reference::Network;
    let simulator = Simulator::new(grid, pattern, TIME).unwrap().read_with(&reading, None).unwrap();
    recover_from(&simulator, epoch, settings, &[], &|_| {}).unwrap()
}

/// Cells so large that a model with its rim and shells can be inverted densely.
fn coarse_grid() -> Grid {
    Grid::new(
        vec![80.0, 100.0, 110.0, 130.0],
        vec![34.5, 35.5, 36.5, 37.5],
        vec![137.8, 138.8, 139.8, 140.8],
    )
    .unwrap()
}

fn coarse(settings: &Settings) -> Inversion {
    recover(&coarse_grid(), rays(0.22), &front(Sky::Day, 20.0), settings).inversion
}

fn dense(matrix: &PathMatrix) -> DMatrix<f64> {
    let mut dense = DMatrix::zeros(matrix.rows(), matrix.cols());
    matrix
        .iter()
        .for_each(|(&value, (row, column))| dense[(row as usize, column as usize)] = value);
    dense
}

fn assert_close(found: f64, expected: f64, what: &str) {
    assert!(
        (found - expected).abs() < 1e-6 * (1e-3 + expected.abs()),
        "{what}: {found}, not {expected}"
    );
}

/// By the manual's rule, from the resolution of each cell of the coarse grid.
fn free_strengths(resolution: &[f64]) -> f64 {
    let km = |cell: usize| {
        [111.2 * (cell / 3) as f64, 111.2 * 36_f64.to_radians().cos() * (cell % 3) as f64]
    };
    let bell =
        |[a, b]: [[f64; 2]; 2]| (-0.5 * ((a[0] - b[0]).hypot(a[1] - b[1]) / 45.0).powi(2)).exp();
    let share = |layer: &[f64], cell: usize| {
        let around: f64 = (0..9).map(|other| bell([cell, other].map(km)) * layer[other]).sum();
        layer[cell] / (around + 0.55)
    };
    resolution.chunks(9).flat_map(|layer| (0..9).map(move |cell| share(layer, cell))).sum()
}

#[test]
fn every_mix_of_ingredients_matches_a_dense_posterior() {
    let grid = coarse_grid();
    let mixes = [
        (Basis::Linear, Outside::Ignored, Prior::Layered),
        (Basis::Boxes, Outside::Ignored, Prior::Local),
        (Basis::Boxes, Outside::Modelled, Prior::Continuity),
        (Basis::Linear, Outside::Modelled, Prior::Layered),
        (Basis::Linear, Outside::Modelled, Prior::Local),
    ];
    for mix in mixes {
        let mut settings = sporadic_e();
        (settings.basis, settings.outside, settings.prior) = mix;
        let found = coarse(&settings);
        let weights = &found.report.hyperparameters;
        let (a, r, cells) = match &found.system {
            Some(system) => {
                (dense(&system.paths), dense(&system.constraints), system.cells.clone())
            }
            None => {
                let r = settings.constraints(&grid, &weights.strengths).unwrap().to_csr();
                (dense(found.paths.as_ref().unwrap()), dense(&r), (0..27).map(Some).collect())
            }
        };
        // In the space of the rays, which shares nothing with the sparse factor.
        let prior = r.tr_mul(&r).cholesky().unwrap().inverse();
        let noise =
            DVector::from_iterator(a.nrows(), found.rays.iter().map(|ray| ray.sigma.powi(2)));
        let y =
            DVector::from_iterator(a.nrows(), found.rays.iter().map(|fitted| fitted.ray.anomaly));
        let spread = &prior * a.transpose();
        let of_rays = (&a * &spread + DMatrix::from_diagonal(&noise)).cholesky().unwrap();
        let x = &spread * of_rays.solve(&y);
        let covariance = &prior - &spread * of_rays.solve(&spread.transpose());

        let deviance =
            of_rays.ln_determinant() + y.dot(&of_rays.solve(&y)) + y.len() as f64 * TAU.ln();
        let strengths = if mix.2 == Prior::Layered { 3 } else { 0 };
        let abic = deviance + 2.0 * (1 + strengths + weights.shells.len()) as f64;
        let for_local_strengths = weights.abic.unwrap() - abic;
        let expected = match mix {
            (_, Outside::Ignored, Prior::Local) => {
                let resolution = (&covariance * r.tr_mul(&r)).diagonal().map(|share| 1.0 - share);
                let more = 2.0 * free_strengths(resolution.as_slice());
                more - 1e-3..more + 1e-3
            }
            // The stored system does not tell the rim's unknowns from the shells'.
            (_, _, Prior::Local) => 0.01..2.0 * 27.0,
            _ => -1e-3..1e-3,
        };
        assert!(expected.contains(&for_local_strengths), "{mix:?}: {for_local_strengths} more");
        let inverse = of_rays.inverse();
        let left_out = (&inverse * &y).component_div(&inverse.diagonal());
        assert_close(
            found.report.rms_leave_one_out.unwrap(),
            left_out.norm() / (y.len() as f64).sqrt(),
            "left out",
        );

        let unknown_of =
            |cell: usize| cells.iter().position(|&own| own == Some(cell as u32)).unwrap();
        let column = found.column.as_ref().unwrap();
        for place in 0..9 {
            // The layers whose centres are at 90, 105 and 120 km.
            let mut sum = DVector::zeros(x.len());
            for (layer, thickness) in [0.2, 0.1, 0.2].into_iter().enumerate() {
                let unknown = unknown_of(9 * layer + place);
                assert_close(found.anomaly[9 * layer + place], x[unknown], "anomaly");
                sum[unknown] = thickness;
            }
            assert_close(column.content[place], sum.dot(&x), "column");
            let formal = sum.dot(&(&covariance * &sum)).sqrt();
            let error = column.error.as_ref().unwrap()[place];
            // Local strengths add their doubt.
            assert!(error > formal * (1.0 - 1e-5), "{mix:?}");
            assert_eq!(error > formal * (1.0 + 1e-4), mix.2 == Prior::Local, "{mix:?}");
        }
    }
}

#[test]
fn every_solver_error_method_and_thread_count_agree_on_the_new_model() {
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let exact = on(1).install(|| coarse(&sporadic_e()));
    let on_three = on(3).install(|| coarse(&sporadic_e()));
    assert!(exact.anomaly == on_three.anomaly && exact.column == on_three.column);
    for solver in [Solver::Cg, Solver::Lsqr] {
        let mut settings = sporadic_e();
        (settings.solver, settings.errors, settings.samples) = (solver, ErrorMethod::Sampled, 400);
        let sampled = coarse(&settings);
        assert_eq!((sampled.report.solver, sampled.report.errors), (solver, ErrorMethod::Sampled));
        sampled
            .anomaly
            .iter()
            .zip(&exact.anomaly)
            .for_each(|(&a, &b)| assert_close(a, b, "anomaly"));
        let [sampled, exact] =
            [&sampled, &exact].map(|found| found.column.clone().unwrap().error.unwrap());
        assert!(
            sampled.iter().zip(exact).all(|(sampled, exact)| (sampled / exact - 1.0).abs() < 0.15)
        );
    }
}

#[test]
fn a_front_is_recovered_through_waves_where_the_layered_prior_warns() {
    let grid = Grid::named("kanto-e").unwrap();
    let ours = recover(&grid, rays(1.3), &front(Sky::Day, 20.0), &sporadic_e());
    let score = ours.column.unwrap();
    assert!(
        (0.8..1.2).contains(&score.recovered.unwrap()) && score.correlation.unwrap() > 0.9,
        "{score:?}"
    );
    assert!(
        !ours.inversion.report.hyperparameters.unsettled
            && ours.inversion.report.outside_signal.is_none()
    );

    let mut layered = Settings::default();
    (layered.prior, layered.estimate_sigma, layered.column) =
        (Prior::Layered, true, Some([90.0, 120.0]));
    let older = recover(&grid, rays(1.3), &front(Sky::Day, 20.0), &layered);
    assert!(
        older.column.unwrap().correlation.unwrap() < 0.9
            && older.inversion.report.outside_signal.is_some()
    );
    let mut white = front(Sky::Empty, 20.0);
    white.noise = 0.2;
    assert_eq!(recover(&grid, rays(1.3), &white, &layered).inversion.report.outside_signal, None);
}

#[test]
fn a_patch_that_appears_in_a_series_is_found_as_in_an_epoch_alone() {
    let grid = Grid::named("kanto-e").unwrap();
    let [calm, with_patch] = [0.0, 30.0].map(|amplitude| {
        let mut epoch = rays(1.3);
        Simulator::new(&grid, &front(Sky::Day, amplitude), TIME).unwrap().observe(&mut epoch);
        epoch
    });
    let inverter = || Inverter::new(&grid, &sporadic_e()).unwrap();
    let alone = inverter().invert(with_patch.clone(), &|_| {}).unwrap();

    let mut series = inverter();
    series.invert(calm, &|_| {}).unwrap();
    let steps = Cell::new(0);
    let count = |progress| {
        steps.set(steps.get() + usize::from(matches!(progress, Progress::Tuning { .. })));
    };
    let first = series.invert(with_patch.clone(), &count).unwrap();
    assert_eq!(first.anomaly, alone.anomaly);
    assert_eq!(first.report.hyperparameters.steps, steps.get(), "the false start counts too");
    let second = series.invert(with_patch, &|_| {}).unwrap();
    assert!(second.report.hyperparameters.steps <= 2, "an unchanged sky needs no new search");
}

#[test]
fn waves_alone_give_no_patch_and_what_no_ray_sees_is_not_certain() {
    let grid = Grid::named("japan-e").unwrap();
    for (degrees, sky) in [(1.0, Sky::Night), (0.15, Sky::Day)] {
        let found = recover(&grid, rays(degrees), &front(sky, 0.0), &sporadic_e()).inversion;
        let column = found.column.unwrap();
        let errors = column.error.unwrap();
        assert!(
            column.content.iter().zip(&errors).all(|(content, error)| content.abs() < 3.5 * error)
        );
        let area = errors.len();
        let is_crossed =
            |place: usize| (2..5).any(|layer| found.ray_count[layer * area + place] > 0);
        let is_far = |place: usize| {
            (0..area).filter(|&other| is_crossed(other)).all(|other| {
                (place / 130).abs_diff(other / 130).max((place % 130).abs_diff(other % 130)) > 8
            })
        };
        let far: Vec<usize> = (0..area).step_by(97).filter(|&place| is_far(place)).collect();
        assert!(far.len() > 100 && far.iter().all(|&place| errors[place] > 0.25));
        assert!(errors.iter().any(|&error| error < 0.1));
    }
}

#[test]
fn one_faulty_ray_makes_no_patch_and_is_flagged() {
    let grid = Grid::named("kanto-e").unwrap();
    let mut calm = rays(0.6);
    Simulator::new(&grid, &front(Sky::Empty, 0.0), TIME).unwrap().observe(&mut calm);
    let steepest = |a: &usize, b: &usize| {
        calm.rays[*a].sin_elevation().total_cmp(&calm.rays[*b].sin_elevation())
    };
    let faulty = (0..calm.rays.len()).max_by(steepest).unwrap();
    for step in [0.5, 3.0, 30.0] {
        let mut epoch = calm.clone();
        epoch.rays[faulty].anomaly += step;
        let found = Inverter::new(&grid, &sporadic_e()).unwrap().invert(epoch, &|_| {}).unwrap();
        let column = found.column.unwrap();
        for (content, error) in column.content.iter().zip(column.error.unwrap()) {
            assert!(content.abs() < (3.0 * error).min(0.05), "{step}: {content} ± {error}");
        }
        let fitted = found.rays.iter().find(|fitted| fitted.ray.anomaly > 0.4).unwrap();
        assert!(fitted.outlier && fitted.residual > 0.8 * step, "{step}: {fitted:?}");
    }
}

#[test]
fn a_layer_that_no_ray_touches_is_unseen_under_every_prior() {
    // Out at sea, only high layers are crossed.
    let (lats, lons) = (vec![34.0, 35.5, 37.0, 38.5], vec![142.0, 143.5, 145.0]);
    let grid = Grid::new(vec![0.0, 2.0, 100.0, 300.0, 600.0], lats, lons).unwrap();
    let mut epoch = rays(0.22);
    epoch.rays.iter_mut().zip(0..).for_each(|(ray, i)| ray.anomaly = 0.1 * f64::from(i).sin());
    for prior in [Prior::Layered, Prior::Local] {
        for outside in [Outside::Ignored, Outside::Modelled] {
            let mut settings = Settings::default();
            (settings.prior, settings.outside) = (prior, outside);
            let found = Inverter::new(&grid, &settings).unwrap().invert(epoch.clone(), &|_| {});
            let found = found.unwrap();
            assert_eq!((&found.ray_count[..6], &found.anomaly[..6]), (&[0; 6][..], &[0.0; 6][..]));
            assert!(found.formal_error.unwrap().iter().all(|error| error.is_normal()));
            settings.constraints(&grid, &found.report.hyperparameters.strengths).unwrap();
        }
    }
}

#[test]
fn the_local_prior_reaches_as_many_km_on_a_finer_grid() {
    let reach_in_degrees = |name: &str, settings: &Settings| {
        let grid = Grid::named(name).unwrap();
        let layer = settings.constraints(&grid, &vec![1.0; grid.shape()[0]]).unwrap().layers()[0];
        layer.horizontal / layer.damping * (grid.lat().edges()[1] - grid.lat().edges()[0])
    };
    let mut settings = sporadic_e();
    for name in ["japan", "japan-fine"] {
        assert!((111.2 * reach_in_degrees(name, &settings) - 80.0).abs() < 1.5, "{name}");
    }
    settings.correlation_length = 5.0;
    assert!((reach_in_degrees("japan-fine", &settings) - 5.0 * 0.08).abs() < 1e-9);
}
