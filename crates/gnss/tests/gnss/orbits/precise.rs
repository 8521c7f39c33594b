//! Precise orbits.

use tectomo_geometry::Ecef;
use tectomo_gnss::MissingOrbit;

use crate::folder::*;
use crate::orbits::broadcast::{error, orbits, position};
use crate::simulated::*;

#[test]
fn sp3_is_interpolated_in_every_version_and_time_system() {
    for (version, name, lag) in
        [('a', "ccc", 0.0), ('b', "ccc", 0.0), ('c', "GPS", 0.0), ('d', "UTC", 18.0)]
    {
        let orbits = orbits(&sp3(version, name, 0..24, &[1]));
        for (t, bound) in [(100.0, 0.1), (9000.0, 0.002), (10_123.0, 0.005), (21_500.0, 5.0)] {
            let found = position(&orbits, "G01", t + lag).unwrap();
            assert!((found - satellite_position(1, t)).norm() < bound, "{version} {t}");
        }
        assert_eq!(position(&orbits, "G01", 22_000.0), Err(MissingOrbit::Stale));
    }
}

#[test]
fn sp3_days_join_and_unknown_positions_are_not_used() {
    let zeros = format!("PG01{}", "      0.000000".repeat(4));
    let first = sp3('c', "GPS", 0..12, &[1]);
    let first = first.replace(first.lines().nth(15).unwrap(), &zeros);
    let folder = Folder::of(&[("a", &first), ("b", &sp3('c', "GPS", 12..24, &[1]))]);
    let orbits = folder.scan().orbits().unwrap();
    assert!(error(&orbits, "G01", 5400.0) < 0.05 && error(&orbits, "G01", 10_400.0) < 0.005);
}

/// An SP3 file of one satellite, each of whose positions is moved along z and given the flags of
/// columns 79 and 80.
fn sp3_with(change: impl Fn(f64) -> (f64, &'static str)) -> String {
    let mut times = (0..).map(|step| 900.0 * f64::from(step));
    let file = sp3('d', "GPS", 0..24, &[1]);
    let lines = file.lines().map(|line| {
        let Some(z) = line.strip_prefix("PG01").map(|rest| &rest[28..42]) else {
            return format!("{line}\n");
        };
        let (shift, flags) = change(times.next().unwrap());
        let moved = format!("{:14.6}", z.trim().parse::<f64>().unwrap() + shift / 1e3);
        format!("{}{moved}{:32}{flags}\n", &line[..32], &line[46..])
    });
    lines.collect()
}

#[test]
fn sp3_is_not_interpolated_across_a_manoeuvre() {
    let shift = |t: f64| (t - 10_500.0).max(0.0) * 2.0;
    let flagged = |t| (shift(t), if t == 10_800.0 { "M" } else { "" });
    let worst = |file: &str| {
        let miss = |t: f64| {
            let truth = satellite_position(1, t) + Ecef::new(0.0, 0.0, shift(t));
            (position(&orbits(file), "G01", t).unwrap() - truth).norm()
        };
        miss(9450.0).max(miss(11_250.0))
    };
    assert!(worst(&sp3_with(flagged)) < 0.1);
    assert!(worst(&sp3_with(|t| (shift(t), ""))) > 10.0);
}

#[test]
fn observed_sp3_positions_replace_predicted_ones() {
    let (predicted, observed) = (sp3_with(|_| (50.0, " P")), sp3_with(|_| (0.0, "")));
    // These fall between the observed ones, and are far off.
    let between = predicted.replace("  0.00000000\n", " 30.00000000\n");
    for [first, second] in [[&predicted, &observed], [&observed, &predicted], [&between, &observed]]
    {
        let orbits = Folder::of(&[("a", first), ("b", second)]).scan().orbits().unwrap();
        assert!(error(&orbits, "G01", 10_123.0) < 0.005);
    }
}

#[test]
fn sp3_velocities_correlations_comments_and_unknown_clocks_leave_positions_alone() {
    let others = " 999999.999999\nEP    55   55   55     222\nVG01  20298.880364 -18462.044804   1381.387685     -4.534317\nEV    22   22   22     111\n";
    let file = sp3('d', "GPS", 0..24, &[1])
        .replace("      0.000000\n", others)
        .replace("#dP", "#dV")
        .replace(" ccc\n", &format!(" ccc\n%c cc cc ccc ccc\n{}", "/* PG01 a remark\n".repeat(9)));
    assert!(error(&orbits(&file), "G01", 10_123.0) < 0.005);
}

#[test]
fn sp3_in_an_inertial_frame_is_refused() {
    let in_frame = |frame: &str| {
        let file = sp3('c', "GPS", 0..24, &[1]);
        file.replacen('\n', &format!("      24 ORBIT {frame:5} FIT  ABC\n"), 1)
    };
    assert!(error(&orbits(&in_frame("IGb14")), "G01", 10_123.0) < 0.005);
    let refusal = Folder::of(&[("a", &in_frame("GCRF"))]).scan_with(|_| {}).unwrap_err();
    assert_mentions(refusal, &["line 1", "GCRF", "not Earth-fixed"]);
}
