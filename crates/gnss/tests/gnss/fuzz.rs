//! Mangled files give an error, a warning or finite values, and never a panic.
//!
//! `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or a different run.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use tectomo_geometry::Ecef;
use tectomo_gnss::{Epoch, Fit, Ray, RayWriter, Satellite, Selection, StationList, UtcTime};

use crate::folder::*;
use crate::simulated::*;
use crate::tables::formats::{tec_suite, time_of_day};
use crate::tables::slant::{cmn, madrigal, with_angles};

static OBSERVATIONS: LazyLock<String> =
    LazyLock::new(|| rinex_2(&observe(100..130, &[1, 2], quiet)));
static NAVIGATION: LazyLock<String> = LazyLock::new(|| navigation(0..4, &[1, 2]));

static SEEDS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let state = [[25_500.0, 0.0, 0.0, 0.0], [0.0, 0.1, 0.0, 1.0], [0.0, 3.5, 0.0, 0.0]];
    let mixed = navigation_header("4.00", "N")
        + &format!(
            "> EPH R01 FDMA\n{}> EPH C01 D2\n{}> EPH C20 CNV1\n{}",
            record("R01", 3600.0, &state),
            record("C01", 0.0, &elements(1, 0.0)),
            record("C20", 0.0, &[&elements(1, 0.0)[..], &[[0.0; 4]; 2]].concat())
        );
    let mut header = rinex_3("3.04", &["G L1C L2W C1C C2W"], &observe(100..104, &[1], quiet));
    for (content, label) in [
        ("  1 R02 -4", "GLONASS SLOT / FRQ #"),
        ("G   10   1 C2W", "SYS / SCALE FACTOR"),
        ("    30.000", "INTERVAL"),
        ("  2020     1     1     0    50    0.0000000     GPS", "TIME OF FIRST OBS"),
    ] {
        header = with_header_line(&header, content, label);
    }
    vec![
        OBSERVATIONS.clone().into(),
        NAVIGATION.clone().into(),
        header.into(),
        mixed.into(),
        sp3('c', "GPS", 0..12, &[1, 2]).into(),
        crate::tables::rays::CLEAN.into(),
        "id,lat,lon,height\nA,35,139,1\nB,36,140,2\n".into(),
        "# lat lon h id\n35 139 1 A name\n36 140 2 B\n".into(),
        include_bytes!("../data/twin2.rnx").into(),
        include_bytes!("../data/twin3.rnx").into(),
        include_bytes!("../data/twin2.crx").into(),
        include_bytes!("../data/twin3.crx").into(),
        include_bytes!("../data/twin2.crx.Z").into(),
        gzip(&*OBSERVATIONS),
        bzip2(&*OBSERVATIONS),
        zip(&[("a", &gzip(&*OBSERVATIONS))]),
        zip(&[("a", OBSERVATIONS.as_bytes()), ("b", NAVIGATION.as_bytes())]),
        tar(&[("a", &gzip(&*OBSERVATIONS)), ("b", NAVIGATION.as_bytes())]),
        with_angles().into(),
        madrigal().into(),
        cmn("0038,\tJapan", "MJdatet", 58_849.0).into(),
        tec_suite(1, "tsn", "%Y", |epoch| epoch.to_string()).into(),
        tec_suite(1, "datetime", "%j %y %T", |epoch| format!("001 20 {}", time_of_day(epoch)))
            .into(),
    ]
});

const SNIPPETS: [&str; 14] = [
    "\n",
    " ",
    "-",
    "&",
    ">",
    "\"",
    ",",
    "999",
    "9e307",
    "NaN",
    "語",
    "5&",
    "MARKER NAME\n",
    "999999999999999999",
];

fn mangled() -> impl Strategy<Value = Vec<u8>> {
    let edit = (0..8, any::<Index>(), any::<Index>(), any::<u8>(), select(&SNIPPETS[..]));
    (0..SEEDS.len(), prop::collection::vec(edit, 1..5)).prop_map(|(seed, edits)| {
        let mut file = SEEDS[seed].clone();
        for (kind, place, other, byte, snippet) in edits {
            let (at, from) = (place.index(file.len()), other.index(file.len()));
            let until = |start: usize, length: usize| file.len().min(start + length);
            let (range, new): (_, Vec<u8>) = match kind {
                0 => (at..at + 1, vec![byte]),
                1 | 2 => (at..at + 1, vec![b'0' + byte % 10]),
                3 => (at..at, snippet.into()),
                4 => (at..until(at, snippet.len()), snippet.into()),
                5 => (at + 1..until(at + 1, byte.into()), vec![]),
                6 => (at..at, file[from..until(from, byte.into())].into()),
                _ => (at + 1..file.len(), vec![]),
            };
            file.splice(range, new);
        }
        file
    })
}

fn config() -> ProptestConfig {
    let given = |name| std::env::var_os(name).is_some();
    let usual = ProptestConfig::default();
    ProptestConfig {
        cases: if given("PROPTEST_CASES") { usual.cases } else { 1500 },
        rng_seed: if given("PROPTEST_RNG_SEED") { usual.rng_seed } else { RngSeed::Fixed(20) },
        failure_persistence: None,
        ..usual
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn mangled_files_never_panic(file in mangled(), plain in any::<bool>()) {
        let folder = Folder::of(&[("b", &*OBSERVATIONS), ("c", &*NAVIGATION)]);
        if let Ok(list) = StationList::read(folder.add("a", file)) {
            prop_assert!(list.stations().iter().all(|s| s.position.is_none_or(Ecef::is_finite)));
        }
        let scanned = folder.scan_with(|settings| {
            settings.window = std::time::Duration::from_secs(900);
            settings.fit = if plain { Fit::Plain } else { Fit::Robust };
        });
        let Ok(inputs) = scanned else { return Ok(()) };
        for epoch in epochs_at(&inputs, &inputs.select(&Selection::All).unwrap()) {
            prop_assert!(epoch.rays.iter().all(|ray| ray.anomaly.is_finite() && ray.transmitter.is_finite()));
        }
        prop_assert!(slant_tec(&inputs).0.iter().all(|(_, value)| value.stec.is_finite()));
        prop_assert!(inputs.orbits().unwrap().positions(utc(3333.0)).all(|(_, place)| place.is_finite()));
    }

    #[test]
    fn a_file_cut_anywhere_gives_only_true_values(seed in select(&[0_usize, 8, 9, 10, 11, 12, 13][..]), cut in any::<Index>()) {
        let values = |file: &[u8]| {
            let folder = Folder::of(&[("a", &file)]);
            let values = folder.scan_with(|_| {}).map_or(Vec::new(), |inputs| slant_tec(&inputs).0);
            values.into_iter().map(|(time, value)| (time, value.satellite, value.stec)).collect::<Vec<_>>()
        };
        let (whole, part) = (values(&SEEDS[seed]), values(&SEEDS[seed][..cut.index(SEEDS[seed].len())]));
        // The whole file bridges G02's brief falls to L5; a file cut during one cannot.
        let bridged = |(time, one, _): &(UtcTime, Satellite, f64)| {
            one.number() == 2 && !whole.iter().any(|value| (value.0, value.1) == (*time, *one))
        };
        prop_assert!(!whole.is_empty());
        prop_assert!(part.iter().all(|value| whole.contains(value) || bridged(value)));
    }

    #[test]
    fn words_never_panic_and_times_round_trip(text in "[0-9TZ:/., +apm年月日é-]{0,30}|2015-12-31[0-9T:. +é-]{0,16}|\\PC{0,8}") {
        let _ = text.parse::<Satellite>();
        if let Ok(time) = text.parse::<UtcTime>() {
            prop_assert_eq!(time.to_string().parse::<UtcTime>().unwrap(), time);
        }
    }

    #[test]
    fn written_rays_read_back(name in "[!-~é語]([ -~\t\n]{0,5}[!-~])?", anomaly in -1e3..1e3_f64, power in -12..12) {
        let (anomaly, transmitter) = (anomaly * 10_f64.powi(power), Ecef::new(2e7, anomaly, -1.0));
        let ray = Ray::new(name, "C59".parse().unwrap(), STATION, transmitter, anomaly);
        let mut writer = RayWriter::new(Vec::new());
        writer.write(&Epoch::new(utc(0.5), vec![ray.clone()])).unwrap();
        let folder = Folder::of(&[("a", &writer.finish().unwrap())]);
        let read = &epochs_at(&folder.scan(), &[utc(0.5)])[0].rays[0];
        prop_assert_eq!(&read.station, &ray.station);
        prop_assert!((read.anomaly - anomaly).abs() < 2e-9 && (read.transmitter - transmitter).norm() < 6e-5);
    }
}
