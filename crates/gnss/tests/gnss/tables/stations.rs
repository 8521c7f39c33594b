//! Station lists.

use tectomo_geometry::{Earth, Geodetic};
use tectomo_gnss::StationList;

use crate::folder::*;
use crate::simulated::*;

fn read(list: impl AsRef<[u8]>) -> tectomo_gnss::Result<StationList> {
    let folder = Folder::of(&[]);
    StationList::read(folder.add("list.csv", list))
}

#[test]
fn every_form_gives_the_same_station() {
    let place = Earth::Wgs84.to_ecef(Geodetic::new(35.5, 139.25, 40.5));
    let plain = "#  POSITIONS\n#  LATITUDE(DEG) LONGITUDE(DEG) HIGHT(M)   ID  NAME\n  35.5  139.25  40.5  0038  東 京\n";
    for list in [
        "id,lat,lon,height\n0038,35.5,139.25,40.5\n".into(),
        "Station list\n\nName;Longitude;Latitude;Height (km);Station\nx;139,25;35,5;0,0405;0038\n"
            .into(),
        "# id,lat,lon,height\n0038,35.5,139.25,40.5\n".into(),
        "station lat lon h\n0038 35.5 139.25 40.5\n".into(),
        "My station\n35,5\t139,25\t40,5\t0038\n".into(),
        format!("station\tx\ty\tz\n0038\t{}\t{}\t{}", place.x, place.y, place.z).into_bytes(),
        encoding_rs::SHIFT_JIS.encode(plain).0.into_owned(),
        utf16(plain, u16::to_le_bytes),
    ] {
        let list = read(list).unwrap();
        let [station] = list.stations() else { panic!("{list:?}") };
        assert!(&*station.id == "0038" && (station.position.unwrap() - place).norm() < 1e-6);
    }
}

#[test]
fn ids_match_loosely_only_when_they_do_not_match_exactly() {
    for text in ["38\nesbc\nKMS300DNK\n038\n", "station\n38\nesbc\nKMS300DNK\n038\n"] {
        let list = read(text).unwrap();
        let found =
            ["0038", "038", "ESBC00DNK", "kms3", "380"].map(|id| list.find(id).map(|s| &*s.id));
        assert_eq!(found, [Some("38"), Some("038"), Some("esbc"), Some("KMS300DNK"), None]);
    }
}

#[test]
fn a_listed_receiver_is_not_confused_with_another_at_its_site() {
    let file = |marker: &str, number| {
        rinex_2(&observe(120..122, &[number], quiet)).replace("0038     ", &format!("{marker:9}"))
    };
    for [(first, first_marker), (second, second_marker)] in [
        [("a", "ABCD00JPN"), ("b", "ABCD01JPN")],
        [("abcd0010.20o", "ABCD00JPN"), ("b", "ABCD01JPN")],
        [
            ("ABCD00JPN_R_20200010000_01D_30S_MO.rnx", "ABCD"),
            ("ABCD01JPN_R_20200010000_01D_30S_MO.rnx", "abcd"),
        ],
    ] {
        let folder =
            Folder::of(&[(first, &file(first_marker, 1)), (second, &file(second_marker, 2))]);
        let list = read("ABCD01JPN\n").unwrap();
        let (values, dropped) = slant_tec(&folder.scan_with(|s| s.stations = Some(list)).unwrap());
        let found: Vec<_> =
            values.iter().map(|(_, v)| (&*v.station, v.satellite.number())).collect();
        assert_eq!(found, [("ABCD01JPN", 2); 2], "{first}");
        assert_eq!(dropped.count(tectomo_gnss::DropReason::StationNotListed), 2);
    }
}

#[test]
fn what_is_ambiguous_is_named() {
    for (list, parts) in [
        ("id,lat,lon\nA,139.2,35.5\n", ["line 2", "swapped"]),
        ("139.2 35.5 10 A\n", ["line 1", "swapped"]),
        ("id,x,y,z\n\nA,6378.1,0,0\n", ["line 3", "kilometres"]),
        ("id,lat\nA,35\n", ["line 1", "lat and lon"]),
        ("id,lat,lon\nA,35,139\na,36,139\n", ["line 3", "twice"]),
        ("35 139 10 A\n36 139 B\n", ["line 2", "expected latitude"]),
        ("35.x 139.5 10.0 A\n36 139 9 B\n", ["line 1", "not a number"]),
        ("id,lat,lon\n", ["list.csv", "no stations"]),
    ] {
        assert_mentions(read(list).unwrap_err(), &parts);
    }
}

#[test]
fn a_header_shows_small_angles_to_be_swapped() {
    let place = Earth::Wgs84.to_ecef(Geodetic::new(52.0, 4.4, 70.0));
    let position = format!("{:14.4}{:14.4}{:14.4}", place.x, place.y, place.z);
    let file =
        with_header_line(&rinex_2(&observe(0..2, &[1], quiet)), &position, "APPROX POSITION XYZ");
    let folder = Folder::of(&[("a", &file)]);
    let scan = |list| folder.scan_with(|settings| settings.stations = Some(read(list).unwrap()));
    assert_mentions(scan("4.4 52 70 0038").unwrap_err(), &["list.csv", "swapped"]);
    assert_mentions(&scan("53 4.4 70 0038").unwrap().report().warnings[0], &["111 km"]);
}
