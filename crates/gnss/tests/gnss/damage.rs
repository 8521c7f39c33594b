//! Damaged files, other files, and limits.

use std::collections::HashMap;

use tectomo_gnss::{DropReason, FileKind, Inputs, Settings, SkipReason, describe, read_text};

use crate::folder::*;
use crate::simulated::*;

/// Five lines of header, then three lines an epoch.
fn sound() -> String {
    rinex_2(&observe(120..140, &[1, 2], quiet))
}

/// Checks that the warning names the line, that what is kept is right, and that strictness stops.
#[track_caller]
fn assert_damaged(file: &[u8], sound: &[u8], line: u64, kept: usize) -> u64 {
    let folder = Folder::of(&[("hurt.20o", &file)]);
    let inputs = folder.scan_with(|_| {}).unwrap();
    let place = format!("hurt.20o, line {line}:");
    assert_mentions(&inputs.report().warnings[0], &[&place]);
    assert_mentions(folder.scan_with(|settings| settings.strict = true).unwrap_err(), &[&place]);
    let ((values, dropped), right) = (slant_tec(&inputs), slant_tec_of(sound));
    assert_eq!(values.len(), kept);
    for (time, value) in values {
        assert!(
            right
                .iter()
                .any(|(t, v)| (*t, v.satellite, v.stec) == (time, value.satellite, value.stec))
        );
    }
    dropped.count(DropReason::Damaged)
}

#[test]
fn a_file_cut_in_mid_number_keeps_its_whole_epochs() {
    let file = sound().into_bytes();
    for cut in [4, 6, 9, 16, 22, 40] {
        assert_eq!(assert_damaged(&file[..file.len() - cut], &file, 65, 38), 2);
    }
    assert_damaged(&file[..file.len() - 140], &file, 63, 38);
}

#[test]
fn reading_goes_on_past_a_bad_line() {
    let file = sound();
    let edited = |edit: &dyn Fn(&mut Vec<String>)| {
        let mut lines = file.lines().map(|line| format!("{line}\n")).collect();
        edit(&mut lines);
        lines.concat().into_bytes()
    };
    let check = |edit: &dyn Fn(&mut Vec<String>), line| {
        assert_damaged(&edited(edit), file.as_bytes(), line, 38)
    };
    assert_eq!(check(&|lines| lines[21].replace_range(5..6, "x"), 22), 2);
    assert_eq!(check(&|lines| lines[20] = "garbage\n".into(), 21), 2);
    assert_eq!(check(&|lines| lines[21].insert(0, ' '), 22), 2);
    // A line lost or doubled would give G02's values to G01, or G01's to G02.
    assert_eq!(check(&|lines| drop(lines.remove(21)), 23), 2);
    assert!(check(&|lines| lines.insert(21, lines[21].clone()), 24) >= 2);
}

#[test]
fn a_compact_file_is_taken_up_again_where_it_starts_afresh() {
    let sound = include_str!("../data/twin3.crx");
    let count = slant_tec_of(sound).len();
    assert_damaged(
        &sound.as_bytes()[..sound.len() - 12],
        sound.as_bytes(),
        sound.lines().count() as u64,
        count - 4,
    );

    let mut lines: Vec<&str> = sound.lines().collect();
    let event = lines.iter().position(|line| line.starts_with(">   ")).unwrap();
    lines[event - 8] = "12x4 56";
    assert_damaged(
        (lines.join("\n") + "\n").as_bytes(),
        sound.as_bytes(),
        event as u64 - 7,
        count - 8,
    );
}

/// Takes out or doubles each of the first lines after the header in turn.
fn assert_no_line_moves_a_value(compact: &str) {
    let values = |file: &str| {
        let found = Folder::of(&[("a", &file)])
            .scan_with(|_| {})
            .map_or(Vec::new(), |inputs| slant_tec(&inputs).0);
        found.into_iter().map(|(time, value)| ((time, value.satellite), value.stec))
    };
    let lines: Vec<&str> = compact.split_inclusive('\n').collect();
    let start = 1 + lines.iter().position(|line| line.contains("END OF HEADER")).unwrap();
    let right: HashMap<_, _> = values(compact).collect();
    assert!(!right.is_empty());
    for line in start..lines.len().min(start + 150) {
        for (until, from) in [(line, line + 1), (line + 1, line)] {
            for (key, value) in values(&(lines[..until].concat() + &lines[from..].concat())) {
                assert!(
                    right.get(&key).is_none_or(|&right| right == value),
                    "{until} {from} {key:?}"
                );
            }
        }
    }
}

#[test]
fn a_line_lost_or_doubled_in_a_compact_file_gives_no_wrong_value() {
    assert_no_line_moves_a_value(include_str!("../data/twin2.crx"));
    assert_no_line_moves_a_value(include_str!("../data/twin3.crx"));
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn a_line_lost_or_doubled_in_a_real_compact_file_gives_no_wrong_value() {
    for name in ["delf0010.21d", "npaz3550.21d", "ACOR00ESP_R_20213550000_01D_30S_MO.crx"] {
        let path = crate::real::data::reference("data/formats").join(name);
        assert_no_line_moves_a_value(&read_text(path).unwrap());
    }
}

#[test]
fn after_a_bad_header_the_loss_is_counted_and_the_next_header_read() {
    let epochs = observe(120..150, &[1, 2], quiet);
    let event = format!("{:28}4  1\n{}", "", labelled("    xx    L1", "# / TYPES OF OBSERV"));
    let (first, last) = (rinex_2(&epochs[..10]), rinex_2(&epochs[20..]));
    let whole = rinex_2(&epochs).into_bytes();
    let file = [&*first, &event, &body_2(&epochs[10..20]), &last].concat();
    assert_eq!(assert_damaged(file.as_bytes(), &whole, 37, 40), 20);
    assert_damaged((first + &navigation(0..2, &[1]) + &last).as_bytes(), &whole, 37, 40);
}

#[test]
fn a_file_that_fails_its_checksum_is_not_used() {
    let (plain, other) = (sound(), rinex_2(&observe(0..2, &[1], quiet)));
    let flipped = |mut stored: Vec<u8>, at: fn(usize) -> usize| {
        let place = at(stored.len());
        stored[place] ^= 1;
        stored
    };
    for stored in [
        flipped(gzip(&plain), |length| length - 6),
        flipped(gzip(plain.replacen("  1  5  0.0", "  1  x  0.0", 1)), |length| length - 6),
        flipped(gzip(plain.clone() + &"7".repeat(300_000)), |length| length - 6),
        flipped(bzip2(&plain), |length| length - 3),
        flipped(zip(&[("a", plain.as_bytes())]), |length| length / 2),
    ] {
        let inputs = Folder::of(&[("a", &stored), ("b", &other)]).scan_with(|_| {}).unwrap();
        assert_mentions(&inputs.report().warnings[0], &["corrupt", "not used"]);
        // bzip2 gives no byte of a block that it refuses, so there is no line to name.
        assert_eq!(inputs.report().warnings[0].line.is_none(), stored.starts_with(b"BZh"));
        assert_eq!(inputs.report().skipped[0].reason, SkipReason::Unreadable);
    }
}

#[test]
fn what_follows_a_whole_compressed_stream_costs_nothing() {
    let plain = sound().into_bytes();
    for stored in [gzip(&plain), bzip2(&plain)] {
        assert_eq!(slant_tec_of([&stored[..], &[0; 40_000]].concat()), slant_tec_of(&plain));
        assert_damaged(&[&stored[..], b"<html>"].concat(), &plain, 66, 40);
    }
}

#[test]
fn a_cut_zip_keeps_what_came_before() {
    let plain = sound().into_bytes();
    let stored = zip(&[("a", &plain)]);
    assert_damaged(&stored[..stored.len() - 30], &plain, 66, 40);
    assert_damaged(&stored[..31 + plain.len() - 9], &plain, 65, 38);
}

#[test]
fn a_cut_gzip_stream_keeps_what_came_before() {
    let stored = gzip(rinex_2(&observe(0..300, &[1, 2], quiet)));
    let folder = Folder::of(&[("a.gz", &&stored[..stored.len() / 2])]);
    let inputs = folder.scan_with(|_| {}).unwrap();
    assert_mentions(&inputs.report().warnings[0], &["a.gz, line", "compressed data are cut short"]);
    assert!((250..350).contains(&slant_tec(&inputs).0.len()));
}

#[test]
fn other_files_are_passed_over_by_name() {
    let weather = labelled("     2.11           METEOROLOGICAL DATA", "RINEX VERSION / TYPE");
    let folder = Folder::of(&[
        ("a/deep/file", &sound()),
        ("b.h5", &b"\x89HDF\r\n\x1A\n...."),
        ("c.20m", &weather),
        ("d.20o", &""),
        ("e.zip", &b"PK\x03\x04...."),
        ("e2.zip", &zip(&[("a", b"one"), ("b", b"two")])),
        ("f.20o", &&sound()[..200]),
        ("g.csv", &"time,station,satellite,arc,stec\n"),
        ("h.md", &"Its columns:\ntime,station,satellite,anomaly\nand so on"),
    ]);
    #[cfg(unix)]
    std::os::unix::fs::symlink(folder.path(), folder.path().join("a/loop")).unwrap();
    let inputs = folder.scan_with(|_| {}).unwrap();
    let kinds: Vec<_> = inputs.files().iter().map(|file| file.kind).collect();
    assert_eq!(kinds, [FileKind::Observations, FileKind::Hdf5]);
    let reasons: Vec<_> = inputs.report().skipped.iter().map(|file| file.reason).collect();
    use SkipReason::*;
    assert_eq!(
        reasons,
        [NotGnssData, Empty, Archive, NotGnssData, NotGnssData, Unreadable, Empty, Unreadable]
    );
    assert_mentions(&inputs.report().warnings[0], &["f.20o, line 3", "END OF HEADER"]);
}

#[test]
fn having_nothing_to_read_is_an_error_that_says_why() {
    let folder = Folder::of(&[("notes.txt", &"hello")]);
    assert_mentions(folder.scan_with(|_| {}).unwrap_err(), &["notes.txt is not GNSS data"]);
    let missing = Inputs::scan(&[folder.path().join("absent")], &Settings::default(), &|_| {});
    assert_mentions(missing.unwrap_err(), &["cannot read", "absent"]);
    folder.add("a.20o", sound());
    assert_mentions(folder.scan().epochs(&[], &|_| {}).unwrap_err(), &["no orbits"]);
    assert_mentions(folder.scan_with(|s| s.elevation_mask = f64::NAN).unwrap_err(), &["mask"]);
}

#[test]
fn limits_are_enforced() {
    let folder = Folder::of(&[]);
    let long = describe(folder.add("long", sound() + &"7".repeat(70_000))).unwrap();
    assert_mentions(&long.warnings[0], &["line 66", "limit of 65536 bytes"]);

    let blanks = gzip(format!("{:9999}\n", "").repeat(100));
    let bomb = [gzip(sound()), blanks.repeat(2000)].concat();
    let bomb = folder.add("bomb", gzip(bomb));
    assert_mentions(&describe(&bomb).unwrap().warnings[0], &["limit of 200 times"]);
    assert_mentions(read_text(&bomb).unwrap_err(), &["limit"]);

    let nested = (0..5).fold(sound().into_bytes(), |inner, _| gzip(inner));
    assert_mentions(describe(folder.add("nested", nested)).unwrap_err(), &["4 layers"]);
    let types = sound().replace("     4    L1", "999999    L1");
    assert_mentions(describe(folder.add("types", types)).unwrap_err(), &["line 4", "up to 256"]);
}
