//! Real orbits against each other, and against measured ranges.

use std::collections::BTreeMap;

use tectomo_geometry::{Earth, Ecef};
use tectomo_gnss::{MissingOrbit, Orbits, System, UtcTime, describe, read_text};

use crate::folder::*;
use crate::real::data::{reference, scan};

const RINEX_4: &str = "data/formats/BRD400DLR_S_20230710000_01D_MN.rnx.gz";

/// For each system, the worst distance between two sets of orbits at every 5 minutes of a day.
fn worst_distances(
    name: &str,
    ours: &Orbits,
    truth: &Orbits,
    start: UtcTime,
) -> Vec<(System, f64)> {
    let mut errors: BTreeMap<System, Vec<(f64, String)>> = BTreeMap::new();
    for time in (0..288).map(|step| start.add_seconds(300.0 * f64::from(step))) {
        for (satellite, position) in ours.positions(time) {
            if let Ok(truth) = truth.position(satellite, time) {
                let error = ((position - truth).norm(), satellite.to_string());
                errors.entry(satellite.system()).or_default().push(error);
            }
        }
    }
    let worst = |(system, mut errors): (System, Vec<(f64, String)>)| {
        errors.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (count, median) = (errors.len(), errors[errors.len() / 2].0);
        let (worst, id) = &errors[count - 1];
        println!(
            "{name} {system}: {count} positions, median {median:.1} m, worst {worst:.1} m ({id})"
        );
        (system, *worst)
    };
    errors.into_iter().map(worst).collect()
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn broadcast_orbits_agree_with_precise_ones() {
    for day in ["2009-091", "2010-182", "2020-177"] {
        let files = std::fs::read_dir(reference("data/orbits").join(day))
            .unwrap()
            .map(|e| e.unwrap().path());
        let (precise, broadcast): (Vec<_>, Vec<_>) =
            files.partition(|path| path.to_string_lossy().contains(".sp3"));
        let start = describe(&precise[0]).unwrap().span.unwrap().0;
        let [precise, broadcast] = [precise, broadcast].map(|paths| scan(&paths).orbits().unwrap());
        let distances = worst_distances(day, &broadcast, &precise, start);
        assert!(!distances.is_empty());
        for (system, worst) in distances {
            assert!(
                worst < if matches!(system, System::Gps | System::Galileo) { 10.0 } else { 30.0 }
            );
        }
    }
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn civil_messages_agree_with_legacy_ones() {
    let text = read_text(reference(RINEX_4)).unwrap();
    let legacy = scan(&[reference(RINEX_4)]).orbits().unwrap();
    for (name, systems) in [("CNAV", 2), ("CNV1", 1), ("CNV2", 2)] {
        let mut parts = text.split_inclusive("\n>");
        let header = parts.next().unwrap();
        let file: String =
            [header].into_iter().chain(parts.filter(|r| &r[9..13] == name)).collect();
        let civil = Folder::of(&[("a", &file.trim_end_matches('>'))]).scan().orbits().unwrap();
        let distances = worst_distances(name, &civil, &legacy, time("2023-03-12"));
        assert!(distances.len() == systems && distances.iter().all(|entry| entry.1 < 30.0));
    }
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_wrong_record_of_g01_is_passed_over() {
    let orbits = scan(&[reference("data/orbits/2010-182/brdc1820.10n")]).orbits().unwrap();
    let found = orbits.position("G01".parse().unwrap(), time("2010-07-01 06:00"));
    assert_eq!(found, Err(MissingOrbit::Inconsistent));
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn beidous_newer_geostationary_satellites_keep_their_slots() {
    let inputs = scan(&[reference(RINEX_4)]);
    let orbits = inputs.orbits().unwrap();
    for (id, slot) in [("C59", 140.0), ("C60", 80.0)] {
        for hour in 0..24 {
            let found =
                orbits.position(id.parse().unwrap(), time(&format!("2023-03-12 {hour}:20")));
            let place = Earth::Wgs84.to_geodetic(found.unwrap());
            assert!((place.lon - slot).abs() < 0.3 && place.lat.abs() < 3.0, "{id} {place:?}");
        }
    }
}

/// No precise orbit is at hand for a day with C60's broadcast one, but a receiver measured its range.
#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn c60_is_as_far_as_a_receiver_measured() {
    const LIGHT: f64 = 299_792_458.0;
    let [observations, navigation] = ["30S_MO.crx", "MN.rnx.gz"]
        .map(|end| reference(&format!("data/formats/KMS300DNK_R_20221591000_01H_{end}")));
    let found = describe(&observations).unwrap();
    let (station, epoch) = (found.position.unwrap(), found.span.unwrap().0);
    let (records, text) = (read_text(&navigation).unwrap(), read_text(&observations).unwrap());
    let orbits = scan(&[navigation]).orbits().unwrap();

    // The first epoch of a compact file has its values whole. B1I's range is BeiDou's second.
    let mut lines = text.lines().skip_while(|line| !line.starts_with('>'));
    let ids = &lines.next().unwrap()[41..];
    let mut clocks = BTreeMap::new();
    for (index, line) in lines.skip(1).take(ids.matches('C').count()).enumerate() {
        let id = &ids[3 * index..][..3];
        let range = line.split(' ').nth(1).unwrap()[2..].parse::<f64>().unwrap() / 1e3;
        let Some((_, record)) = records.split_once(&format!("{id} 2022 06 08 09 00 00")) else {
            continue;
        };
        let [bias, drift] = [0, 19].map(|at| record[at..at + 19].trim().parse::<f64>().unwrap());
        let offset = bias + drift * (3600.0 - 14.0);
        let sent = epoch.add_seconds(-range / LIGHT - offset);
        let Ok(place) = orbits.position(id.parse().unwrap(), sent) else { continue };
        let turn = 7.292_115e-5 * (place - station).norm() / LIGHT;
        let sight = place + Ecef::new(place.y, -place.x, 0.0) * turn - station;
        let troposphere = 2.4 * sight.norm() * station.norm() / sight.dot(station);
        clocks.insert(id, range + LIGHT * offset - sight.norm() - troposphere);
    }
    // What is left is the receiver's clock, the same for all, and the ionosphere.
    let c60 = clocks.remove("C60").unwrap();
    let miss = c60 - clocks.values().sum::<f64>() / clocks.len() as f64;
    println!("C60 is {miss:.1} m from the mean of {} others: {clocks:.0?}", clocks.len());
    assert!(clocks.len() >= 8 && miss.abs() < 30.0);
}
