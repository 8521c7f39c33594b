//! Windows of arcs, against the simulation that wrote their files.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use tectomo_geometry::Ecef;
use tectomo_gnss::{
    ArcSample, DropReason, Dropped, Error, Inputs, RayWriter, Reference, Selection, SlantArc,
    UtcTime, Window,
};

use crate::folder::*;
use crate::simulated::*;
use crate::streams::network;
use crate::tables::slant::{madrigal, stec, with_angles};

const HOUR: Duration = Duration::from_secs(3600);

fn windows(inputs: &Inputs, centres: &[UtcTime]) -> Vec<Window> {
    inputs.windows(centres, HOUR, &|_| {}).unwrap().map(Result::unwrap).collect()
}

/// Every 10 minutes through the data, and for an hour before and after.
fn centres(inputs: &Inputs) -> Vec<UtcTime> {
    let (first, last) = inputs.span().unwrap();
    let centres = (-6..).map(|step| first.add_seconds(600.0 * f64::from(step)));
    centres.take_while(|&centre| centre <= last + HOUR).collect()
}

type Contents = (Vec<UtcTime>, Vec<Dropped>, Vec<(String, bool, Ecef, Vec<ArcSample>)>);

fn contents(window: &Window) -> Contents {
    let arcs = window.arcs.iter();
    let arcs =
        arcs.map(|arc| (format!("{arc:?}"), arc.after_slip, arc.receiver, arc.samples().collect()));
    (window.times.clone(), window.dropped.clone(), arcs.collect())
}

#[test]
fn a_window_holds_the_simulated_arcs_slips_and_lines_of_sight() {
    let mut epochs = observe(0..300, &[1], quiet);
    epochs[100..].iter_mut().for_each(|epoch| epoch.1[0].add(0, 1.0));
    epochs.drain(150..160);
    let folder = Folder::of(&[("a", &rinex_2(&epochs)), ("b", &navigation(0..4, &[1]))]);
    let inputs = folder.scan();
    assert_eq!(inputs.span(), Some((utc(0.0), utc(8970.0))));

    let window = &windows(&inputs, &[utc(3000.0), utc(3600.0)])[1];
    let times = (60..150).chain(160..=180).map(|epoch| utc(30.0 * f64::from(epoch)));
    assert_eq!(window.times, Vec::from_iter(times));
    let arcs = window.arcs.iter().map(|arc| (arc.number, arc.after_slip, arc.samples().len()));
    assert_eq!(Vec::from_iter(arcs), [(1, false, 40), (2, true, 50), (3, false, 21)]);
    for arc in &window.arcs {
        assert_eq!((&*arc.station, arc.satellite.number(), arc.receiver), ("0038", 1, STATION));
        // One cycle of L1 is 1.81 TECU.
        let offset = if arc.number == 1 { 0.0 } else { 1.81 };
        for sample in arc.samples() {
            let t = seconds(window.times[sample.epoch]);
            assert!(sample.time == utc(t) && (sample.stec - offset - quiet(1, t)).abs() < 0.06);
            assert!((sample.transmitter - satellite_position(1, t)).norm() < 0.01);
        }
    }
}

#[test]
fn a_window_is_the_same_alone_or_among_others_and_every_observation_is_counted_once() {
    let (folder, observations) = network();
    let inputs = folder.scan();
    let centres = centres(&inputs);
    let mut stream = inputs.windows(&centres, HOUR, &|_| {}).unwrap();
    let all: Vec<Window> = stream.by_ref().map(Result::unwrap).collect();
    assert!(all.len() == centres.len() && all[0].times.is_empty() && all[20].times.len() == 121);
    for (&centre, window) in centres.iter().zip(&all) {
        assert!(contents(&windows(&inputs, &[centre])[0]) == contents(window), "{centre}");
    }
    let share = Vec::from_iter(centres.iter().copied().skip(1).step_by(7));
    for (found, whole) in windows(&inputs, &share).iter().zip(all.iter().skip(1).step_by(7)) {
        assert!(contents(found) == contents(whole));
    }

    let arcs = all.iter().flat_map(|window| &window.arcs);
    let keys =
        arcs.flat_map(|arc| arc.samples().map(|one| (&arc.station, arc.satellite, one.time)));
    let used = std::collections::HashSet::<_>::from_iter(keys).len() as u64;
    assert_eq!(used + stream.dropped().total(), observations);
    assert!(
        [DropReason::BelowMask, DropReason::NoOrbit]
            .iter()
            .all(|&why| stream.dropped().count(why) > 0)
    );
}

#[test]
fn the_files_are_read_once_for_all_the_windows_of_a_day() {
    let observations = rinex_2(&observe(0..300, &[1, 2], quiet));
    for file in [observations, madrigal()] {
        let folder = Folder::of(&[("a", &file), ("b", &navigation(0..4, &[1, 2]))]);
        let inputs = folder.scan();
        let centres = Vec::from_iter((6..12).map(|step| utc(600.0 * f64::from(step))));
        let mut stream = inputs.windows(&centres, HOUR, &|_| {}).unwrap();
        assert_eq!(stream.next().unwrap().unwrap().arcs.len(), 2);
        drop(folder);
        assert_eq!(Vec::from_iter(stream.map(|window| window.unwrap().arcs.len())), [2; 5]);
    }
}

#[test]
fn tables_of_slant_tec_and_of_rays_give_windows() {
    let from_angles = Folder::of(&[("a", &with_angles())]);
    let mut writer = RayWriter::new(Vec::new());
    all_epochs(&from_angles.scan()).iter().for_each(|epoch| writer.write(epoch).unwrap());
    let rays = Folder::of(&[("a", &writer.finish().unwrap())]);
    assert_mentions(
        rays.scan().windows(&[], HOUR, &|_| {}).unwrap_err(),
        &["`arcs_from_ray_tables`"],
    );
    for folder in [&from_angles, &rays] {
        let inputs = folder.scan_with(|settings| settings.arcs_from_ray_tables = true).unwrap();
        let window = &windows(&inputs, &[utc(5400.0)])[0];
        assert_eq!(Vec::from_iter(window.arcs.iter().map(|arc| arc.samples().len())), [120; 2]);
        for arc in &window.arcs {
            for sample in arc.samples() {
                let (number, t) = (arc.satellite.number(), seconds(sample.time));
                assert!((sample.stec - stec(number, t)).abs() < 1e-6);
                assert!((sample.transmitter - satellite_position(number, t)).norm() < 10.0);
            }
        }
    }
    rays.add("b", madrigal());
    let mixed = rays.scan();
    assert_mentions(&mixed.windows(&[], HOUR, &|_| {}).unwrap().warnings()[0], &["a: a ray table"]);
}

#[test]
fn the_network_reference_is_that_of_a_windows_arcs() {
    let folder = Folder::of(&[("orbits", &navigation(0..6, &[2]))]);
    for station in 0..6 {
        let wave = |n, t: f64| quiet(n, t) + (t / 400.0 + f64::from(station)).sin();
        let place =
            format!("{:14.4}{:14.4}", 2e4 * f64::from(station % 3), 2e4 * f64::from(station / 3));
        let file =
            rinex_2(&observe(0..480, &[2], wave)).replacen("0038", &format!("RX0{station}"), 1);
        folder.add(&station.to_string(), file.replacen("        0.0000        0.0000", &place, 1));
    }
    let mut settings = tectomo_gnss::Settings::default();
    settings.reference = Reference::Network;
    let inputs = Inputs::scan(&[folder.path()], &settings, &|_| {}).unwrap();
    let times = inputs.select(&Selection::All).unwrap();
    let (shared, own) = (epochs_at(&inputs, &times), all_epochs(&folder.scan()));
    for index in [119, 120, 250, 361] {
        let mut stream =
            inputs.windows(&times[index..=index], 2 * settings.reach(), &|_| {}).unwrap();
        let arcs = stream.next().unwrap().unwrap().arcs.into_iter().map(|arc| {
            let mut given = SlantArc::default();
            given.receiver = arc.receiver;
            given.samples =
                arc.samples().map(|one| (one.time, one.transmitter, one.stec)).collect();
            given
        });
        let expected = settings.anomalies(&Vec::from_iter(arcs), times[index]).unwrap();
        let found = Vec::from_iter(shared[index].rays.iter().map(|ray| Some(ray.anomaly)));
        assert!(found.len() == 6 && found == expected, "{found:?} {expected:?}");
        assert!(shared[index].rays != own[index].rays);
    }
}

#[test]
fn windows_heed_the_settings_and_stop_when_cancelled() {
    let (folder, _) = network();
    let cancel = tectomo_gnss::Cancel::default();
    let inputs =
        folder.scan_with(|s| (s.cancel, s.elevation_mask) = (cancel.clone(), 60.0)).unwrap();
    let centres = centres(&inputs);
    let arcs = windows(&inputs, &centres).into_iter().flat_map(|window| window.arcs);
    let elevations = arcs.flat_map(|arc| {
        Vec::from_iter(
            arc.samples().map(|one| elevation(arc.satellite.number(), seconds(one.time))),
        )
    });
    assert!((60.0..60.3).contains(&elevations.fold(f64::MAX, f64::min).to_degrees()));
    assert_mentions(
        inputs.windows(&[centres[1], centres[0]], HOUR, &|_| {}).unwrap_err(),
        &["ascend"],
    );
    assert_mentions(inputs.windows(&centres, 25 * HOUR, &|_| {}).unwrap_err(), &["24 hours"]);

    let calls = AtomicU32::new(0);
    let stop_later = |_| {
        if calls.fetch_add(1, Ordering::Relaxed) == 20 {
            cancel.cancel();
        }
    };
    let outcomes = Vec::from_iter(inputs.windows(&centres, HOUR, &stop_later).unwrap());
    assert!((2..centres.len()).contains(&outcomes.len()));
    assert!(matches!(outcomes.last(), Some(Err(Error::Cancelled))));
}
