//! Real files, which are not ours to distribute. `TECTOMO_REFERENCE_DATA` names their folder.

use std::collections::HashMap;
use std::path::PathBuf;

use tectomo_gnss::{Inputs, Selection, Settings, StationList, describe};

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
    let observations = inputs
        .files()
        .iter()
        .filter(|file| ["observations", "slant_tec"].contains(&file.kind.name()));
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
