//! Marginal likelihoods, priors and the simulator, against dense algebra and closed forms.

use std::f64::consts::{LN_2, PI, TAU};

use nalgebra_sparse::na::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_geometry::{Earth, Geodetic, Grid, PathMatrix, Sight};
use tectomo_gnss::{Epoch, Ray, System, UtcTime};
use tectomo_tomography::simulate::{self, Pattern, Shape, Simulator};
use tectomo_tomography::sweep::sweep;
use tectomo_tomography::{ErrorMethod, Inversion, Inverter, Prior, Settings, Solver};

const TIME: UtcTime = UtcTime::from_unix_nanoseconds(1_717_210_800_000_000_000);

fn small_grid() -> Grid {
    let edges = |from: f64| (0..=8).map(|edge| from + 0.25 * f64::from(edge)).collect();
    Grid::new(vec![60.0, 90.0, 120.0, 200.0], edges(35.0), edges(138.0)).unwrap()
}

/// Every `stride`th station of the built-in network.
fn observed(grid: &Grid, pattern: &Pattern, stride: usize) -> Epoch {
    let stations: Vec<_> = simulate::network().into_iter().step_by(stride).collect();
    let mut epoch = simulate::lines_of_sight(
        &stations,
        &simulate::constellation(&[System::Gps], TIME),
        TIME,
        15.0,
    );
    Simulator::new(grid, pattern, TIME).unwrap().observe(&mut epoch);
    epoch
}

fn patch(amplitude: f64, noise: f64) -> Pattern {
    let mut pattern = Pattern::new(Shape::Patch);
    (pattern.amplitude, pattern.noise, pattern.size) = (amplitude, noise, [3, 3]);
    pattern
}

fn layered() -> Settings {
    let mut settings = Settings::default();
    settings.prior = Prior::Layered;
    settings
}

fn invert(grid: &Grid, epoch: &Epoch, settings: &Settings) -> Inversion {
    Inverter::new(grid, settings).unwrap().invert(epoch.clone(), &|_| {}).unwrap()
}

fn dense(matrix: &PathMatrix) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.rows(), matrix.cols(), |row, column| {
        matrix.get(row, column).copied().unwrap_or(0.0)
    })
}

/// −2 ln of the density of y under N(0, σ² I + A Σ Aᵀ).
fn dense_deviance(inversion: &Inversion, prior_covariance: &DMatrix<f64>, sigma: f64) -> f64 {
    let a = dense(inversion.paths.as_ref().unwrap());
    let y =
        DVector::from_iterator(a.nrows(), inversion.rays.iter().map(|fitted| fitted.ray.anomaly));
    let factor = (&a * prior_covariance * a.transpose()
        + DMatrix::identity(y.len(), y.len()) * sigma * sigma)
        .cholesky()
        .unwrap();
    y.len() as f64 * TAU.ln() + factor.ln_determinant() + y.dot(&factor.solve(&y))
}

#[test]
fn the_weights_chosen_maximise_the_dense_marginal_likelihood() {
    let (grid, mut settings) = (small_grid(), layered());
    settings.estimate_sigma = true;
    let inversion = invert(&grid, &observed(&grid, &patch(3.0, 0.3), 4), &settings);
    let weights = &inversion.report.hyperparameters;
    let deviance = |strengths: &[f64], sigma: f64| {
        let precision = dense(&settings.constraints(&grid, strengths).unwrap().normal_matrix());
        dense_deviance(&inversion, &precision.cholesky().unwrap().inverse(), sigma)
    };
    let best = deviance(&weights.strengths, weights.sigma);
    assert!(!weights.unsettled && (weights.abic.unwrap() - best - 2.0 * 4.0).abs() < 1e-6);
    assert!((weights.sigma - 0.3).abs() < 0.04, "{weights:?}");
    for factor in [0.7, 1.4] {
        assert!(deviance(&weights.strengths, factor * weights.sigma) > best);
        for layer in 0..3 {
            let mut strengths = weights.strengths.clone();
            strengths[layer] *= factor;
            assert!(deviance(&strengths, weights.sigma) > best - 0.1);
        }
    }
}

#[test]
fn a_sweep_s_abic_is_the_limit_of_a_proper_prior_s() {
    let (grid, settings) = (small_grid(), Settings::default());
    let epoch = observed(&grid, &patch(3.0, 0.2), 4);
    let abic = sweep(&grid, epoch.clone(), &[0.1], &patch(0.6, 0.0), &settings, &|_| {})
        .unwrap()
        .points[0]
        .abic;
    // The constant field gets the precision ε, whose normalising factor is then taken out.
    let (cells, epsilon) = (grid.cells(), 1e-5);
    let precision = dense(&settings.constraints(&grid, &[]).unwrap().normal_matrix())
        + DMatrix::from_element(cells, cells, epsilon / cells as f64);
    let proper = dense_deviance(
        &invert(&grid, &epoch, &settings),
        &precision.cholesky().unwrap().inverse(),
        0.2,
    );
    assert!((abic - 2.0 - (proper + (epsilon / TAU).ln())).abs() < 1e-3);
}

#[test]
fn sampled_traces_and_determinants_are_near_the_exact_ones() {
    let grid = small_grid();
    let epoch = observed(&grid, &patch(3.0, 0.2), 1);
    let without_factor = |mut settings: Settings| {
        (settings.solver, settings.errors) = (Solver::Cg, ErrorMethod::None);
        settings
    };
    let [exact, sampled] = [layered(), without_factor(layered())]
        .map(|settings| invert(&grid, &epoch, &settings).report.hyperparameters);
    assert!(
        (sampled.strengths[1] / exact.strengths[1] - 1.0).abs() < 0.05,
        "{sampled:?} {exact:?}"
    );
    assert!(
        sampled.abic != exact.abic && (sampled.abic.unwrap() - exact.abic.unwrap()).abs() < 20.0,
        "{sampled:?} {exact:?}"
    );

    let run = |settings: Settings| {
        sweep(&grid, epoch.clone(), &[0.03, 0.3, 3.0], &patch(0.6, 0.0), &settings, &|_| {})
            .unwrap()
    };
    let (exact, sampled) = (run(Settings::default()), run(without_factor(Settings::default())));
    assert!(exact.exact && !sampled.exact && exact.recommended() == sampled.recommended());
    for (exact, sampled) in exact.points.iter().zip(&sampled.points) {
        assert!((sampled.effective_parameters / exact.effective_parameters - 1.0).abs() < 0.15);
        assert!(
            (sampled.abic - exact.abic).abs() < 0.3 * exact.effective_parameters,
            "{sampled:?} {exact:?}"
        );
    }
}

#[test]
fn formal_errors_cover_fields_drawn_from_the_prior() {
    let (grid, settings) = (small_grid(), layered());
    let root = dense(&settings.constraints(&grid, &[0.3, 1.0, 0.2]).unwrap().normal_matrix())
        .cholesky()
        .unwrap()
        .l()
        .transpose();
    let mut epoch = observed(&grid, &patch(0.0, 0.0), 1);
    let paths = grid.trace(
        &epoch.rays.iter().map(|ray| Sight::new(ray.receiver, ray.transmitter)).collect::<Vec<_>>(),
    );
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let mut covered = 0;
    for _ in 0..20 {
        let truth = root
            .solve_upper_triangular(&DVector::from_fn(grid.cells(), |_, _| {
                random.sample(StandardNormal)
            }))
            .unwrap();
        for (ray, row) in epoch.rays.iter_mut().zip(paths.outer_iterator()) {
            ray.anomaly = row.iter().map(|(cell, length)| length * truth[cell]).sum::<f64>()
                + 0.2 * random.sample::<f64, _>(StandardNormal);
        }
        let found = invert(&grid, &epoch, &settings);
        let errors = found.formal_error.unwrap();
        covered += (0..grid.cells())
            .filter(|&cell| (found.anomaly[cell] - truth[cell]).abs() < errors[cell])
            .count();
    }
    let share = covered as f64 / (20 * grid.cells()) as f64;
    println!("covered: {share:.3}");
    assert!((0.63..0.73).contains(&share), "{share}");
}

#[test]
fn noise_alone_gives_no_significant_cell_and_no_noise_does_not_settle() {
    let grid = small_grid();
    for seed in 0..5 {
        let mut noise = patch(0.0, 0.2);
        noise.seed = seed;
        let found = invert(&grid, &observed(&grid, &noise, 1), &layered());
        assert!(
            found
                .anomaly
                .iter()
                .zip(found.formal_error.unwrap())
                .all(|(x, error)| x.abs() < 4.0 * error)
        );
    }
    let mut settings = layered();
    settings.estimate_sigma = true;
    assert!(
        invert(&grid, &observed(&grid, &patch(3.0, 0.0), 1), &settings)
            .report
            .hyperparameters
            .unsettled
    );
}

#[test]
fn a_front_has_the_column_density_of_its_gaussian_and_drifts() {
    let (grid, mut front) = (small_grid(), Pattern::new(Shape::Front));
    (front.centre, front.velocity, front.extent_km) =
        (Some([36.0, 139.0]), [0.0, 100.0], [50.0, 40.0]);
    let simulator = Simulator::new(&grid, &front, TIME).unwrap();
    let straight_up = |seconds: f64| {
        let at = |height| Earth::Wgs84.to_ecef(Geodetic::new(36.0, 139.0, height));
        let mut epoch = Epoch::new(
            TIME.add_seconds(seconds),
            vec![Ray::new("0001", "G01".parse().unwrap(), at(0.0), at(2e7), 0.0)],
        );
        simulator.observe(&mut epoch);
        epoch.rays[0].anomaly
    };
    // A Gaussian of full width w at half its peak has the area w √(π / 4 ln 2).
    let area = |width: f64| width * (PI / (4.0 * LN_2)).sqrt();
    let column = 20.0 * area(5.0) / 100.0;
    assert!((straight_up(0.0) / column - 1.0).abs() < 1e-4);
    assert!((straight_up(200.0) / column - 0.5).abs() < 1e-4);

    let side = 0.25_f64.to_radians() * (6371.0 + 105.0);
    let cell_volume = 30.0 * side * side * 36_f64.to_radians().cos();
    let electrons = simulator.truth(TIME).iter().sum::<f64>() * cell_volume;
    assert!((electrons / (20.0 * area(5.0) * area(50.0) * area(40.0)) - 1.0).abs() < 1e-3);
}

#[test]
fn sampling_and_rough_solves_keep_to_the_preconditioner_and_the_iterations() {
    let grid = small_grid();
    let epoch = observed(&grid, &patch(3.0, 0.2), 2);
    let fails = |settings: &Settings| {
        let outcome = Inverter::new(&grid, settings).unwrap().invert(epoch.clone(), &|_| {});
        outcome.is_err_and(|error| error.to_string().contains("did not converge"))
    };
    // Only the draws iterate, and multigrid takes far fewer iterations than nothing does.
    let mut drawing = Settings::default();
    (drawing.solver, drawing.errors, drawing.samples) = (Solver::Cholesky, ErrorMethod::Sampled, 4);
    // Here the estimate needs hardly any, and the probes of the search need more.
    let mut probing = Settings::default();
    (probing.solver, probing.errors) = (Solver::Cg, ErrorMethod::None);
    (probing.estimate_sigma, probing.tolerance) = (true, 0.5);
    probing.prior = Prior::Layered;
    for mut settings in [drawing, probing] {
        settings.max_iterations = 1;
        assert!(fails(&settings));
        let enough = (2..200).find(|&iterations| {
            settings.max_iterations = iterations;
            !fails(&settings)
        });
        assert!(enough.is_some());
        settings.preconditioner = tectomo_tomography::Preconditioner::None;
        assert!(fails(&settings));
    }
}
