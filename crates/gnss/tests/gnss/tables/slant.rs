//! Slant TEC made elsewhere: plain tables, Madrigal's and GOPI's.

use tectomo_geometry::Grid;
use tectomo_gnss::{DropReason, Epoch, Region, Selection, SlantTecWriter, StationList};

use crate::folder::*;
use crate::simulated::*;

/// A pulse of 2 TECU at 5400 s on a background that a reference curve fits.
pub fn stec(number: u8, t: f64) -> f64 {
    (20.0 + t / 1000.0) * obliquity(number, t) + 2.0 * (-((t - 5400.0) / 120.0).powi(2)).exp()
}

/// Elevation and azimuth in degrees. At the simulated station y is east and z is north.
pub fn angles(number: u8, t: f64) -> (f64, f64) {
    let sight = satellite_position(number, t) - STATION;
    (elevation(number, t).to_degrees(), sight.y.atan2(sight.z).to_degrees())
}

/// An hour of two satellites at 30 s.
pub fn table(header: &str, row: impl Fn(u8, f64) -> String) -> String {
    let rows =
        (120..240).flat_map(|epoch| [1, 2].map(|number| row(number, 30.0 * f64::from(epoch))));
    rows.fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

fn plain(more_headings: &str, more: impl Fn(u8, f64) -> String) -> String {
    table(&format!("time,station,satellite,stec{more_headings}"), |n, t| {
        format!("{},0038,G0{n},{:.6}{}", utc(t), stec(n, t), more(n, t))
    })
}

pub fn with_angles() -> String {
    plain(",lat,lon,elevation,azimuth", |n, t| {
        format!(",0,0,{:.6},{:.6}", angles(n, t).0, angles(n, t).1)
    })
}

pub fn madrigal() -> String {
    let header =
        "ut1_unix,gps_site,sat_id,gnss_type,gdlatr,gdlonr,los_tec,dlos_tec,tec,azm,elm,gdlat,glon";
    table(header, |n, t| {
        let (elevation, azimuth) = angles(n, t);
        let seconds = utc(t).unix_seconds();
        format!(
            "{seconds:.1},0038,{n},GPS     ,0.0,0.0,{:.6},3.5,9,{azimuth:.6},{elevation:.6},{},5",
            stec(n, t),
            t / 1e3
        )
    })
}

pub fn cmn(title: &str, date: &str, zero: f64) -> String {
    let header = format!(
        "{title}\r\r\n0.00000\t360.00000\t0.00000\r\r\n{date}\t\t Time\t\t PRN\t Az\t Ele\t Lat\t Lon\t Stec\t Vtec\t S4\r"
    );
    table(&header, |n, t| {
        let (days, (elevation, azimuth)) = (t / 86_400.0, angles(n, t));
        let (date, hours, azimuth) = (zero + days, 24.0 * days, azimuth.rem_euclid(360.0));
        format!(
            "{date:.6}\t{hours:.6}\t{n:2}\t{azimuth:.6}\t{elevation:.6}\t1.0\t2.0\t{:.6}\t9\t-99.000\r",
            stec(n, t)
        )
    })
}

pub fn read(table: impl AsRef<[u8]>) -> Vec<Epoch> {
    all_epochs(&Folder::of(&[("table", &table)]).scan())
}

/// Every row is a ray toward its satellite, with the pulse for its anomaly.
#[track_caller]
pub fn assert_is_the_simulation(epochs: &[Epoch]) {
    assert_eq!(epochs.len(), 120);
    for (epoch, index) in epochs.iter().zip(120..) {
        let t = 30.0 * f64::from(index);
        assert_eq!((epoch.time, epoch.rays.len(), epoch.dropped.total()), (utc(t), 2, 0));
        for ray in &epoch.rays {
            let pulse = 2.0 * (-((t - 5400.0) / 120.0).powi(2)).exp();
            assert!((ray.anomaly - pulse).abs() < 0.02, "{} for {pulse} at {t}", ray.anomaly);
            assert!(
                (ray.transmitter - satellite_position(ray.satellite.number(), t)).norm() < 10.0
            );
            assert_eq!((&*ray.station, ray.arc), ("0038", Some(1)));
        }
    }
}

#[test]
fn each_kind_of_geometry_gives_the_simulated_rays() {
    assert_is_the_simulation(&read(with_angles()));
    let ends = plain(",rx_x,rx_y,rx_z,sat_x,sat_y,sat_z,sigma", |n, t| {
        let at = satellite_position(n, t);
        format!(",6378137,0,0,{},{},{},0.5", at.x, at.y, at.z)
    });
    // A table's own positions come before orbits, and these are of other satellites.
    let misleading = navigation(0..4, &[3]).replace("\n 3 20", "\n 1 20");
    let epochs = all_epochs(&Folder::of(&[("a", &ends), ("b", &misleading)]).scan());
    assert_is_the_simulation(&epochs);
    assert_eq!(epochs[0].rays[0].sigma, Some(0.5));

    let folder =
        Folder::of(&[("a", &plain("", |_, _| String::new())), ("b", &navigation(0..4, &[1, 2]))]);
    let list = StationList::read(folder.add("list", "id,lat,lon\n0038,0,0\n")).unwrap();
    assert_is_the_simulation(&all_epochs(&folder.scan_with(|s| s.stations = Some(list)).unwrap()));
}

#[test]
fn orbits_win_over_angles_and_a_disagreement_is_told() {
    let askew = plain(",lat,lon,elevation,azimuth", |n, t| {
        format!(",0,0,{},{}", angles(n, t).0 - f64::from(2 - n), angles(n, t).1)
    });
    let folder = Folder::of(&[("a", &askew), ("b", &navigation(0..4, &[1]))]);
    let inputs = folder.scan();
    assert_is_the_simulation(&all_epochs(&inputs));
    assert_mentions(
        &inputs.report().warnings[0],
        &["disagree with the orbits", "1.00° in the median"],
    );
    assert_mentions(&inputs.report().warnings[1], &["own angles", "G02"]);
    let agreeing = Folder::of(&[("a", &with_angles()), ("b", &navigation(0..4, &[1, 2]))]);
    assert_eq!(agreeing.scan().report().warnings, []);
}

#[test]
fn written_slant_tec_gives_the_anomalies_of_its_rinex_and_does_not_double_it() {
    let mut epochs = observe(2700..3060, &[23, 24, 25], |n, t| quiet(n, t) + (t / 300.0).sin());
    // A slip that the wide lane shows, and slant TEC does not.
    for sighting in epochs[130..].iter_mut().flat_map(|epoch| &mut epoch.1) {
        sighting.add(0, 9.0);
        sighting.add(1, 7.0);
    }
    let orbits = navigation(20..30, &[23, 24, 25]);
    let folder = Folder::of(&[("a", &rinex_2(&epochs)), ("b", &orbits)]);
    let inputs = folder.scan();
    let mut writer = SlantTecWriter::new(Vec::new());
    let times = inputs.select(&Selection::All).unwrap();
    inputs
        .slant_tec(&times, &|_| {})
        .unwrap()
        .for_each(|epoch| writer.write(&epoch.unwrap()).unwrap());
    let (written, expected) = (writer.finish().unwrap(), all_epochs(&inputs));

    let again = Folder::of(&[("a", &written), ("b", &orbits)]);
    let list = StationList::read(again.add("list", "id,x,y,z\n0038,6378137,0,0\n")).unwrap();
    let found = all_epochs(&again.scan_with(|s| s.stations = Some(list)).unwrap());
    assert!(found.len() == expected.len() && found[200].rays.iter().any(|ray| ray.arc == Some(2)));
    for (found, expected) in found.iter().zip(&expected) {
        assert_eq!((found.rays.len(), &found.dropped), (expected.rays.len(), &expected.dropped));
        for (a, b) in found.rays.iter().zip(&expected.rays) {
            assert_eq!((a.arc, a.transmitter), (b.arc, b.transmitter));
            assert!((a.anomaly - b.anomaly).abs() < 1e-4, "{} {}", a.anomaly, b.anomaly);
        }
    }
    folder.add("c", written);
    let both = &all_epochs(&folder.scan())[200];
    assert_eq!((&both.rays, both.dropped.count(DropReason::Duplicate)), (&expected[200].rays, 3));
}

#[test]
fn tables_as_people_save_them_give_the_same_rays() {
    let clean = with_angles();
    let (header, rows) = clean.split_once('\n').unwrap();
    let backwards = Vec::from_iter(rows.lines().rev()).join("\r\n");
    for variant in [
        format!("\u{FEFF}Slant TEC by time and station\n\n{}\n{backwards}", header.to_uppercase())
            .into_bytes(),
        clean.replace(',', ";").replace('.', ",").into(),
        clean.replace(',', "   ").into(),
        clean.replace("stec,lat,lon,elevation", "STEC (TECU),Latitude,Longitude,Elev [deg]").into(),
        utf16(&clean.replace(',', "\t"), u16::to_le_bytes),
        madrigal().into(),
        gzip(madrigal().to_uppercase().replace(',', "  ")),
        madrigal().replace("gnss_type,", "").replace("GPS     ,", "").into(),
        madrigal().replace("0038", "b'0038'").replace("GPS     ", "b'GPS     '").into(),
    ] {
        assert!(read(&variant) == read(&clean), "{}", String::from_utf8_lossy(&variant[..200]));
    }
    let (early, late) = rows.split_at(rows.find("2020-01-01T01:30:12Z").unwrap());
    let halves =
        Folder::of(&[("a", &format!("{header}\n{late}")), ("b", &format!("{header}\n{early}"))]);
    assert!(all_epochs(&halves.scan()) == read(&clean));
}

#[test]
fn gopis_files_are_read_with_their_oddities() {
    assert_is_the_simulation(&read(cmn("0038,\tJapan", "MJdatet", 58_849.0)));
    let unknown = cmn("Unknown_station,\t\"C:\\My data\\00380010.20o\"", "Jdatet", 2_458_849.5);
    assert_is_the_simulation(&read(&unknown));

    let midnight =
        unknown + "2458849.500000\t-24.000000\t 1\t90\t45\t1\t2\t-99.000\t9\t-99.000\r\n";
    let first = &read(midnight)[0];
    assert_eq!((first.time, first.dropped.count(DropReason::NoValue)), (utc(0.0), 1));
}

#[test]
fn steps_spikes_and_rough_stretches_are_found_and_counted() {
    let spoiled = |epoch: u32| match epoch {
        130 => 6.0,
        150..170 => 25.0,
        170..180 => [31.0, 19.0, 28.0, 17.0, 33.0][epoch as usize % 5],
        200.. => 1.0,
        _ => 0.0,
    };
    let row = |n: u8, t: f64| {
        let value = quiet(n, t) + if n == 1 { spoiled((t / 30.0) as u32) } else { 0.0 };
        let value = if (n, t) == (2, 6000.0) { "NaN".to_owned() } else { value.to_string() };
        format!("{},0038,G0{n},{value}", utc(t))
    };
    let folder = Folder::of(&[("a", &table("time,station,satellite,stec", row))]);
    let inputs = folder.scan();
    let (values, dropped) = slant_tec(&inputs);
    let arc = |number: u8, epoch: u32| {
        let at = |(time, value): &&(_, tectomo_gnss::SlantTec)| {
            (*time, value.satellite.number()) == (utc(30.0 * f64::from(epoch)), number)
        };
        values.iter().find(at).map(|(_, value)| value.arc)
    };
    let expected =
        [Some(1), None, Some(1), Some(2), Some(2), None, None, Some(3), Some(3), Some(4)];
    assert_eq!(
        [129, 130, 149, 150, 167, 171, 178, 182, 199, 200].map(|epoch| arc(1, epoch)),
        expected
    );
    assert_eq!((arc(2, 239), dropped.count(DropReason::NoValue)), (Some(1), 1));
    assert_eq!(values.len() as u64 + dropped.count(DropReason::Rough), 239);

    for epoch in inputs.select(&Selection::All).unwrap().into_iter().step_by(7) {
        let alone = inputs.slant_tec(&[epoch], &|_| {}).unwrap().next().unwrap().unwrap();
        assert_eq!(alone.values.len(), values.iter().filter(|(time, _)| *time == epoch).count());
    }
}

#[test]
fn a_region_chooses_the_stations_and_namesakes_stay_apart() {
    let far = madrigal().replace(",0.0,0.0,", ",35.0,139.0,");
    let folder = Folder::of(&[(
        "a",
        &(madrigal() + &far + &far.replace("0038,", "tskb,").replace(",35.0,", ",36.0,")),
    )]);
    let stations = |region: Option<Region>, table_region| {
        let inputs =
            folder.scan_with(|s| (s.region, s.table_region) = (region, table_region)).unwrap();
        let epoch = epochs_at(&inputs, &[utc(5400.0)]).remove(0);
        let names = Vec::from_iter(epoch.rays.iter().step_by(2).map(|ray| &*ray.station)).join(" ");
        (names, epoch.dropped.count(DropReason::OutsideRegion))
    };
    assert_eq!(stations(None, None), ("0038 0038-2 tskb".to_owned(), 0));
    assert_eq!(stations("-5,5,350,10".parse().ok(), None), ("0038".to_owned(), 4));
    assert_eq!(stations("36,40,139,140".parse().ok(), None), ("tskb".to_owned(), 4));
    let in_sight = Region::in_sight_of(&Grid::named("kyushu").unwrap(), 15.0);
    assert_eq!(stations(None, Some(in_sight)), ("0038-2 tskb".to_owned(), 2));
    assert_mentions("46,30,128,146".parse::<Region>().unwrap_err(), &["south must be less"]);
}

#[test]
fn rows_of_an_unknown_system_are_counted_with_a_warning() {
    let folder = Folder::of(&[("a", &madrigal().replacen("GPS ", "LEO ", 3))]);
    let inputs = folder.scan();
    assert_eq!(slant_tec(&inputs).1.count(DropReason::UnsupportedSystem), 3);
    assert_mentions(&inputs.report().warnings[0], &["3 rows", "no known system"]);
}

#[test]
fn what_a_table_lacks_or_gets_wrong_is_named() {
    let pierce_points = plain(",lat,lon", |_, t| format!(",{},0", t / 1e3));
    for (table, parts) in [
        (with_angles().replace("stec", "tec"), ["line 1", "no column stec"]),
        (with_angles().replace("station", "site"), ["line 1", "no column station"]),
        (with_angles().replace("lon", "x"), ["line 1", "no column lon"]),
        (with_angles().replace("azimuth", "x"), ["needs directions", "azimuth and elevation"]),
        (with_angles().replace("lat,lon", "a,b"), ["needs positions", "lat,lon"]),
        (with_angles().replace("time", "time (GPS)"), ["line 1", "UTC"]),
        (
            with_angles().replace("elevation,azimuth", "azimuth,elevation"),
            ["line", "is it the azimuth"],
        ),
        (with_angles() + "2020-01-01T02:00:00Z,0038,G01,2", ["line 242", "4 cells"]),
        (with_angles().replacen("G02,", "G02,x", 1), ["line 3", "not a number"]),
        (pierce_points, ["line 18", "pierce point"]),
        (madrigal().replace("los_tec,dlos", "x,dlos"), ["line 1", "no column los_tec"]),
        (madrigal().replacen("1577840382.0", "1.58E+09", 1), ["line 2", "lost its last digits"]),
    ] {
        let folder = Folder::of(&[]);
        let scan = tectomo_gnss::Inputs::scan(
            &[folder.add("table.csv", table)],
            &Default::default(),
            &|_| {},
        );
        let error = scan.and_then(|inputs| inputs.epochs(&[], &|_| {}).map(drop)).unwrap_err();
        assert_mentions(error, &["table.csv", parts[0], parts[1]]);
    }
}
