//! Hits and false alarms, measured by adding slips to the text of real files.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::folder::*;
use crate::real::data::{reference, scan};

/// Each has L1, C1, L2 and P2 on the first of a satellite's two lines, and every epoch of its day.
const FILES: [&str; 4] = [
    "2011-070/02140700.11",
    "2015-365/03383650.15",
    "2015-365/03393650.15",
    "2015-365/07613650.15",
];

/// A satellite's number and an epoch's.
type Key = (u8, usize);

/// The line that holds each observation's phases.
fn locate(lines: &[&str]) -> BTreeMap<Key, usize> {
    let mut next = 1 + lines.iter().position(|line| line.contains("END OF HEADER")).unwrap();
    let (mut places, mut epoch) = (BTreeMap::new(), 0);
    while let Some(line) = lines.get(next) {
        let count: usize = line[29..32].trim().parse().unwrap();
        if &line[28..29] == "4" {
            next += 1 + count;
            continue;
        }
        let first = next + count.div_ceil(12);
        for index in 0..count {
            let number =
                lines[next + index / 12][33 + 3 * (index % 12)..][..2].trim().parse().unwrap();
            places.insert((number, epoch), first + 2 * index);
        }
        (next, epoch) = (first + 2 * count, epoch + 1);
    }
    places
}

/// For each step between successive epochs, keyed by the later one: whether it is cut.
fn steps(text: &str) -> HashMap<Key, bool> {
    let values = slant_tec_of(text);
    let epoch = |time: tectomo_gnss::UtcTime| (time.seconds_since(values[0].0) / 30.0) as usize;
    let arcs: HashMap<Key, u32> =
        values.iter().map(|(t, v)| ((v.satellite.number(), epoch(*t)), v.arc)).collect();
    let step = |(&(number, epoch), arc): (&Key, &u32)| {
        Some(((number, epoch), arcs.get(&(number, epoch.checked_sub(1)?))? != arc))
    };
    arcs.iter().filter_map(step).collect()
}

fn with_slips(
    lines: &[&str],
    places: &BTreeMap<Key, usize>,
    slips: &HashSet<Key>,
    cycles: [f64; 2],
) -> String {
    let mut lines: Vec<String> = lines.iter().map(|line| format!("{line}\n")).collect();
    let mut count = 0.0;
    for (key, &line) in places {
        count += f64::from(slips.contains(key));
        for (columns, cycles) in [(0..14, cycles[0]), (32..46, cycles[1])] {
            if let Some(Ok(phase)) =
                lines[line].get(columns.clone()).map(|text| text.trim().parse::<f64>())
            {
                lines[line].replace_range(columns, &format!("{:14.3}", phase + count * cycles));
            }
        }
    }
    lines.concat()
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn injected_slips_are_found_and_little_else() {
    let kinds = [
        [1., 0.],
        [0., 1.],
        [-1., 0.],
        [0., -1.],
        [1., 1.],
        [2., 2.],
        [5., 4.],
        [9., 7.],
        [0.5, 0.],
        [0., 0.5],
    ];
    // Each count is of all steps, then of those above the mask.
    let (mut found, mut extra) = ([[0; 2]; 10], [[0; 2]; 10]);
    let (mut injected, mut unflagged, mut cut) = ([0; 2], [0; 2], [0; 2]);
    for name in FILES {
        let paths = ["o", "n"].map(|end| reference(&format!("data/geonet/{name}{end}")));
        let (text, inputs) = (std::fs::read_to_string(&paths[0]).unwrap(), scan(&paths));
        let lines: Vec<&str> = text.lines().collect();
        let (places, clean, orbits) = (locate(&lines), steps(&text), inputs.orbits().unwrap());
        let found_in = tectomo_gnss::describe(&paths[0]).unwrap();
        let (start, station) = (found_in.span.unwrap().0, found_in.position.unwrap());
        let tally = |counts: &mut [u32; 2], &(number, epoch): &Key| {
            let satellite = format!("G{number}").parse().unwrap();
            let sight = orbits
                .position(satellite, start.add_seconds(30.0 * epoch as f64))
                .map(|p| p - station);
            let sine =
                sight.map_or(0.0, |sight| sight.dot(station) / (sight.norm() * station.norm()));
            *counts = [counts[0] + 1, counts[1] + u32::from(sine > 15_f64.to_radians().sin())];
        };
        for (key, &is_cut) in &clean {
            let flag = |column| {
                lines[places[key]].as_bytes().get(column).is_some_and(|digit| digit & 1 == 1)
            };
            if !flag(14) && !flag(46) {
                tally(&mut unflagged, key);
                is_cut.then(|| tally(&mut cut, key));
            }
        }
        let slips: HashSet<Key> = clean
            .iter()
            .filter(|(key, cut)| key.1 % 41 == key.0.into() && !**cut)
            .map(|s| *s.0)
            .collect();
        slips.iter().for_each(|key| tally(&mut injected, key));
        for (kind, cycles) in kinds.into_iter().enumerate() {
            for (key, _) in steps(&with_slips(&lines, &places, &slips, cycles))
                .iter()
                .filter(|(key, cut)| **cut && !clean[*key])
            {
                tally(if slips.contains(key) { &mut found[kind] } else { &mut extra[kind] }, key);
            }
        }
    }
    println!("untouched: {cut:?} of {unflagged:?} unflagged steps are cut");
    for (kind, cycles) in kinds.iter().enumerate() {
        println!(
            "{cycles:?}: {:?} of {injected:?} found, {:?} other cuts",
            found[kind], extra[kind]
        );
    }
    assert!(1000 * cut[1] < unflagged[1]);
    assert!(found[8..].iter().all(|half_cycles| 100 * half_cycles[1] >= 99 * injected[1]));
    assert!((0..4).all(
        |kind| 1000 * found[kind][1] >= 995 * injected[1] && 100 * extra[kind][1] < injected[1]
    ));
}
