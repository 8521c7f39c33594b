//! Reference curves that neighbouring stations share, on simulated slant TEC.

use tectomo_geometry::{Earth, Ecef, Geodetic};
use tectomo_gnss::{Fit, Reference, Settings, SlantArc, UtcTime};

const TIME: UtcTime = UtcTime::from_unix_nanoseconds(1_717_211_000_000_000_000);

/// A square of stations 20 km apart, as km east and north of its middle.
fn square(side: i32) -> Vec<[f64; 2]> {
    let km = |index: i32| 20.0 * f64::from(index - side / 2);
    (0..side * side).map(|index| [km(index % side), km(index / side)]).collect()
}

/// A background that is cubic in time and linear in space, an offset for each arc, and `extra`.
fn arcs(places: &[[f64; 2]], extra: impl Fn([f64; 2], f64) -> f64) -> Vec<SlantArc> {
    let middle = Geodetic::new(36.0, 139.0, 0.0);
    let (origin, [east, north, up]) = (Earth::Wgs84.to_ecef(middle), middle.east_north_up());
    let arc = |(index, &[x, y]): (usize, &[f64; 2])| {
        let mut arc = SlantArc::default();
        arc.receiver = origin + (east * x + north * y) * 1e3;
        let [_, _, zenith] = Earth::Wgs84.to_geodetic(arc.receiver).east_north_up();
        for step in -130..=130 {
            let hours = f64::from(step) / 120.0;
            let (sin, cos) = (0.9 + 0.45 * hours).sin_cos();
            let satellite: Ecef = origin + (north * cos + up * sin) * 2.2e7;
            let sine = (satellite - arc.receiver).dot(zenith) / (satellite - arc.receiver).norm();
            let slant = (1.0 - (6378.0_f64 / 6678.0).powi(2) * (1.0 - sine * sine)).sqrt().recip();
            let vertical =
                15.0 + hours * (2.0 - hours * hours) + 0.004 * x * (1.0 + hours) - 0.003 * y;
            let tec = slant * vertical + 7.0 * (index as f64).sin() + extra([x, y], hours);
            arc.samples.push((TIME.add_seconds(3600.0 * hours), satellite, tec));
        }
        arc
    };
    places.iter().enumerate().map(arc).collect()
}

fn anomalies(arcs: &[SlantArc], reference: Reference, fit: Fit) -> Vec<f64> {
    let mut settings = Settings::default();
    (settings.reference, settings.fit) = (reference, fit);
    settings.anomalies(arcs, TIME).unwrap().into_iter().map(Option::unwrap).collect()
}

#[test]
fn a_smooth_background_leaves_no_anomaly_even_where_arcs_start_late() {
    let mut arcs = arcs(&square(9), |_, _| 0.0);
    arcs.iter_mut().step_by(4).for_each(|arc| drop(arc.samples.drain(..110)));
    for fit in [Fit::Robust, Fit::Plain] {
        assert!(
            anomalies(&arcs, Reference::Network, fit).iter().all(|anomaly| anomaly.abs() < 1e-3)
        );
    }
}

#[test]
fn a_patch_that_creeps_past_a_station_survives_the_shared_curve_and_not_its_own() {
    let places = square(15);
    let arcs = arcs(&places, |[x, y], hours| (-(x * x + (y - 90.0 * hours).powi(2)) / 800.0).exp());
    let kept = |reference| anomalies(&arcs, reference, Fit::Robust)[places.len() / 2];
    assert!(kept(Reference::Network) > 0.85, "{}", kept(Reference::Network));
    assert!(kept(Reference::Arc) < 0.6, "{}", kept(Reference::Arc));
}

#[test]
fn stations_that_are_alone_or_few_keep_their_own_curves() {
    // Each station's curve differs from the others' by a cubic of its own.
    let own = |[x, y]: [f64; 2], hours: f64| {
        0.2 * (25.0 * hours + x).sin() + (x - 2.0 * y).cos() * hours.powi(3)
    };
    let alone = arcs(&[[0.0, 0.0], [400.0, 0.0]], own);
    assert_eq!(
        anomalies(&alone, Reference::Network, Fit::Robust),
        anomalies(&alone, Reference::Arc, Fit::Robust)
    );
    let few = arcs(&[[0.0, 0.0], [60.0, 0.0], [0.0, 70.0]], own);
    let [shared, own] = [Reference::Network, Reference::Arc]
        .map(|reference| anomalies(&few, reference, Fit::Robust));
    assert!(
        shared.iter().zip(&own).all(|(shared, own)| (shared - own).abs() < 0.02),
        "{shared:?} {own:?}"
    );
}

#[test]
fn an_arc_that_is_out_of_order_or_too_short_is_named_or_has_no_anomaly() {
    let mut arcs = arcs(&square(2), |_, _| 0.0);
    arcs[1].samples = arcs[1].samples[125..135].to_vec();
    let found = Settings::default().anomalies(&arcs, TIME).unwrap();
    assert_eq!(found.iter().map(Option::is_some).collect::<Vec<_>>(), [true, false, true, true]);
    arcs[2].samples.swap(0, 1);
    assert!(Settings::default().anomalies(&arcs, TIME).unwrap_err().to_string().contains("arc 2"));
}
