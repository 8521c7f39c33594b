//! Hits and false alarms of the finder for tables, measured by spoiling real slant TEC.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_gnss::{Satellite, UtcTime};

use crate::folder::*;
use crate::real::data::{reference, scan};

/// Each arc's station, satellite, times and slant TEC above the mask.
type Arcs = Vec<(String, Satellite, Vec<(UtcTime, f64)>)>;

fn arcs_of(names: &[&str]) -> Arcs {
    let mut arcs = BTreeMap::<_, Vec<_>>::new();
    for name in names {
        let paths = match name.strip_suffix('?') {
            Some(stem) => ["o", "n"].map(|end| reference(&format!("data/{stem}{end}"))).into(),
            None => vec![reference(&format!("data/{name}"))],
        };
        let mut settings = tectomo_gnss::Settings::default();
        (settings.window, settings.degree) = (std::time::Duration::from_secs(1200), 2);
        for epoch in all_epochs(&tectomo_gnss::Inputs::scan(&paths, &settings, &|_| {}).unwrap()) {
            for ray in epoch.rays {
                arcs.entry((ray.station, ray.satellite, ray.arc))
                    .or_default()
                    .push((epoch.time, ray.stec.unwrap()));
            }
        }
    }
    // Each arc is a station of its own, so that all its steps are known to be sound.
    (0..).zip(arcs).map(|(number, (key, values))| (format!("s{number}"), key.1, values)).collect()
}

/// The arc that the finder gives each value, after `spoil` has added to it by its arc and its place.
fn found(arcs: &Arcs, mut spoil: impl FnMut(usize, usize) -> f64) -> Vec<Vec<Option<u32>>> {
    let mut text = "time,station,satellite,stec\n".to_owned();
    for (arc, (station, satellite, values)) in arcs.iter().enumerate() {
        for (place, (time, stec)) in values.iter().enumerate() {
            writeln!(text, "{time},{station},{satellite},{}", stec + spoil(arc, place)).unwrap();
        }
    }
    let numbers: HashMap<_, _> = slant_tec_of(text)
        .into_iter()
        .map(|(_, value)| ((value.station.to_string(), value.time), value.arc))
        .collect();
    let of_arc = |(station, _, values): &(String, _, Vec<(UtcTime, f64)>)| {
        values.iter().map(|(time, _)| numbers.get(&(station.clone(), *time)).copied()).collect()
    };
    arcs.iter().map(of_arc).collect()
}

/// Of the steps that `counts` picks by arc and later place: how many are cut, and how many there are.
fn cuts(found: &[Vec<Option<u32>>], counts: impl Fn(usize, usize) -> bool) -> (usize, usize) {
    let steps = found
        .iter()
        .enumerate()
        .flat_map(|(arc, numbers)| (1..numbers.len()).map(move |place| (arc, place)));
    let chosen = Vec::from_iter(steps.filter(|&(arc, place)| counts(arc, place)));
    let is_cut = |&&(arc, place): &&(usize, usize)| {
        found[arc][place].is_none() || found[arc][place] != found[arc][place - 1]
    };
    (chosen.iter().filter(is_cut).count(), chosen.len())
}

/// Prints every figure, and returns the shares of steps of 1 TECU and of rough values that are found.
fn measure(label: &str, arcs: &Arcs) -> (f64, f64) {
    let clean = found(arcs, |_, _| 0.0);
    println!("{label}:");
    let is_step = |arc: usize, place: usize| (place + arc).is_multiple_of(41);
    let mut share_of_steps = 0.0;
    for size in [0.3, 0.5, 1.0, 2.0, 5.0, 20.0] {
        let spoiled = found(arcs, |arc, place| size * ((place + arc) / 41 % 2) as f64);
        let (hits, all) = cuts(&spoiled, is_step);
        let (others, _) = cuts(&spoiled, |arc, place| {
            !is_step(arc, place) && clean[arc][place] == clean[arc][place - 1]
        });
        println!("  steps of {size} TECU: {hits} of {all} found, {others} other cuts");
        if size == 1.0 {
            share_of_steps = hits as f64 / all as f64;
        }
    }
    let mut share_of_rough = 0.0;
    for deviation in [1.0, 2.0, 5.0] {
        let is_rough = |arc: usize, place: usize| (place + 7 * arc) % 100 < 20;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut noise = || deviation * random.sample::<f64, _>(StandardNormal);
        let spoiled = found(arcs, |arc, place| if is_rough(arc, place) { noise() } else { 0.0 });
        let lost = |rough: bool| {
            let values = spoiled.iter().enumerate().flat_map(|(arc, numbers)| {
                (0..).zip(numbers).filter(move |(place, _)| is_rough(arc, *place) == rough)
            });
            values.fold((0, 0), |(lost, all), (_, number)| {
                (lost + usize::from(number.is_none()), all + 1)
            })
        };
        println!(
            "  noise of {deviation} TECU: {:?} rough and {:?} sound values are dropped",
            lost(true),
            lost(false)
        );
        share_of_rough = lost(true).0 as f64 / lost(true).1 as f64;
    }
    (share_of_steps, share_of_rough)
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn injected_steps_and_noise_are_found_and_little_else() {
    let geonet = [
        "geonet/2011-070/02140700.11?",
        "geonet/2015-365/03383650.15?",
        "geonet/2015-365/03393650.15?",
        "geonet/2015-365/07613650.15?",
    ];
    let geonet = arcs_of(&geonet);
    // Only these arcs are known from their phases to be sound. The others are the finder's own.
    let (false_alarms, all) = cuts(&found(&geonet, |_, _| 0.0), |_, _| true);
    println!("GEONET: {false_alarms} of {all} untouched steps are cut");
    assert!(2000 * false_alarms < all);
    let (steps, rough) = measure("GEONET", &geonet);
    assert!(steps > 0.97 && rough > 0.9);
    let (steps, rough) = measure("GOPI", &arcs_of(&["slant-tec/ineg135-2021-05-15.Cmn.gz"]));
    assert!(steps > 0.97 && rough > 0.9);
    let (steps, rough) = measure("Madrigal", &arcs_of(&["slant-tec/madrigal-2011-070.csv.gz"]));
    assert!(steps > 0.6 && rough > 0.8);
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_tohoku_wave_stays_one_arc_without_its_phases() {
    let mut text = "time,station,satellite,stec\n".to_owned();
    let is_in_wave =
        |at: UtcTime| (time("2011-03-11 05:30")..time("2011-03-11 06:30")).contains(&at);
    for (at, value) in slant_tec(&scan(&[reference("data/geonet/2011-070")])).0 {
        if value.satellite.number() == 26 && is_in_wave(at) {
            writeln!(text, "{at},0214,G26,{}", value.stec).unwrap();
        }
    }
    let values = slant_tec_of(text);
    assert_eq!((values.len(), values[values.len() - 1].1.arc), (120, 1));
}
