//! Faults that would lose or change data in silence, and what is said of them.

use std::time::Duration;

use tectomo_gnss::{Inputs, MissingOrbit, Selection, SkipReason, describe};

use crate::folder::*;
use crate::quirks::usual;
use crate::simulated::*;

fn lenient(file: impl AsRef<[u8]>) -> (Vec<f64>, Vec<String>) {
    let folder = Folder::of(&[("0038.obs", &file)]);
    let inputs = folder.scan_with(|_| {}).unwrap();
    let warnings = inputs.report().warnings.iter().map(ToString::to_string).collect();
    (slant_tec(&inputs).0.into_iter().map(|(_, value)| value.stec).collect(), warnings)
}

#[test]
fn header_records_change_the_types_however_their_event_is_written() {
    let mut swapped = usual();
    swapped
        .iter_mut()
        .flat_map(|epoch| &mut epoch.1)
        .for_each(|sighting| sighting.values.swap(0, 1));
    let dated =
        labelled("  2020     1     1     1     5    0.0000000     GPS", "TIME OF FIRST OBS")
            + &labelled("  2020     1     1     1    30    0.0000000     GPS", "TIME OF LAST OBS");
    let types = types_2("L2 L1 C1 P2");
    for event in [3, 1, 0, 5]
        .map(|count| format!("{:28}4{count:3}\n{dated}{types}", ""))
        .into_iter()
        .chain([types.clone()])
    {
        assert_eq!(
            lenient(rinex_2(&usual()[..10]) + &event + &body_2(&swapped[10..])),
            lenient(rinex_2(&usual()))
        );
    }
}

#[test]
fn a_file_joined_to_one_cut_anywhere_is_read_whole() {
    let version_3 = |epochs: &[Observed]| rinex_3("3.04", &["G L1C L2W C1C C2W"], epochs);
    for write in [rinex_2, version_3] {
        let (first, second) = (write(&usual()[..3]), write(&usual()[10..]));
        let (before, after) = (lenient(&first).0, lenient(&second).0);
        for cut in 81..=first.len() {
            let (values, _) = lenient(first[..cut].to_owned() + &second);
            assert!(
                values.ends_with(&after)
                    && before.starts_with(&values[..values.len() - after.len()]),
                "{cut}"
            );
        }
    }
    let (first, second) = (navigation(0..2, &[1]), navigation(0..4, &[2, 3]));
    for cut in 81..first.len() {
        let folder = Folder::of(&[]);
        assert!(
            describe(folder.add("a", first[..cut].to_owned() + &second)).unwrap().records >= 4,
            "{cut}"
        );
    }
}

#[test]
fn phases_of_the_wrong_sign_are_negated_with_a_warning() {
    let flipped = |columns: &[usize], from: usize| {
        let mut epochs = usual();
        for sighting in epochs[from..].iter_mut().flat_map(|epoch| &mut epoch.1) {
            columns
                .iter()
                .for_each(|&at| sighting.values[at].0 = sighting.values[at].0.map(|value| -value));
        }
        lenient(rinex_2(&epochs))
    };
    let (right, none) = flipped(&[], 0);
    assert!(none.is_empty());
    for (columns, named) in [(&[0, 1][..], "GPS L1, GPS L2 have"), (&[1], "phases GPS L2 have")] {
        let (values, warnings) = flipped(columns, 0);
        assert_eq!(values, right);
        assert_mentions(&warnings[0], &[named, "wrong sign", "negated"]);
    }
    assert_mentions(&flipped(&[0, 1], 10).1[0], &["wrong sign in a part"]);
}

#[test]
fn decimal_commas_are_read_in_observations_and_orbits() {
    let observations = rinex_2(&observe(60..180, &[1], quiet));
    for orbits in [navigation(0..4, &[1]), sp3('c', "GPS", 0..16, &[1])] {
        let read = |mark: &str| {
            all_epochs(
                &Folder::of(&[
                    ("a", &observations.replace('.', mark)),
                    ("b", &orbits.replace('.', mark)),
                ])
                .scan(),
            )
        };
        assert!(read(",") == read(".") && read(",")[60].rays.len() == 1);
    }
}

#[test]
fn a_navigation_file_of_other_systems_is_described_and_passed_over() {
    let rows = [[35_000.0, 0.0, 0.0, 0.0]; 3];
    for file in [
        navigation_header("3.04", "N: GNSS NAV DATA    S") + &record("S23", 0.0, &rows),
        navigation_header("2.11", "H: GEO NAV MSG DATA") + &record("23", 0.0, &rows),
        navigation_header("4.00", "N: GNSS NAV DATA    M")
            + "> EPH S23 SBAS\n"
            + &record("S23", 0.0, &rows),
    ] {
        let folder = Folder::of(&[("a", &rinex_2(&usual()))]);
        let found = describe(folder.add("b", file)).unwrap();
        assert_eq!((found.records, format!("{:?}", found.satellites)), (1, "[S23]".to_owned()));
        assert_eq!(folder.scan().report().skipped[0].reason, SkipReason::UnreadSystems);
    }
}

#[test]
fn a_missing_orbit_has_its_reason() {
    let orbits = Folder::of(&[("a", &sp3('c', "GPS", 0..5, &[1]))]).scan().orbits().unwrap();
    let satellites = Vec::from_iter(orbits.satellites());
    assert_eq!(orbits.position(satellites[0], utc(2000.0)), Err(MissingOrbit::TooFewEpochs));
    assert_mentions(orbits.require_any(&satellites, utc(2000.0)).unwrap_err(), &["too few epochs"]);
    assert_mentions(
        orbits.require_any(&satellites, utc(2e5)).unwrap_err(),
        &["wrong day", "2020-01-01T00:59:42Z"],
    );
    assert!(orbits.require_any(&satellites, utc(900.0)).is_ok());
}

fn warnings_of(inputs: &Inputs) -> Vec<String> {
    let mut epochs = inputs.epochs(&inputs.select(&Selection::All).unwrap(), &|_| {}).unwrap();
    epochs.by_ref().for_each(|epoch| drop(epoch.unwrap()));
    epochs.warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn a_station_that_loses_most_of_its_data_is_named_with_the_cause() {
    let whole = observe(60..180, &[1], quiet);
    let folder = Folder::of(&[("sound", &rinex_2(&whole)), ("orbits", &navigation(0..4, &[1]))]);
    assert_eq!(warnings_of(&folder.scan()), [""; 0]);
    folder.add("single", rinex_2_with("L1 S2 C1 P2", &whole).replacen("0038", "ONEF", 1));
    folder.add("brief", rinex_2(&whole[..21]).replacen("0038", "BREF", 1));
    folder.add(
        "far",
        rinex_2(&whole).replacen("0038", "AWAY", 1).replacen(" 6378137.0", "-6378137.0", 1),
    );
    folder.add("other", rinex_2(&observe(60..180, &[2], quiet)).replacen("0038", "ELSE", 1));
    let warnings = warnings_of(&folder.scan());
    assert_eq!(warnings.len(), 4);
    assert_mentions(&warnings[0], &["single:", "station ONEF", "no_phase_pair", "one frequency"]);
    assert_mentions(&warnings[1], &["station ELSE", "no_orbit"]);
    assert_mentions(&warnings[2], &["station AWAY", "below_mask", "position"]);
    assert_mentions(&warnings[3], &["station BREF", "short_arc", "`window = 10min`"]);
}

#[test]
fn the_window_that_is_suggested_works_at_every_epoch() {
    for (epochs, advice, seconds, degree) in [
        (41, "`window = 20min` would", 1200, 3),
        (12, "`window = 11min` would", 660, 3),
        (7, "`window = 6min` with `degree = 1`", 360, 1),
    ] {
        let observations = rinex_2(&observe(120..120 + epochs, &[1], quiet));
        let folder = Folder::of(&[("a", &observations), ("b", &navigation(0..4, &[1]))]);
        assert_mentions(folder.scan().check_window().unwrap_err(), &[advice]);
        let inputs = folder
            .scan_with(|s| (s.window, s.degree) = (Duration::from_secs(seconds), degree))
            .unwrap();
        assert!(
            inputs.check_window().is_ok()
                && all_epochs(&inputs).iter().all(|epoch| epoch.rays.len() == 1)
        );
    }
}
