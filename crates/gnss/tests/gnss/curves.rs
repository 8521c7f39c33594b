//! Reference curves and anomalies.

use tectomo_gnss::{DropReason, Epoch, Fit};

use crate::folder::*;
use crate::simulated::*;

/// Satellite 4's epochs, which culminate at 14,400 s.
fn epochs(stec: impl Fn(u8, f64) -> f64, fit: Fit) -> Vec<Epoch> {
    let observations = rinex_2(&observe(0..1000, &[4], stec));
    let folder = Folder::of(&[("a", &observations), ("b", &navigation(0..10, &[4]))]);
    let mut epochs = all_epochs(&folder.scan_with(|settings| settings.fit = fit).unwrap());
    epochs.retain(|epoch| !epoch.rays.is_empty());
    assert!(epochs.len() > 500);
    epochs
}

fn with_pulse(centre: f64, width: f64) -> impl Fn(u8, f64) -> f64 {
    move |n, t| quiet(n, t) + 2.0 * 0.5_f64.powf((2.0 * (t - centre) / width).powi(2))
}

fn anomaly_at(epochs: &[Epoch], t: f64) -> f64 {
    epochs.iter().find(|epoch| epoch.time == utc(t)).unwrap().rays[0].anomaly
}

#[test]
fn rays_have_the_simulated_geometry_and_a_quiet_sky_no_anomaly() {
    for epoch in epochs(quiet, Fit::Robust) {
        let (ray, t) = (&epoch.rays[0], seconds(epoch.time));
        let truth = satellite_position(4, t);
        assert!(ray.receiver == STATION && (ray.transmitter - truth).norm() < 0.01);
        assert!((ray.elevation.unwrap() - elevation(4, t).to_degrees()).abs() < 1e-6);
        assert!(
            (ray.azimuth.unwrap() - truth.y.atan2(truth.z).to_degrees().rem_euclid(360.0)).abs()
                < 1e-6
        );
        assert!(ray.elevation.unwrap() >= 15.0 && ray.anomaly.abs() < 0.06);
    }
}

/// The residuals of the last column from the others, by Householder reflections.
fn householder_residuals(mut columns: Vec<Vec<f64>>) -> Vec<f64> {
    let reflect = |normal: &[f64], vector: &mut [f64]| {
        let along = |other: &[f64]| normal.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        let multiple = 2.0 * along(vector) / along(normal);
        vector.iter_mut().zip(normal).for_each(|(value, n)| *value -= multiple * n);
    };
    let mut normals = Vec::new();
    for k in 0..columns.len() - 1 {
        let mut normal = columns[k].clone();
        normal[..k].fill(0.0);
        normal[k] += normal.iter().map(|v| v * v).sum::<f64>().sqrt().copysign(normal[k]);
        columns.iter_mut().for_each(|column| reflect(&normal, column));
        normals.push(normal);
    }
    let mut residuals = columns.pop().unwrap();
    residuals[..normals.len()].fill(0.0);
    normals.iter().rev().for_each(|normal| reflect(normal, &mut residuals));
    residuals
}

#[test]
fn a_plain_fit_is_least_squares_on_the_window_around_its_epoch() {
    let epochs = epochs(with_pulse(14_000.0, 900.0), Fit::Plain);
    for epoch in epochs.iter().step_by(7).chain(epochs.last()) {
        let centre = seconds(epoch.time);
        let all = epochs.iter().map(|other| (seconds(other.time), other.rays[0].stec.unwrap()));
        let window: Vec<_> = all.filter(|(t, _)| (t - centre).abs() <= 2700.0).collect();
        let power = |k| {
            window.iter().map(|&(t, _)| ((t - centre) / 2700.0).powi(k) * obliquity(4, t)).collect()
        };
        let mut columns: Vec<Vec<f64>> = (0..4).map(power).collect();
        columns.extend([vec![1.0; window.len()], window.iter().map(|point| point.1).collect()]);
        let expected =
            householder_residuals(columns)[window.iter().position(|p| p.0 == centre).unwrap()];
        assert!((epoch.rays[0].anomaly - expected).abs() < 1e-6, "{centre}");
    }
}

#[test]
fn a_robust_fit_keeps_more_of_a_pulse() {
    for (width, least) in [(300.0, 0.97), (600.0, 0.95), (900.0, 0.85)] {
        let [robust, plain] = [Fit::Robust, Fit::Plain].map(|fit| {
            let centres = [10_110.0, 12_300.0, 14_400.0, 17_430.0];
            centres
                .map(|t| anomaly_at(&epochs(with_pulse(t, width), fit), t) / 2.0)
                .iter()
                .sum::<f64>()
                / 4.0
        });
        println!(
            "a pulse {width} s wide at half height keeps {robust:.3} robustly, {plain:.3} plainly"
        );
        assert!(robust > least && robust < 1.02 && plain < robust - 0.1);
    }
}

#[test]
fn the_curve_has_no_jumps() {
    let wavy = |n, t: f64| with_pulse(14_000.0, 900.0)(n, t) + 0.5 * (t / 400.0).sin();
    for fit in [Fit::Robust, Fit::Plain] {
        let curve = |epoch: &Epoch| epoch.rays[0].stec.unwrap() - epoch.rays[0].anomaly;
        let curve: Vec<f64> = epochs(wavy, fit).iter().map(curve).collect();
        assert!(curve.windows(3).all(|c| (c[0] - 2.0 * c[1] + c[2]).abs() < 0.1), "{fit:?}");
    }
}

#[test]
fn a_geostationary_satellite_is_fitted() {
    let mut rows = [[0.0; 4]; 7];
    let radius = (3.986_005e14 / 7.292_115_146_7e-5_f64.powi(2)).cbrt();
    (rows[1][3], rows[2][0], rows[2][2]) = (radius.sqrt(), 259_200.0, 0.3);
    let orbit = navigation_header("2.11", "N") + &record(" 1", 0.0, &rows);
    let observations = rinex_2(&observe(0..200, &[1], |_, t| 30.0 + (t / 2000.0).powi(3)));
    let folder = Folder::of(&[("a", &observations), ("b", &orbit)]);
    for fit in [Fit::Robust, Fit::Plain] {
        let epochs = all_epochs(&folder.scan_with(|settings| settings.fit = fit).unwrap());
        assert!(epochs.iter().all(|epoch| epoch.rays[0].anomaly.abs() < 0.06));
    }
}

#[test]
fn short_arcs_are_dropped_and_counted() {
    for (length, rays) in [(60, 0), (61, 61)] {
        let observations = rinex_2(&observe(100..100 + length, &[1], quiet));
        let folder = Folder::of(&[("a", &observations), ("b", &navigation(0..4, &[1]))]);
        let epochs = all_epochs(&folder.scan());
        assert_eq!(epochs.iter().map(|epoch| epoch.rays.len()).sum::<usize>(), rays);
        assert!(
            epochs.iter().all(|e| e.dropped.count(DropReason::ShortArc) + e.rays.len() as u64 == 1)
        );
    }
}
