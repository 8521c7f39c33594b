//! The embedded data against known geography.

use tectomo_land::{coastlines, is_in_japan, is_land};

#[test]
fn japan_includes_its_small_islands() {
    for (name, lat, lon) in [
        ("Sapporo", 43.06, 141.35),
        ("Kyoto", 35.01, 135.77),
        ("Sado", 38.10, 138.35),
        ("Hachijojima", 33.10, 139.80),
        ("Okinawa", 26.72, 128.22),
        ("Iriomote", 24.33, 123.82),
        ("Chichijima", 27.07, 142.225),
    ] {
        assert!(is_in_japan(lat, lon) && is_land(lat, lon), "{name}");
    }
}

#[test]
fn other_land_is_not_japan() {
    for (name, lat, lon) in [
        ("Taiwan", 23.7, 121.0),
        ("Sakhalin", 50.0, 142.7),
        ("Beijing", 39.9, 116.4),
        ("Greenwich", 51.48, -1e-20),
        ("Brasilia", -15.8, -47.9),
        ("Chukotka", 67.0, 180.0),
        ("Chukotka", 67.0, -177.0),
        ("Chukotka", 67.0, 183.0),
        ("Antarctica", -89.0, 180.0),
    ] {
        assert!(is_land(lat, lon) && !is_in_japan(lat, lon), "{name}");
    }
}

#[test]
fn seas_and_non_numbers_are_not_land() {
    let nan = f64::NAN;
    for (lat, lon) in [(40.0, 135.0), (42.0, 50.5), (0.0, 180.0), (nan, 135.0), (35.0, nan)] {
        assert!(!is_land(lat, lon), "{lat} {lon}");
    }
}

#[test]
fn every_meridian_crosses_whole_rings() {
    for lon in (0..36_000).map(|i| f64::from(i) / 100.0) {
        assert!(!is_land(-60.0, lon) && is_land(-88.0, lon) && !is_in_japan(0.0, lon), "{lon}");
    }
}

#[test]
fn japan_has_its_known_area() {
    let step = 0.05;
    let points = (400..940).flat_map(|i| (2440..3100).map(move |j| (i, j)));
    let area: f64 = points
        .map(|(i, j)| (f64::from(i) * step, f64::from(j) * step))
        .filter(|&(lat, lon)| is_in_japan(lat, lon))
        .map(|(lat, _)| (111.2 * step).powi(2) * lat.to_radians().cos())
        .sum();
    assert!((365e3..385e3).contains(&area), "{area} km²");
}

#[test]
fn coastlines_are_closed_or_end_on_the_edge() {
    for (lat, lon) in [(24.0..=46.0, 122.0..=148.0), (60.0..=75.0, 170.0..=195.0)] {
        let on_edge = |&(x, y): &(f64, f64)| {
            let gaps = [x - lon.start(), x - lon.end(), y - lat.start(), y - lat.end()];
            gaps.iter().any(|gap| gap.abs() < 1e-9)
        };
        let lines = coastlines(lat.clone(), lon.clone());
        assert!(lines.len() > 3);
        let ends: Vec<_> = lines.iter().flat_map(|line| [line[0], line[line.len() - 1]]).collect();
        for end in &ends {
            assert!(on_edge(end) || ends.iter().filter(|&other| other == end).count() >= 2);
        }
        assert!(lines.iter().flatten().all(|(x, y)| lon.contains(x) && lat.contains(y)));
    }
}

#[test]
fn either_spelling_of_the_antimeridian_gives_the_same_coast() {
    let east = coastlines(-20.0..=-15.0, 176.0..=183.0).concat();
    let west = coastlines(-20.0..=-15.0, -184.0..=-177.0).concat();
    assert!(east.len() > 100 && east.len() == west.len());
    assert!(east.iter().zip(&west).all(|(a, b)| (a.0 - 360.0 - b.0).hypot(a.1 - b.1) < 1e-9));
}

#[test]
fn a_senseless_region_has_no_coast() {
    assert!(coastlines(40.0..=30.0, 130.0..=140.0).is_empty());
    assert!(coastlines(30.0..=40.0, f64::NAN..=140.0).is_empty());
    assert!(coastlines(30.0..=40.0, 0.0..=f64::INFINITY).is_empty());
}
