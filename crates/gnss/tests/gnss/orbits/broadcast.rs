//! Broadcast orbits.

use tectomo_geometry::Ecef;
use tectomo_gnss::{MissingOrbit, Orbits};

use crate::folder::*;
use crate::simulated::*;

pub fn orbits(file: &str) -> Orbits {
    Folder::of(&[("orbits", &file)]).scan().orbits().unwrap()
}

pub fn position(orbits: &Orbits, id: &str, t: f64) -> Result<Ecef, MissingOrbit> {
    orbits.position(id.parse().unwrap(), utc(t))
}

/// How far `id` is from simulated satellite 1.
pub fn error(orbits: &Orbits, id: &str, t: f64) -> f64 {
    (position(orbits, id, t).unwrap() - satellite_position(1, t)).norm()
}

fn gps_file(records: impl IntoIterator<Item = (f64, [[f64; 4]; 7])>) -> String {
    let records = records.into_iter().map(|(t, rows)| record(" 1", t, &rows));
    navigation_header("2.11", "N") + &records.collect::<String>()
}

#[test]
fn blank_short_and_oddly_written_fields_are_read() {
    let (file, zero) = (navigation(0..2, &[1]), fortran(0.0));
    let short = file
        .replace(&zero, &" ".repeat(19))
        .lines()
        .map(|l| format!("{}\n", l.trim_end()))
        .collect();
    for variant in [
        short,
        file.replace(&zero, " 0.499063314480-269"),
        file.replace(&zero, "  .000000000000e+00"),
        file.replace("D+0", "E+00").replace("D-0", "E-00"),
        file.replace('\n', "\r\n"),
    ] {
        assert!(error(&orbits(&variant), "G01", 1000.0) < 0.01, "{variant}");
    }
}

#[test]
fn mixed_files_give_the_systems_that_are_known() {
    let rows = elements(1, 0.0);
    let records =
        [("X01", &rows[..5]), ("G01", &rows), ("S20", &rows[..3]), ("I02", &rows), ("J193", &rows)];
    let text = records.map(|(id, rows)| record(&id[..3], 0.0, rows).replacen(&id[..3], id, 1));
    let version_3 = navigation_header("3.04", "N: GNSS NAV DATA    M") + &text.concat();
    let version_4 = navigation_header("4.00", "N: GNSS NAV DATA    M")
        + &format!(
            "> STO G01 LNAV\n    2020 01 01 00 00 00 GPUT\n> EPH R02 L1OC\n{}",
            record("R02", 0.0, &[[1.0; 4]; 8])
        )
        + &format!("> EPH G01 LNAV\n{}> EPH J01 LNAV\n{}", text[1], record("J01", 0.0, &rows));
    for orbits in [orbits(&version_3), orbits(&version_4)] {
        assert_eq!(orbits.satellites().map(|s| s.to_string()).collect::<Vec<_>>(), ["G01", "J01"]);
        assert!(error(&orbits, "G01", 600.0) < 0.01 && error(&orbits, "J01", 600.0) < 0.01);
    }
}

#[test]
fn rinex_2_names_the_newer_systems_in_words() {
    for (kind, id) in [
        ("N: GPS NAV DATA", "G01"),
        ("N: GALILEO NAV DATA", "E01"),
        ("E: Galileo NAV DATA", "E01"),
        ("NAVIGATION DATA     BeiDou", "C01"),
        ("C: BDS NAV DATA", "C01"),
        ("BEIDOU NAV DATA", "C01"),
        ("GALILEO NAV DATA", "E01"),
        ("GPS NAV DATA", "G01"),
        ("N: QZSS NAV DATA", "J01"),
        ("NAVIGATION DATA     GPS/GLONASS", "G01"),
    ] {
        let file = navigation_header("2.12", kind) + &record(" 1", 0.0, &elements(1, 0.0));
        assert_eq!(orbits(&file).satellites().next(), id.parse().ok(), "{kind}");
    }
}

/// Thompson, Lewis, Brown and Scott (2019), Navigation 66(4), 769–779: PRN 11 on 2018-01-07.
#[test]
fn gps_gives_the_published_benchmark() {
    let rows = [
        [0.0, -9.65625, 0.583845748090e-8, -2.86954703389],
        [-0.379979610443e-6, 0.0167867515702, 0.277347862720e-5, 5153.75480270],
        [0.0, 0.199303030968e-6, -0.657960408566, 0.173225998878e-6],
        [0.903782727230, 293.21875, 1.73129682312, -0.868929051526e-8],
        [0.789318592573e-10, 0.0, 1983.0, 0.0],
        [0.0; 4],
        [0.0; 4],
    ];
    let file = gps_file([(0.0, rows)]).replace(" 1 20  1  1", "11 18  1  7");
    let found = orbits(&file).position("G11".parse().unwrap(), time("2018-01-07 00:34:42"));
    let published = Ecef::new(3_166_192.017, -21_511_945.818, -15_899_623.697);
    assert!((found.unwrap() - published).norm() < 0.002, "{found:?}");
}

/// The example of the simplified algorithm, in appendix J.2 of the GLONASS CDMA ICD (2016). Its answer
/// has no pull of the Moon and the Sun in it.
#[test]
fn glonass_gives_the_example_of_its_icd() {
    let rows = [
        [7003.008789, 0.7835417, 0.0, 0.0],
        [-12206.626953, 2.8042530, 0.0, 0.0],
        [21280.765625, 1.3525150, 0.0, 0.0],
    ];
    let orbits = orbits(&(navigation_header("2.01", "G") + &record(" 5", 11_700.0, &rows)));
    let found = position(&orbits, "R05", 12_318.0).unwrap();
    let published = Ecef::new(7_523_174.853, -10_506_962.176, 21_999_239.866);
    // Velocities rounded to 0.1 mm/s leave 3 cm open.
    assert!((found - published).norm() < 0.03, "{found:?}");
}

/// A file of one RINEX 4 message, with `length` rows.
fn message(id: &str, name: &str, length: usize, adjust: impl Fn(&mut [[f64; 4]])) -> String {
    let mut rows = elements(1, 0.0).to_vec();
    rows.resize(length, [0.0; 4]);
    adjust(&mut rows);
    navigation_header("4.02", "N") + &format!("> EPH {id} {name}\n") + &record(id, 0.0, &rows)
}

#[test]
fn civil_messages_have_rates_and_yield_to_legacy_ones() {
    let (a_rate, delta_n_rate, t) = (0.01, 2e-13, 3000.0);
    let civil = message("G01", "CNAV", 8, |rows| {
        (rows[0][0], rows[4][1], rows[2][0]) = (a_rate, delta_n_rate, 250_000.0);
    });
    let (found, circle) = (position(&orbits(&civil), "G01", t).unwrap(), satellite_position(1, t));
    assert!((found.norm() - circle.norm() - a_rate * t).abs() < 0.01);
    let ahead = (found * (circle.norm() / found.norm()) - circle).norm();
    assert!((ahead - 0.5 * delta_n_rate * t * t * circle.norm()).abs() < 0.01);
    assert!(error(&orbits(&(civil + &message("G01", "LNAV", 7, |_| {}))), "G01", t) < 0.01);
}

#[test]
fn a_garbled_kind_of_record_is_damage_unless_the_version_is_newer() {
    let sound = message("G01", "LNAV", 7, |_| {});
    for (from, to) in [("EPH", "EPX"), ("LNAV", "LNAX")] {
        let file = sound.clone() + &sound.replace(from, to);
        let refusal = Folder::of(&[("a", &file)]).scan_with(|settings| settings.strict = true);
        assert_mentions(refusal.unwrap_err(), &["line 14", to]);
        assert!(error(&orbits(&file.replace("4.02", "4.03")), "G01", 60.0) < 0.01);
    }
}

#[test]
fn each_message_has_its_own_health() {
    for (id, name, length, row, healthy, unhealthy) in [
        ("G01", "LNAV", 7, 5, &[0][..], &[1, 63][..]),
        ("E01", "FNAV", 7, 5, &[0], &[8, 48]),
        ("J01", "LNAV", 7, 5, &[0, 1, 16, 24], &[17, 28, 32, 63]),
        ("G01", "CNAV", 8, 5, &[0, 1], &[3, 4, 7]),
        ("J01", "CNV2", 9, 5, &[0], &[1]),
        ("C20", "CNV1", 9, 7, &[0], &[1]),
        ("C20", "CNV2", 9, 7, &[0], &[1]),
        ("C20", "CNV3", 8, 6, &[0], &[1]),
    ] {
        for health in healthy.iter().chain(unhealthy) {
            let file = message(id, name, length, |rows| rows[row][1] = f64::from(*health));
            let expected = unhealthy.contains(health).then_some(MissingOrbit::Unhealthy);
            assert_eq!(position(&orbits(&file), id, 60.0).err(), expected, "{id} {name} {health}");
        }
    }
}

#[test]
fn an_eccentric_orbit_obeys_keplers_equation() {
    let mut rows = elements(1, 0.0);
    (rows[0][3], rows[1][1]) = (1.0 - 0.2 * 1_f64.sin(), 0.2);
    let radius = position(&orbits(&gps_file([(0.0, rows)])), "G01", 0.0).unwrap().norm();
    assert!((radius - 26_560_000.0 * (1.0 - 0.2 * 1_f64.cos())).abs() < 0.01);
}

#[test]
fn beidou_has_its_own_time_and_geostationary_frame() {
    // In a frame tilted by 5°, the equator has that inclination and its node at 180°.
    let (rotation, toe) = (7.292_115e-5_f64, 259_200.0);
    let radius = (3.986_004_418e14 / rotation.powi(2)).cbrt();
    let mut rows = [[0.0; 4]; 7];
    (rows[1][3], rows[3][0], rows[2][0]) = (radius.sqrt(), 5_f64.to_radians(), toe);
    rows[2][2] = (std::f64::consts::PI + rotation * toe) % std::f64::consts::TAU;
    let file =
        navigation_header("3.04", "N") + &record("C03", 0.0, &rows) + &record("C59", 0.0, &rows);
    for (id, t) in [("C03", 14.0), ("C59", 14.0), ("C59", 3000.0)] {
        assert!(
            (position(&orbits(&file), id, t).unwrap() - Ecef::new(-radius, 0.0, 0.0)).norm() < 0.01
        );
    }
    let file = navigation_header("3.04", "N") + &record("C20", 0.0, &elements(1, 0.0));
    let found = position(&orbits(&file), "C20", 14.0).unwrap();
    assert!((found - satellite_position(1, 0.0)).norm() < 20.0);
}

#[test]
fn glonass_follows_a_circle_in_the_equator() {
    // There J₂ only strengthens the central force.
    let (radius, rotation) = (25_510_000.0_f64, 7.292_115e-5);
    let pull = 3.986_004_418e14 * (1.0 + 1.5 * 1.082_625_75e-3 * (6_378_136.0 / radius).powi(2));
    let rate = (pull / radius.powi(3)).sqrt() - rotation;
    let rows = [[radius / 1e3, 0.0, 0.0, 0.0], [0.0, rate * radius / 1e3, 0.0, 1.0], [0.0; 4]];
    let orbits = orbits(&(navigation_header("2.01", "G") + &record(" 5", 3600.0, &rows)));
    for elapsed in [-1800.0, 0.0, 7.0, 900.0] {
        let expected = Ecef::new((rate * elapsed).cos(), (rate * elapsed).sin(), 0.0) * radius;
        // The record's time is UTC, 18 s behind.
        assert!((position(&orbits, "R05", 3618.0 + elapsed).unwrap() - expected).norm() < 0.1);
    }
}

#[test]
fn unhealthy_stale_and_contradicted_records_are_passed_over() {
    let sound = |hour: f64| (hour * 3600.0, elements(1, hour * 3600.0));
    let wrong = |hour: f64| (hour * 3600.0, elements(3, hour * 3600.0));
    let unhealthy = |(t, mut rows): (f64, [[f64; 4]; 7])| {
        rows[5][1] = 63.0;
        (t, rows)
    };
    for odd in [wrong(2.0), unhealthy(wrong(2.0))] {
        assert!(error(&orbits(&gps_file([sound(0.0), odd, sound(4.0)])), "G01", 7000.0) < 0.01);
    }
    let file =
        gps_file([unhealthy(sound(0.0)), wrong(2.0), unhealthy(sound(4.0)), unhealthy(sound(6.0))]);
    let missing = [2.0, 6.0, 9.0, 20.0]
        .map(|hour| position(&orbits(&file), "G01", hour * 3600.0).unwrap_err());
    use MissingOrbit::*;
    assert_eq!(missing, [Inconsistent, Unhealthy, Stale, NoRecord]);
    assert_mentions(
        &Folder::of(&[("n", &file)]).scan().report().warnings[0],
        &["line 11", "G01", "contradicts"],
    );
}

#[test]
fn a_damaged_record_costs_only_itself() {
    let file = navigation(0..6, &[1]);
    let cut = file[..file.len() - 170].to_owned();
    let short: String =
        file.split_inclusive('\n').enumerate().filter(|l| l.0 != 13).map(|l| l.1).collect();
    for (file, line) in [(cut, "line 24"), (short, "line 11")] {
        let folder = Folder::of(&[("n", &file)]);
        let inputs = folder.scan_with(|_| {}).unwrap();
        assert_mentions(&inputs.report().warnings[0], &[line]);
        // Any one record would give the right position, so they are counted too.
        assert_eq!(tectomo_gnss::describe(folder.path().join("n")).unwrap().records, 2);
        assert!(error(&inputs.orbits().unwrap(), "G01", 7200.0) < 0.01);
    }
}
