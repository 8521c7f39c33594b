//! Tracing against closed forms and against sampling along the ray; grids and their faults.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tectomo_geometry::{Earth, Geodetic, Grid, Sight};

fn edges(from: f64, step: f64, cells: usize) -> Vec<f64> {
    (0..=cells).map(|edge| from + step * edge as f64).collect()
}

fn look(earth: Earth, from: Geodetic, azimuth: f64, elevation: f64) -> Sight {
    let [east, north, up] = from.east_north_up();
    let (azimuth, elevation) = (azimuth.to_radians(), elevation.to_radians());
    let direction =
        (east * azimuth.sin() + north * azimuth.cos()) * elevation.cos() + up * elevation.sin();
    let receiver = earth.to_ecef(from);
    Sight::new(receiver, receiver + direction * 2.2e7)
}

/// Metres in each cell.
fn traced(grid: &Grid, sight: Sight) -> BTreeMap<usize, f64> {
    grid.trace(&[sight]).iter().map(|(length, (_, cell))| (cell as usize, length * 1e5)).collect()
}

fn assert_matches_sampling(grid: &Grid, sight: Sight, reach: f64) {
    let step = reach / 20_000.0;
    let mut difference = traced(grid, sight);
    for sample in 0..20_000 {
        let position = grid.earth().to_geodetic(sight.at((f64::from(sample) + 0.5) * step));
        if let Some(index) = grid.locate(position) {
            *difference.entry(grid.cell(index)).or_default() -= step;
        }
    }
    for (cell, metres) in difference {
        assert!(metres.abs() <= 2.0 * step, "cell {cell} is off by {metres} m");
    }
}

fn earths() -> impl Strategy<Value = Earth> {
    prop_oneof![Just(Earth::Wgs84), Just(Earth::Sphere)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn coordinates_round_trip(earth in earths(), lat in -90.0..90.0, lon in -180.0..180.0, height in -1e3..3e7) {
        let point = earth.to_ecef(Geodetic::new(lat, lon, height));
        prop_assert!((earth.to_ecef(earth.to_geodetic(point)) - point).norm() < 1e-3);
    }

    #[test]
    fn path_lengths_sum_to_the_chord(
        lat in -89.9..89.9, lon in -180.0..180.0, azimuth in 0.0..360.0, elevation in 5.0..90.0f64,
    ) {
        let grid = Grid::new(vec![60.0, 95.0, 100.0, 270.0], edges(-90.0, 1.5, 120), edges(-30.0, 2.0, 180));
        let grid = grid.unwrap().on(Earth::Sphere);
        let sight = look(Earth::Sphere, Geodetic::new(lat, lon, 0.0), azimuth, elevation);
        let impact = 6378e3 * elevation.to_radians().cos();
        let half_chord = |height: f64| ((6378e3 + height).powi(2) - impact * impact).sqrt();
        let total: f64 = traced(&grid, sight).values().sum();
        prop_assert!((total - (half_chord(270e3) - half_chord(60e3))).abs() < 1e-3);
    }

    #[test]
    fn each_cell_matches_sampling(
        earth in earths(),
        lat in prop_oneof![-1.0..1.0, -80.0..80.0], lon in prop_oneof![178.0..182.0, -180.0..180.0],
        azimuth in 0.0..360.0, elevation in 8.0..90.0, offset in -5.0..1.0,
    ) {
        let lat_edges = edges(f64::round(lat) - 3.0, 0.25, 24);
        let grid = Grid::new(vec![60.0, 90.0, 100.0, 180.0, 270.0], lat_edges, edges(lon + offset, 0.3, 20));
        let sight = look(earth, Geodetic::new(lat, lon, 500.0), azimuth, elevation);
        assert_matches_sampling(&grid.unwrap().on(earth), sight, 1.4e6);
    }
}

#[test]
fn a_ray_crosses_one_latitude_twice() {
    let grid = Grid::new(vec![60.0, 270.0], vec![59.0, 60.2, 61.0], vec![0.0, 40.0]).unwrap();
    let sight = look(Earth::Wgs84, Geodetic::new(60.0, 5.0, 0.0), 82.5, 10.0);
    let row_at =
        |height| grid.locate(sight.pierce_point(Earth::Wgs84, height).unwrap()).unwrap()[1];
    assert_eq!([60.1e3, 110e3, 269e3].map(row_at), [1, 1, 0]);
    let grid = Grid::new(vec![10.0, 270.0], vec![59.0, 60.2, 61.0], vec![0.0, 40.0]).unwrap();
    assert_eq!(grid.locate(sight.pierce_point(Earth::Wgs84, 11e3).unwrap()).unwrap()[1], 0);
    assert_matches_sampling(&grid, sight, 1.2e6);
}

#[test]
fn vertical_rays_on_faces_and_corners_fill_one_column() {
    for earth in [Earth::Wgs84, Earth::Sphere] {
        for (south, west) in [(-1.0, 179.0), (34.4, 137.0), (-47.0, -1.0)] {
            let grid = Grid::new(edges(60.0, 30.0, 7), edges(south, 0.5, 4), edges(west, 0.5, 4));
            let grid = grid.unwrap().on(earth);
            for (row, column) in (0..=4).flat_map(|row| (0..=4).map(move |column| (row, column))) {
                let at = |height| {
                    earth.to_ecef(Geodetic::new(
                        grid.lat().edges()[row],
                        grid.lon().edges()[column],
                        height,
                    ))
                };
                let paths = traced(&grid, Sight::new(at(0.0), at(2e7)));
                let expected: Vec<_> =
                    (0..7).map(|layer| grid.cell([layer, row.min(3), column.min(3)])).collect();
                assert_eq!(paths.keys().copied().collect::<Vec<_>>(), expected);
                assert!(paths.values().all(|metres| (metres - 30e3).abs() < 1e-3));
            }
        }
    }
}

#[test]
fn slant_rays_along_a_face_are_counted_once() {
    let grid =
        Grid::new(edges(60.0, 30.0, 7), edges(-10.0, 0.5, 40), edges(170.0, 0.5, 40)).unwrap();
    for azimuth in [0.0, 90.0, 180.0, 270.0] {
        let sight = look(Earth::Wgs84, Geodetic::new(0.0, 180.0, 0.0), azimuth, 30.0);
        let [near, far] =
            [60e3, 270e3].map(|height| sight.rises_through(Earth::Wgs84, height).unwrap());
        let paths = traced(&grid, sight);
        assert!((paths.values().sum::<f64>() - (far - near)).abs() < 1e-3);
        let in_plane = |cell: &usize| {
            if azimuth % 180.0 == 0.0 { cell % 40 == 20 } else { cell / 40 % 40 == 20 }
        };
        assert!(paths.keys().all(in_plane));
    }
}

#[test]
fn rays_over_the_pole_through_the_limb_and_ending_inside() {
    let earth = Earth::Wgs84;
    let grid = Grid::new(edges(0.0, 100.0, 6), edges(50.0, 2.0, 20), edges(0.0, 20.0, 18)).unwrap();
    assert_matches_sampling(&grid, look(earth, Geodetic::new(87.0, 10.0, 300.0), 0.0, 20.0), 2e6);
    assert_matches_sampling(
        &grid,
        look(earth, Geodetic::new(60.0, 355.0, 550e3), 70.0, -18.0),
        6e6,
    );
    assert_matches_sampling(&grid, look(earth, Geodetic::new(60.0, 5.0, 800e3), 290.0, -22.0), 7e6);
    let at = |height| earth.to_ecef(Geodetic::new(61.0, 10.0, height));
    for sight in [Sight::new(at(150e3), at(420e3)), Sight::new(at(420e3), at(150e3))] {
        let metres: Vec<f64> = traced(&grid, sight).values().map(|metres| metres.round()).collect();
        assert_eq!(metres, [50e3, 100e3, 100e3, 20e3]);
    }
}

#[test]
fn impossible_sights_cross_nothing() {
    let grid = Grid::new(vec![60.0, 270.0], vec![-90.0, 90.0], vec![0.0, 360.0]).unwrap();
    let here = Earth::Wgs84.to_ecef(Geodetic::new(35.0, 139.0, 0.0));
    let sights = [
        look(Earth::Wgs84, Geodetic::new(35.0, 139.0, 0.0), 0.0, -30.0),
        Sight::new(here, here * -4.0),
        Sight::new(here, here),
        Sight::new(here * 0.0, here * 4.0),
        Sight::new(here * f64::NAN, here),
    ];
    assert!(sights.iter().all(Sight::is_blocked));
    assert_eq!(grid.trace(&sights).nnz(), 0);
}

#[test]
fn the_thread_count_changes_nothing() {
    let grid = Grid::named("kanto").unwrap();
    let sights: Vec<Sight> = (0..3000)
        .map(f64::from)
        .map(|n| {
            look(Earth::Wgs84, Geodetic::new(35.0 + n * 5e-4, 139.0, 0.0), n * 7.0, 15.0 + n % 70.0)
        })
        .collect();
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| grid.trace(&sights))
    });
    assert!(one.nnz() > 10_000);
    assert_eq!(one, three);
}

#[test]
fn named_grids_have_their_sizes() {
    let cells: Vec<usize> = Grid::names().map(|name| Grid::named(name).unwrap().cells()).collect();
    assert_eq!(cells, [2_975, 3_332, 127_400, 1_528_800, 12_230_400, 2_975, 3_332, 127_400]);
}

#[test]
fn faults_in_a_grid_file_name_their_line_and_cause() {
    let cases = [
        ("lat = [36, 35]", "line 3: lat: edges must ascend, but 35 follows 36"),
        ("lat = [130, 140]", "swapped"),
        ("lat = [30, nan]", "line 3: lat: nan is not a finite number"),
        ("lat = [30]", "two edges"),
        ("lat = { from = 30, to = 31, step = 0.3 }", "whole number"),
        ("lat = { from = 30, to = 31, step = 1e-12 }", "limit"),
        ("lat = { from = 30, to = 31, stride = 1 }", "unknown key `stride`"),
        ("lats = [30, 31]", "line 3: unknown key `lats`"),
        ("lat = [30, 31", "line 3"),
        ("", "lat: missing"),
    ];
    for (line, expected) in cases {
        let error =
            Grid::from_toml(&format!("Height = [60, 90]\nlongitude = [1, 2]\n{line}")).unwrap_err();
        assert!(error.to_string().contains(expected), "{line}: {error}");
    }
    let in_metres = Grid::new(vec![60e3, 90e3], vec![0.0, 1.0], vec![0.0, 1.0]).unwrap_err();
    assert!(in_metres.to_string().contains("km, not metres"));
}

#[test]
fn a_covering_grid_holds_the_whole_of_every_sight_anywhere() {
    let height = Grid::named("kanto").unwrap().height().clone();
    let tall_world =
        Grid::new(height.edges().to_vec(), vec![-90.0, 90.0], vec![0.0, 360.0]).unwrap();
    let total = |grid: &Grid, sights: &[Sight]| grid.trace(sights).data().iter().sum::<f64>();
    let networks: [&[(f64, f64)]; 5] = [
        &[(52.0, 4.4)],
        &[(-41.0, 175.0), (-44.0, -176.5)],
        &[(51.5, -0.1), (48.9, 2.3)],
        &[(-89.9, 10.0), (-77.8, 166.7)],
        &[(0.0, 0.0), (60.0, 100.0), (-50.0, -160.0), (20.0, -70.0)],
    ];
    for stations in networks {
        let mut sights = Vec::new();
        for &(lat, lon) in stations {
            let station = Geodetic::new(lat, lon, 0.0);
            let (origin, [east, north, up]) =
                (Earth::Wgs84.to_ecef(station), station.east_north_up());
            for turn in (0..12).map(|step| f64::from(step) * 0.52) {
                let direction = east * turn.sin() + north * turn.cos() + up * 0.3;
                sights.push(Sight::new(origin, origin + direction * 2e7));
            }
        }
        let grid = Grid::covering(&sights, &height, Earth::Wgs84).unwrap();
        assert!(
            (total(&grid, &sights) / total(&tall_world, &sights) - 1.0).abs() < 1e-9,
            "{stations:?}"
        );
        assert!(grid.cells() < 7 * 45_000);
        if stations[0].0.abs() < 60.0 && stations.len() < 3 {
            assert!(grid.lon().end() - grid.lon().start() < 30.0, "{stations:?}");
        }
    }
    assert_eq!(Grid::covering(&[], &height, Earth::Wgs84), None);
}

/// The field at a point, interpolated axis by axis from the values at the centres.
fn interpolated(grid: &Grid, values: &[f64], point: Geodetic) -> f64 {
    let around = |centres: Vec<f64>, value: f64, wraps: bool| -> Vec<(usize, f64)> {
        let count = centres.len();
        let mut nodes: Vec<(usize, f64)> = centres.into_iter().enumerate().collect();
        if wraps {
            nodes.insert(0, (count - 1, nodes[count - 1].1 - 360.0));
            nodes.push((0, nodes[1].1 + 360.0));
        }
        let Some(pair) = nodes.windows(2).find(|pair| (pair[0].1..=pair[1].1).contains(&value))
        else {
            return vec![(if value < nodes[0].1 { 0 } else { count - 1 }, 1.0)];
        };
        let share = (value - pair[0].1) / (pair[1].1 - pair[0].1);
        vec![(pair[0].0, 1.0 - share), (pair[1].0, share)]
    };
    let mut sum = 0.0;
    for (layer, up) in around(grid.height().centres(), point.height / 1e3, false) {
        for (row, north) in around(grid.lat().centres(), point.lat, false) {
            for (column, east) in
                around(grid.lon().centres(), grid.unwrap_lon(point.lon), grid.circles_earth())
            {
                sum += up * north * east * values[grid.cell([layer, row, column])];
            }
        }
    }
    sum
}

#[test]
fn the_linear_basis_matches_sampling_along_the_sight() {
    let heights = vec![70.0, 80.0, 100.0, 105.0, 140.0];
    let regional = Grid::new(
        heights.clone(),
        vec![34.0, 34.3, 35.0, 35.2, 36.0],
        vec![179.0, 179.5, 180.2, 181.5],
    );
    let circling = Grid::new(
        heights,
        vec![30.0, 40.0],
        (0..=180).map(|edge| f64::from(2 * edge - 180)).collect(),
    );
    for grid in [regional.unwrap(), circling.unwrap()] {
        let values: Vec<f64> = (0..grid.cells()).map(|cell| ((cell * cell) as f64).sin()).collect();
        for turn in 0..12 {
            let station = Geodetic::new(34.6 + 0.05 * f64::from(turn), 179.9, 0.0);
            let (origin, [east, north, up]) =
                (Earth::Wgs84.to_ecef(station), station.east_north_up());
            let (sin, cos) = (0.52 * f64::from(turn)).sin_cos();
            let sight = Sight::new(
                origin,
                origin + (east * sin + north * cos + up * (1.0 + 0.3 * f64::from(turn))) * 1e7,
            );
            let points = (0..50_000)
                .map(|step| Earth::Wgs84.to_geodetic(sight.at(5.0 * (f64::from(step) + 0.5))));
            let within = points.filter(|&point| grid.locate(point).is_some());
            let sampled =
                within.map(|point| 5e-5 * interpolated(&grid, &values, point)).sum::<f64>();

            let hats = grid.trace_linear(&[sight]);
            let traced: f64 =
                hats.iter().map(|(length, (_, cell))| length * values[cell as usize]).sum();
            assert!((traced - sampled).abs() < 3e-4, "{turn}: {traced}, {sampled}");
            let lengths =
                [&hats, &grid.trace(&[sight])].map(|paths| paths.data().iter().sum::<f64>());
            assert!((lengths[0] - lengths[1]).abs() < 1e-9);
        }
    }
}
