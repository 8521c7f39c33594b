//! Selection, subsets, threads and the account of every observation.

use std::sync::Mutex;
use std::time::Duration;

use tectomo_gnss::{
    DropReason, Epoch, Fit, Inputs, RayWriter, Selection, Settings, Stage, StationList, System,
};

use crate::folder::*;
use crate::simulated::*;

const NUMBERS: [u8; 4] = [20, 23, 25, 26];

/// Two stations in hourly files from 21:00 to 03:00, with slips; satellite 26 has no orbit.
pub fn network() -> (Folder, u64) {
    let mut epochs = observe(2520..3240, &NUMBERS, |n, t| quiet(n, t) + (t / 300.0).sin());
    for start in [130, 355, 362] {
        let sightings = epochs[start..].iter_mut().flat_map(|epoch| &mut epoch.1);
        sightings.filter(|sighting| sighting.id == "G23").for_each(|sighting| sighting.add(0, 1.0));
    }
    let folder = Folder::of(&[("orbits", &navigation(20..30, &NUMBERS[..3]))]);
    for (hour, epochs) in epochs.chunks(120).enumerate() {
        folder.add(&format!("a{hour}"), rinex_2(epochs));
        folder.add(&format!("b{hour}"), rinex_2(epochs).replacen("0038", "0007", 1));
    }
    (folder, 2 * epochs.iter().map(|epoch| epoch.1.len() as u64).sum::<u64>())
}

fn without_arcs(mut epochs: Vec<Epoch>) -> Vec<Epoch> {
    epochs.iter_mut().flat_map(|epoch| &mut epoch.rays).for_each(|ray| ray.arc = None);
    epochs
}

#[test]
fn every_observation_is_a_ray_or_is_counted() {
    let (folder, observations) = network();
    let epochs = all_epochs(&folder.scan());
    assert_eq!(
        epochs.iter().map(|e| e.rays.len() as u64 + e.dropped.total()).sum::<u64>(),
        observations
    );
    for reason in [DropReason::BelowMask, DropReason::NoOrbit, DropReason::ShortArc] {
        assert!(epochs.iter().any(|epoch| epoch.dropped.count(reason) > 0), "{reason}");
    }
    assert!(
        epochs.iter().all(|e| e.rays.is_sorted_by_key(|ray| (ray.station.clone(), ray.satellite)))
    );
}

#[test]
fn any_subset_and_any_number_of_threads_give_the_same_bits() {
    let (folder, _) = network();
    for fit in [Fit::Robust, Fit::Plain] {
        let inputs = folder.scan_with(|settings| settings.fit = fit).unwrap();
        let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let whole = on(1).install(|| all_epochs(&inputs));
        assert!(whole == on(5).install(|| all_epochs(&inputs)));
        let whole = without_arcs(whole);
        for (skip, step) in
            [(0, 1000), (359, 1000), (360, 1000), (447, 1000), (719, 1), (3, 97), (500, 1)]
        {
            let wanted: Vec<Epoch> = whole.iter().skip(skip).step_by(step).cloned().collect();
            let times: Vec<_> = wanted.iter().map(|epoch| epoch.time).collect();
            assert!(without_arcs(epochs_at(&inputs, &times)) == wanted, "{fit:?} from {skip}");
        }
    }
}

#[test]
fn a_written_table_reads_back_and_does_not_double_its_source() {
    let (folder, _) = network();
    let epochs = epochs_at(&folder.scan(), &[utc(84_000.0), utc(84_030.0)]);
    let mut writer = RayWriter::new(Vec::new());
    epochs.iter().for_each(|epoch| writer.write(epoch).unwrap());
    let table = writer.finish().unwrap();
    let alone = Folder::of(&[("rays.csv", &table)]);
    let read = all_epochs(&alone.scan());
    assert_eq!((read.len(), read[1].rays.len()), (2, epochs[1].rays.len()));
    for (a, b) in read[1].rays.iter().zip(&epochs[1].rays) {
        assert!(
            a.arc == b.arc
                && (a.anomaly - b.anomaly).abs() < 1e-9
                && (a.transmitter - b.transmitter).norm() < 1e-4
        );
    }
    folder.add("rays.csv", table);
    let both = &epochs_at(&folder.scan(), &[utc(84_000.0)])[0];
    assert!(!both.rays.is_empty() && !read[1].rays.is_empty());
    assert_eq!(
        (&both.rays, both.dropped.count(DropReason::Duplicate)),
        (&epochs[0].rays, both.rays.len() as u64)
    );
}

#[test]
fn stations_and_systems_are_filtered() {
    let (folder, _) = network();
    let list = StationList::read(folder.add("list", "7\n")).unwrap();
    let epoch =
        &epochs_at(&folder.scan_with(|s| s.stations = Some(list)).unwrap(), &[utc(84_000.0)])[0];
    assert!(!epoch.rays.is_empty() && epoch.rays.iter().all(|ray| &*ray.station == "7"));
    assert!(epoch.dropped.count(DropReason::StationNotListed) > 0);
    let inputs =
        folder.scan_with(|settings| settings.systems = Some(vec![System::Galileo])).unwrap();
    let epoch = &epochs_at(&inputs, &[utc(84_000.0)])[0];
    assert!(epoch.rays.is_empty() && epoch.dropped.count(DropReason::SystemNotSelected) > 0);
}

#[test]
fn users_times_are_utc_and_take_the_nearest_epoch() {
    let mut epochs = observe(120..140, &[1], quiet);
    epochs.drain(4..6);
    let folder = Folder::of(&[("a", &rinex_2(&epochs)), ("b", &navigation(0..4, &[1]))]);
    let inputs = folder.scan();
    let at =
        |clock: &str| inputs.select(&Selection::At(vec![time(&format!("2020-01-01 {clock}"))]));
    assert_eq!(at("01:00:00").unwrap(), [utc(3630.0)]);
    assert_eq!(at("00:59:57").unwrap(), [utc(3600.0)]);
    assert_mentions(
        at("01:02:00").unwrap_err(),
        &["01:02:00Z", "00:59:42Z to 2020-01-01T01:09:12Z"],
    );

    let (from, to) = (Some(time("2020-01-01 01:00")), Some(time("2020-01-01 01:03")));
    let times = inputs
        .select(&Selection::Range { from, to, every: Some(Duration::from_secs(60)) })
        .unwrap();
    assert_eq!(times, [3630.0, 3690.0, 3738.0, 3810.0].map(utc));
    assert_eq!(epochs_at(&inputs, &times)[2], Epoch::new(times[2], Vec::new()));
    let times = inputs.select(&Selection::Range { from, to, every: None }).unwrap();
    assert_eq!(times, [3630.0, 3660.0, 3690.0, 3720.0, 3750.0, 3780.0].map(utc));
    assert_mentions(inputs.epochs(&[times[1], times[0]], &|_| {}).unwrap_err(), &["ascend"]);
}

#[test]
fn one_fast_station_does_not_draw_the_choice_from_the_network() {
    let slow = observe(120..124, &[1], quiet);
    let fast: Vec<Observed> = (3600..3700).map(|t| (f64::from(t), slow[0].1.clone())).collect();
    let folder =
        Folder::of(&[("a", &rinex_2(&slow)), ("b", &rinex_2(&fast).replacen("0038", "FAST", 1))]);
    let chosen = folder.scan().select(&Selection::At(vec![utc(3618.0)])).unwrap();
    assert_eq!(chosen, [utc(3630.0)]);
}

#[test]
fn progress_counts_up_to_its_total() {
    let (folder, _) = network();
    let calls = Mutex::new(Vec::new());
    let note = |p: tectomo_gnss::Progress| calls.lock().unwrap().push((p.stage, p.done, p.total));
    let inputs = folder.scan();
    fn sendable<T: Send>(value: T) -> T {
        value
    }
    assert_eq!(sendable(inputs.epochs(&[utc(84_000.0)], &note).unwrap()).count(), 1);
    assert_eq!(*calls.lock().unwrap(), [0, 1, 2].map(|done| (Stage::Stations, done, 2)));
}

#[test]
fn a_scan_shared_among_processes_is_the_same_and_reads_no_sound_file_again() {
    let (folder, _) = network();
    folder.add("cut", &rinex_2(&observe(0..9, &NUMBERS, quiet))[..1500]);
    folder.add("result.h5.partial/manifest.txt", "sigma = 0.2");
    let (paths, settings) = ([folder.path()], Settings::default());
    let alone = Inputs::scan(&paths, &settings, &|_| {}).unwrap();
    assert!(alone.report().warnings.len() == 1 && alone.report().skipped.is_empty());
    let parts = [0, 1, 2].map(|part| Inputs::scan_part(&paths, part, 3, &|_| {}).unwrap());
    assert!(parts.iter().all(|part| !part.is_empty()));
    let shared = || Inputs::scan_with(&paths, &parts.concat(), &settings, &|_| {}).unwrap();
    assert_eq!((shared().files(), shared().report()), (alone.files(), alone.report()));
    assert!(all_epochs(&shared()) == all_epochs(&alone));

    folder.add("a0", "");
    assert_eq!(shared().files(), alone.files());
}

#[test]
fn processes_get_equal_shares_of_the_large_files_whatever_their_names() {
    let observations = rinex_2(&observe(0..9, &NUMBERS, quiet));
    let folder = Folder::of(&[]);
    for station in 0..12 {
        folder.add(&format!("{station:02}.log"), "a receiver's notes");
        folder.add(&format!("{station:02}.obs"), &observations);
    }
    let paths = [folder.path()];
    let described = |part, parts| Inputs::scan_part(&paths, part, parts, &|_| {}).unwrap().len();
    let whole = described(0, 1);
    assert!(whole > 0);
    for parts in [2, 3, 4, 6, 12] {
        let shares: Vec<usize> = (0..parts).map(|part| described(part, parts)).collect();
        assert_eq!(shares, vec![whole / parts; parts]);
    }
}

#[test]
fn a_stream_stops_when_it_is_cancelled() {
    let (folder, _) = network();
    let cancel = tectomo_gnss::Cancel::default();
    let inputs = folder.scan_with(|settings| settings.cancel = cancel.clone()).unwrap();
    let times = inputs.select(&Selection::All).unwrap();
    let mut epochs = inputs.epochs(&times, &|_| {}).unwrap();
    assert!(epochs.next().unwrap().is_ok());
    cancel.cancel();
    assert!(matches!(epochs.next(), Some(Err(tectomo_gnss::Error::Cancelled))));
    assert!(epochs.next().is_none());
}

#[test]
fn hdf5_alone_is_an_error_that_names_the_crate_that_reads_it() {
    let inputs = Folder::of(&[("rays.h5", &b"\x89HDF\r\n\x1A\n....")]).scan();
    assert_mentions(inputs.select(&Selection::All).unwrap_err(), &["rays.h5", "tectomo-job"]);
    assert_mentions(inputs.epochs(&[utc(0.0)], &|_| {}).unwrap_err(), &["tectomo-job"]);
}
