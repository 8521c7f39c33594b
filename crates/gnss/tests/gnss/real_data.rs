//! Real files, which are not ours to distribute. `TECTOMO_REFERENCE_DATA` names their folder.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use tectomo_geometry::Earth;
use tectomo_gnss::{Inputs, MissingOrbit, Selection, Settings, StationList, System, describe};

use crate::folder::*;

pub fn reference(path: &str) -> PathBuf {
    let root = std::env::var_os("TECTOMO_REFERENCE_DATA");
    PathBuf::from(root.expect("TECTOMO_REFERENCE_DATA is not set")).join(path)
}

pub fn scan(paths: &[PathBuf]) -> Inputs {
    let mut settings = Settings::default();
    settings.strict = true;
    Inputs::scan(paths, &settings, &|_| {}).unwrap()
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn every_file_reads_and_every_observation_is_accounted_for() {
    let inputs = scan(&[reference("data")]);
    let skipped: Vec<_> = inputs.report().skipped.iter().map(|file| &file.path).collect();
    assert_eq!(skipped, [&reference("data/stations/geonet_F5.pos")]);
    assert_eq!(StationList::read(skipped[0]).unwrap().stations().len(), 1322);
    let observations = inputs.files().iter().filter(|file| file.kind.name() == "observations");
    let records: u64 = observations.map(|file| describe(&file.path).unwrap().records).sum();
    let counted =
        all_epochs(&inputs).iter().map(|e| e.rays.len() as u64 + e.dropped.total()).sum::<u64>();
    assert_eq!(counted, records);
    assert_eq!(all_epochs(&scan(&[reference("problems/multi.csv.gz")]))[0].rays.len(), 54_357);
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn steps_of_slant_tec_match_rdrnx() {
    let values = slant_tec(&scan(&[reference("data/geonet/2011-070")])).0;
    let start = values[0].0;
    let ours: HashMap<_, _> = values
        .iter()
        .map(|(time, v)| ((v.satellite.number(), (time.seconds_since(start) / 30.0) as i32), v))
        .collect();
    let (mut number, mut last, mut errors) = (0, None, Vec::new());
    for line in
        std::fs::read_to_string(reference("problems/answers/rdrnx-0214.txt")).unwrap().lines()
    {
        if let Some(heading) = line.strip_prefix("> sat#") {
            (number, last) = (heading[..2].trim().parse().unwrap(), None);
            continue;
        }
        let row: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let Some(&now) = ours.get(&(number, (row[0] * 120.0).round() as i32)) else { continue };
        if let Some((before, theirs)) = last.replace((now, row[1]))
            && before.arc == now.arc
        {
            // It takes 9.308 TECU a metre.
            errors.push(((now.stec - before.stec) * 9.308 / 9.517_754 - (row[1] - theirs)).abs());
        }
    }
    errors.sort_by(f64::total_cmp);
    println!(
        "{} steps, median {:.1e}, worst {:?} TECU",
        errors.len(),
        errors[errors.len() / 2],
        &errors[errors.len() - 3..]
    );
    assert!(errors.len() > 24_000 && errors[errors.len() - 1] < 3e-4);
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_tohoku_wave_stays_one_arc() {
    let inputs = scan(&[reference("data/geonet/2011-070")]);
    let (from, to) = (Some(time("2011-03-11 05:30")), Some(time("2011-03-11 06:30")));
    let epochs =
        epochs_at(&inputs, &inputs.select(&Selection::Range { from, to, every: None }).unwrap());
    let rays: Vec<_> =
        epochs.iter().flat_map(|e| &e.rays).filter(|ray| ray.satellite.number() == 26).collect();
    assert!(rays.len() == 120 && rays.iter().all(|ray| ray.arc == rays[0].arc));
    assert!(rays.iter().any(|ray| ray.anomaly.abs() > 3.0));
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
        let mut errors: BTreeMap<System, Vec<(f64, String)>> = BTreeMap::new();
        for time in (0..288).map(|step| start.add_seconds(300.0 * f64::from(step))) {
            for (satellite, position) in broadcast.positions(time) {
                let error =
                    precise.position(satellite, time).map(|truth| (position - truth).norm());
                errors
                    .entry(satellite.system())
                    .or_default()
                    .extend(error.map(|e| (e, satellite.to_string())));
            }
        }
        for (system, mut errors) in errors {
            errors.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (median, (worst, name)) = (errors[errors.len() / 2].0, &errors[errors.len() - 1]);
            println!(
                "{day} {system}: {} positions, median {median:.1} m, worst {worst:.1} m ({name})",
                errors.len()
            );
            assert!(
                *worst < if matches!(system, System::Gps | System::Galileo) { 10.0 } else { 30.0 }
            );
        }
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
    let inputs = scan(&[reference("data/formats/BRD400DLR_S_20230710000_01D_MN.rnx.gz")]);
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
