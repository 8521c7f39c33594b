//! Whether a table of slant TEC keeps GPS time or UTC.

use tectomo_gnss::{Inputs, TimeScale};

use crate::folder::*;
use crate::simulated::*;
use crate::tables::slant::{angles, assert_is_the_simulation, cmn, stec, table, with_angles};

/// GPS time's lead over UTC in 2020, in seconds.
const LEAD: f64 = 18.0;

/// Its clock is `lead` ahead of UTC, and its elevations are off by `askew` degrees.
fn madrigal(lead: f64, askew: f64) -> String {
    table("ut1_unix,gps_site,sat_id,gdlatr,gdlonr,los_tec,azm,elm", |n, t| {
        let (seconds, (elevation, azimuth)) = (utc(t + lead).unix_seconds(), angles(n, t));
        format!("{seconds},0038,{n},0,0,{},{azimuth},{}", stec(n, t), elevation - askew)
    })
}

fn with_orbits(table: &str) -> Folder {
    Folder::of(&[("a", &table), ("orbits", &navigation(0..4, &[1, 2]))])
}

fn clocks(inputs: &Inputs) -> Vec<(TimeScale, bool)> {
    inputs.report().clocks.iter().map(|clock| (clock.scale, clock.measured)).collect()
}

#[test]
fn angles_and_orbits_show_the_clock() {
    let gopi = cmn("0038,\tJapan", "MJdatet", 58_849.0);
    for (table, scale) in [
        (madrigal(0.0, 0.0), TimeScale::Utc),
        (madrigal(LEAD, 0.0), TimeScale::Gps),
        (with_angles(), TimeScale::Utc),
        (gopi, TimeScale::Gps),
    ] {
        let folder = with_orbits(&table);
        let inputs = folder.scan();
        assert_eq!((clocks(&inputs), &inputs.report().warnings), (vec![(scale, true)], &vec![]));
        assert_is_the_simulation(&all_epochs(&inputs));
    }
}

#[test]
fn a_plain_table_in_gps_time_is_read_so_with_a_warning() {
    let folder = with_orbits(&table("time,station,satellite,stec,lat,lon,el,az", |n, t| {
        let (elevation, azimuth) = angles(n, t);
        format!("{},0038,G0{n},{},0,0,{elevation:.1},{azimuth:.1}", utc(t + LEAD), stec(n, t))
    }));
    let inputs = folder.scan();
    assert_is_the_simulation(&all_epochs(&inputs));
    assert_mentions(&inputs.report().warnings[0], &["should be UTC", "show GPS time"]);
}

#[test]
fn where_angles_cannot_tell_the_usual_clock_is_assumed() {
    let askew = with_orbits(&madrigal(LEAD, 3.0)).scan();
    assert_eq!(clocks(&askew), [(TimeScale::Utc, false)]);
    assert_mentions(&askew.report().warnings[0], &["disagree with the orbits"]);
    let gopi = cmn("0038,\tJapan", "MJdatet", 58_849.0);
    let without_orbits = Folder::of(&[("a", &madrigal(LEAD, 0.0)), ("b", &gopi)]).scan();
    assert_eq!(clocks(&without_orbits), [(TimeScale::Utc, false), (TimeScale::Gps, false)]);
}

#[test]
fn one_of_madrigals_files_that_cannot_tell_follows_one_that_can() {
    let folder = with_orbits(&madrigal(LEAD, 0.0));
    folder.add("b", madrigal(LEAD, 3.0).replace(",0038,", ",0039,"));
    let inputs = folder.scan();
    assert_eq!(clocks(&inputs), [(TimeScale::Gps, true), (TimeScale::Gps, false)]);
    let epochs = all_epochs(&inputs);
    assert_eq!((epochs.len(), epochs[0].time, epochs[0].rays.len()), (120, utc(3600.0), 4));
}

#[test]
fn madrigals_files_keep_one_clock_whichever_stations_are_chosen() {
    let folder = with_orbits(&madrigal(LEAD, 0.0));
    folder.add("b", madrigal(LEAD, 0.0).replace(",0038,", ",0039,"));
    folder.add("c", madrigal(0.0, 0.0).replace(",0038,", ",0040,"));
    let expected = [true, true, false].map(|measured| (TimeScale::Gps, measured));
    let inputs = folder.scan();
    assert_eq!(clocks(&inputs), expected);
    assert!(inputs.report().warnings.iter().any(|said| said.to_string().contains("suggest UTC")));

    let list = Folder::of(&[("list", &"station\n0040\n")]);
    let only_one = tectomo_gnss::StationList::read(list.path().join("list")).unwrap();
    let chosen = folder.scan_with(|settings| settings.stations = Some(only_one)).unwrap();
    assert_eq!(clocks(&chosen), expected);
}
