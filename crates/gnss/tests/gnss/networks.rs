//! Stations that sample out of step, change their rates, and come in pieces without names.

use std::collections::BTreeMap;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tectomo_gnss::{DropReason, Inputs, Selection, StationList};

use crate::folder::*;
use crate::simulated::*;

const START: f64 = 4200.0;
const LENGTH: f64 = 1800.0;

/// What receiver `number` sees of two high satellites. Its clock's bias makes its values its own.
fn seen(number: usize, times: &[f64]) -> Vec<Observed> {
    let sight = |satellite: u8, t: f64| {
        let range = (satellite_position(satellite, t) - STATION).norm() + 777.0 * number as f64;
        Sighting::new(
            &format!("G{satellite:02}"),
            L1_L2,
            range,
            quiet(satellite, t) + 100.0 * number as f64,
        )
    };
    times.iter().map(|&t| (t, vec![sight(1, t), sight(2, t)])).collect()
}

fn every(step: f64, from: f64, to: f64) -> Vec<f64> {
    (0..).map(|index| from + step * f64::from(index)).take_while(|&t| t < to).collect()
}

fn file(marker: &str, metres_east: Option<f64>, epochs: &[Observed]) -> String {
    let position = metres_east
        .map_or(format!("{:14.4}{:14.4}", 0.0, 0.0), |y| format!("{:14.4}{y:14.4}", STATION.x));
    rinex_2(epochs).replacen("0038    ", &format!("{marker:8}"), 1).replacen(
        "  6378137.0000        0.0000",
        &position,
        1,
    )
}

#[derive(Clone, Debug)]
struct Receiver {
    offset: f64,
    rates: [f64; 2],
    /// When the rate changes, and where files end, as shares of the whole.
    change: f64,
    splits: Vec<f64>,
    named: bool,
}

impl Receiver {
    fn times(&self) -> Vec<f64> {
        let mut times = every(self.rates[0], START + self.offset, START + self.change * LENGTH);
        let last = times[times.len() - 1];
        times.extend(every(self.rates[1], last + self.rates[1], START + LENGTH));
        times
    }

    fn write(&self, number: usize, folder: &Folder) {
        let epochs = seen(number, &self.times());
        let marker = if self.named { format!("RX{number:02}") } else { String::new() };
        let piece_of =
            |t: f64| self.splits.iter().filter(|&&split| t > START + split * LENGTH).count();
        for (piece, epochs) in epochs.chunk_by(|a, b| piece_of(a.0) == piece_of(b.0)).enumerate() {
            let east = 300.0 * number as f64;
            folder.add(
                &format!("2020-01-01_{piece}_rx{number}.obs"),
                file(&marker, Some(east), epochs),
            );
        }
    }
}

fn receiver() -> impl Strategy<Value = Receiver> {
    let rate = || prop::sample::select(vec![2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 30.0, 30.0, 60.0]);
    let offset = prop_oneof![Just(0), 0..60_u32].prop_map(|halves| f64::from(halves) / 2.0);
    // One step at the end of a file is not enough to show a new rate.
    let change = prop_oneof![0.36..0.42, 0.61..0.67];
    let splits = prop::sample::subsequence(vec![0.25, 0.5, 0.75], 0..=3);
    (offset, rate(), prop::option::of(rate()), change, splits, any::<bool>()).prop_map(
        |(offset, first, second, change, splits, named)| Receiver {
            offset,
            rates: [first, second.unwrap_or(first)],
            change,
            splits,
            named,
        },
    )
}

fn scan_of(receivers: &[Receiver], only: Option<usize>) -> (Folder, Inputs) {
    let folder = Folder::of(&[("orbits", &navigation(0..4, &[1, 2]))]);
    let chosen =
        receivers.iter().enumerate().filter(|(number, _)| only.is_none_or(|only| only == *number));
    chosen.for_each(|(number, receiver)| receiver.write(number, &folder));
    let inputs = folder
        .scan_with(|settings| (settings.window, settings.degree) = (Duration::from_secs(1200), 1));
    (folder, inputs.unwrap())
}

/// How many rays each receiver has at the epochs of a selection, and how many are dropped in all.
fn rays_by_receiver(inputs: &Inputs, selection: &Selection) -> (BTreeMap<usize, usize>, u64) {
    let (mut rays, mut dropped) = (BTreeMap::new(), 0);
    for epoch in epochs_at(inputs, &inputs.select(selection).unwrap()) {
        dropped += epoch.dropped.total();
        epoch
            .rays
            .iter()
            .for_each(|ray| *rays.entry((ray.receiver.y / 300.0) as usize).or_default() += 1);
    }
    (rays, dropped)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(12),
        cases: std::env::var("PROPTEST_CASES").map_or(48, |cases| cases.parse().unwrap()),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Default::default()
    })]

    #[test]
    fn no_station_takes_a_ray_from_another_and_every_observation_is_used(
        receivers in prop::collection::vec(receiver(), 2..6),
        asked in prop::collection::vec(0.1..0.9_f64, 8),
    ) {
        let (_folder, network) = scan_of(&receivers, None);
        let (all, dropped) = rays_by_receiver(&network, &Selection::All);
        prop_assert_eq!(dropped, 0);
        for (number, receiver) in receivers.iter().enumerate() {
            prop_assert_eq!(all[&number], 2 * receiver.times().len());
            let (_folder, alone) = scan_of(&receivers, Some(number));
            prop_assert_eq!(rays_by_receiver(&alone, &Selection::All).0[&number], all[&number]);
        }
        // Alone, each has an epoch near any time in the middle, with a ray to both satellites.
        // Where a rate changes, one observation can be the nearest to two epochs, and serves only one.
        let is_at_change = |share: &f64| {
            receivers.iter().any(|one| one.rates[0] != one.rates[1] && (share - one.change).abs() * LENGTH < 90.0)
        };
        for share in asked.into_iter().filter(|share| !is_at_change(share)) {
            let at = Selection::At(vec![utc((START + share * LENGTH).round())]);
            let (rays, _) = rays_by_receiver(&network, &at);
            prop_assert_eq!(Vec::from_iter(rays.into_values()), vec![2; receivers.len()], "at {:?}", at);
        }
    }
}

#[test]
fn a_stray_station_joins_the_networks_epoch_and_keeps_its_own_time_and_sky() {
    let folder = Folder::of(&[("orbits", &navigation(0..4, &[1, 2]))]);
    for (number, offset) in [0.0, 0.0, 4.0].into_iter().enumerate() {
        let epochs = seen(number, &every(30.0, START + offset, START + 2400.0));
        folder.add(&format!("{number}"), file(&format!("RX{number:02}"), Some(0.0), &epochs));
    }
    let inputs = folder.scan();
    let times = inputs.select(&Selection::At(vec![utc(5405.0)])).unwrap();
    assert_eq!(times, [utc(5400.0)]);
    let stray = epochs_at(&inputs, &times).remove(0).rays.remove(4);
    assert!((stray.transmitter - satellite_position(1, 5404.0)).norm() < 1.0);
    let epoch = inputs.slant_tec(&times, &|_| {}).unwrap().next().unwrap().unwrap();
    assert_eq!((epoch.values[3].time, epoch.values[4].time), (utc(5400.0), utc(5404.0)));
}

#[test]
fn a_station_is_in_every_epoch_of_the_network_as_it_changes_its_rate() {
    let steady =
        Receiver { offset: 0.0, rates: [30.0; 2], change: 0.5, splits: Vec::new(), named: true };
    for (rates, change) in [([1.0, 30.0], 0.511), ([30.0, 1.0], 0.52)] {
        let changing = Receiver { offset: 11.0, rates, change, ..steady.clone() };
        let (_folder, inputs) = scan_of(&[steady.clone(), steady.clone(), changing], None);
        let times = Vec::from_iter(every(30.0, 5010.0, 5220.0).into_iter().map(utc));
        assert_eq!(inputs.select(&Selection::At(times.clone())).unwrap(), times);
        assert!(epochs_at(&inputs, &times).iter().all(|epoch| epoch.rays.len() == 6), "{rates:?}");
    }
}

#[test]
fn any_rate_keeps_its_times() {
    for step in [0.02, 0.0625, 0.125, 0.25, 0.4, 1.25, 1.5, 2.5] {
        let mut times = every(30.0, 3600.0, 4200.0);
        times.extend(every(step, 4200.0, 4200.0 + 11.5 * step));
        for times in [&times[..], &times[20..]] {
            let values = slant_tec_of(rinex_2(&seen(0, times)));
            let found = Vec::from_iter(values.iter().step_by(2).map(|(time, _)| *time));
            assert_eq!(found, Vec::from_iter(times.iter().map(|&t| utc(t))), "{step}");
            assert!(values.iter().all(|(_, value)| value.arc == 1), "{step}");
        }
    }
}

fn rows_by_station(inputs: &Inputs) -> Vec<(String, usize)> {
    let (values, dropped) = slant_tec(inputs);
    assert!(values.iter().all(|(_, value)| value.arc == 1) && dropped.total() == 0);
    let mut rows = BTreeMap::new();
    values.iter().for_each(|(_, value)| *rows.entry(value.station.to_string()).or_default() += 1);
    rows.into_iter().collect()
}

#[test]
fn receivers_are_told_apart_by_their_values_whatever_their_files_are_called() {
    let halves = [every(30.0, 3600.0, 4200.0), every(30.0, 4200.0, 4800.0)];
    for (marker, pattern, expected) in [
        ("", "20200101_{half}_{who}.obs", ["20200101_0_north", "20200101_0_south"]),
        ("", "{who}/log_{half}.obs", ["log_0", "south"]),
        ("", "base001_{who}{half}.obs", ["base", "base001_south0"]),
        ("Default", "{who}{half}", ["Default", "south0"]),
    ] {
        let folder = Folder::of(&[]);
        for (number, who) in ["north", "south"].into_iter().enumerate() {
            for (half, times) in halves.iter().enumerate() {
                let name = pattern.replace("{who}", who).replace("{half}", &half.to_string());
                folder.add(&name, file(marker, None, &seen(number, times)));
            }
        }
        assert_eq!(rows_by_station(&folder.scan()), expected.map(|name| (name.to_owned(), 80)));
        if pattern != "{who}{half}" && !pattern.starts_with("base") {
            let list = StationList::read(folder.add("list", "north\nsouth\n")).unwrap();
            let inputs = folder.scan_with(|settings| settings.stations = Some(list)).unwrap();
            assert_eq!(
                rows_by_station(&inputs),
                ["north", "south"].map(|name| (name.to_owned(), 80))
            );
        }
    }
}

#[test]
fn two_receivers_on_one_antenna_stay_two_but_one_receivers_two_systems_join() {
    let times = every(30.0, 3600.0, 4200.0);
    let [first, second] = [0, 1].map(|number| file("ROOF", Some(0.0), &seen(number, &times)));
    let folder = Folder::of(&[("a", &first), ("b", &second)]);
    assert_eq!(rows_by_station(&folder.scan()), [("ROOF".to_owned(), 40), ("b".to_owned(), 40)]);
    folder.add("b", second.replace("G01G02", "J01J02"));
    assert_eq!(rows_by_station(&folder.scan()), [("ROOF".to_owned(), 80)]);
}

#[test]
fn a_piece_without_a_name_joins_its_station_and_a_copy_counts_once() {
    let epochs = seen(0, &every(30.0, 3600.0, 4800.0));
    let folder = Folder::of(&[
        ("first", &file("HOME", Some(0.0), &epochs[..20])),
        ("later", &file("", Some(3.0), &epochs[20..])),
    ]);
    assert_eq!(rows_by_station(&folder.scan()), [("HOME".to_owned(), 80)]);
    folder.add("copy", file("", Some(3.0), &epochs[10..30]));
    let (values, dropped) = slant_tec(&folder.scan());
    assert_eq!((values.len(), dropped.count(DropReason::Duplicate)), (80, 40));
}
