//! tec-suite's files, Madrigal's titled records, and tables that are not inputs.

use tectomo_gnss::{DropReason, SkipReason};

use crate::folder::*;
use crate::simulated::*;
use crate::tables::slant::{angles, assert_is_the_simulation, madrigal, read, stec};

/// A file of tec-suite for one satellite, with the time in `columns` as `spell` writes it.
pub fn tec_suite(number: u8, columns: &str, format: &str, spell: fn(u32) -> String) -> String {
    let mut text = format!(
        "# Created on 2020-02-03 10:00:00 \n# Sources: /data/00380010.20o, /data/brdc0010.20n\n\
         # Satellite: G0{number}\n# Interval: 30.0\n# Sampling interval: 0.0 (not used).\n\
         # Site: 0038\n# Position (L, B, H): 0.0, 0.0, 0.0\n\
         # Position (X, Y, Z): 6378137.0, 0.0, 0.0\n# datetime format: {format}\n\
         # Columns: {columns}, el, az, tec.p1p2, tec.l1l2, tec.l1l5\n# (I11,1X,F10.5)\n"
    );
    for epoch in 120..240 {
        let t = 30.0 * f64::from(epoch);
        let ((elevation, azimuth), tec) = (angles(number, t), stec(number, t));
        let pairs = if number == 1 { format!("{tec:.3} 0.000") } else { format!("0.000 {tec:.3}") };
        text += &format!("{:>11} {elevation:10.5} {azimuth:11.5} 55.5 {pairs}\n", spell(epoch));
    }
    text
}

pub fn time_of_day(epoch: u32) -> String {
    format!("{:02}:{:02}:{:02}", epoch / 120, epoch / 2 % 60, epoch % 2 * 30)
}

#[test]
fn tec_suites_files_are_read_whichever_columns_give_the_time() {
    type Spelling = (&'static str, &'static str, fn(u32) -> String);
    let spellings: [Spelling; 5] = [
        ("tsn, hour", "%Y", |epoch| format!("{epoch} {:.11}", f64::from(epoch) / 120.0)),
        ("tsn", "%Y", |epoch| epoch.to_string()),
        ("datetime", "%Y-%m-%dT%H:%M:%S", |epoch| format!("2020-01-01T{}", time_of_day(epoch))),
        ("datetime", "%d/%m/%y %H:%M:%S", |epoch| format!("01/01/20 {}", time_of_day(epoch))),
        ("datetime", "%H:%M:%S", time_of_day),
    ];
    for (columns, format, spell) in spellings {
        let [one, two] = [1, 2].map(|number| tec_suite(number, columns, format, spell));
        assert_is_the_simulation(&read(one.clone() + &two));
        let [one, two] = [one, two].map(|text| text.replace("00380010.20o", "renamed"));
        let named = Folder::of(&[("0038_G01_001_20.dat", &one), ("0038_G02_001_20.dat", &two)]);
        assert_is_the_simulation(&all_epochs(&named.scan()));
    }
}

#[test]
fn tec_suites_zeros_are_missing_values_and_what_it_lacks_is_named() {
    let whole = tec_suite(1, "tsn", "%Y", |epoch| epoch.to_string());
    let zeros = whole.replace("G01", "R01 (k = -4)") + "240 0.0 0.0 55.5 0.000 0.000\n";
    let last = read(zeros).pop().unwrap();
    assert_eq!((last.time, last.dropped.count(DropReason::NoValue)), (utc(7200.0), 1));

    // Another pair of carriers has another offset, and does not stand in.
    let other_pair = format!("240 45.0 90.0 55.5 0.000 {:.3}\n", stec(1, 7200.0) + 0.15);
    let last = read(whole.clone() + &other_pair).pop().unwrap();
    assert_eq!((last.rays.len(), last.dropped.count(DropReason::NoValue)), (0, 1));

    for (text, parts) in [
        (whole.replace("tec.l1l", "tec.c1c"), ["line 12", "two phases"]),
        (whole.replace("00380010.20o", "renamed"), ["line 12", "the day is not known"]),
        (whole.replace("tsn", "validity"), ["line 12", "datetime, hour or tsn"]),
        (whole.clone() + "240 45.0", ["line 132", "2 cells"]),
    ] {
        assert_mentions(Folder::of(&[("a", &text)]).scan_with(|_| {}).unwrap_err(), &parts);
    }
}

#[test]
fn madrigals_records_may_each_have_a_title_and_the_header() {
    let title = "\nWorld-wide GNSS Receiver Network: 2020-01-01 0100:00-0100:01\n";
    for delimiter in [",", "   "] {
        let plain = madrigal().replace(',', delimiter);
        let (header, rows) = plain.split_once('\n').unwrap();
        let rows = Vec::from_iter(rows.lines());
        let records = rows.chunks(2).map(|rows| format!("{title}{header}\n{}\n", rows.join("\n")));
        let titled: String = records.collect();
        assert_is_the_simulation(&read(format!("{titled}{title}{header}\n")));

        let headless = Folder::of(&[("a", &titled.replacen(header, "", 1))]);
        assert_mentions(
            headless.scan_with(|_| {}).unwrap_err(),
            &["line 4", "above the first header"],
        );

        // A row that is cut short is no title, and nor are words among the rows.
        let cut = titled.replacen(rows[3], &rows[3][..20], 1);
        let stray = titled.replacen(rows[2], &format!("{}\nsome words", rows[2]), 1);
        for faulty in [cut, stray] {
            assert_mentions(
                Folder::of(&[("a", &faulty)]).scan_with(|_| {}).unwrap_err(),
                &["line 10", "cells"],
            );
        }
    }
}

#[test]
fn any_other_table_is_told_what_it_lacks() {
    let headless = madrigal().split_once('\n').unwrap().1.to_owned();
    for (text, lack) in [
        (headless.replace(',', "  "), "needs a header row"),
        (headless, "needs a header row"),
        (
            "epoch,sv,stec\n2020-01-01T00:00:00,G05,20.5\n".into(),
            "columns time, station, satellite;",
        ),
        (
            "My data\n\n# time  prn  vtec\n0.5  5  20.5\n1.0  5  20.6\n".into(),
            "columns station, satellite, stec;",
        ),
        ("Station;Tag;TEC\r\nabcd;1;20,5\r\n".into(), "columns time, satellite, stec;"),
        ("ut1_unix\tgdlat\ttec\n1e9\t35\t20\n".into(), "columns gps_site, sat_id, los_tec;"),
    ] {
        let folder = Folder::of(&[("other", &text)]);
        assert_mentions(folder.scan_with(|_| {}).unwrap_err(), &["other is a table", lack]);
        folder.add("good", madrigal());
        assert_eq!(folder.scan().report().skipped[0].reason, SkipReason::OtherTable);
    }
}
