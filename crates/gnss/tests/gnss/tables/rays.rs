//! Ray tables as people save them.

use tectomo_geometry::Ecef;
use tectomo_gnss::{DropReason, Epoch, Ray, RayWriter, System, read_text};

use crate::folder::*;

pub const CLEAN: &str = "time,station,satellite,rx_x,rx_y,rx_z,sat_x,sat_y,sat_z,anomaly,sigma
2020-01-13T00:00:30Z,0038,G05,6378137.5,0,0,26000000,1000.25,-2000,0.25,0.5
2020-01-13T00:00:00Z,東京,E11,0,6378137.5,0,0,29000000,5,-1.5,
2020-01-13T00:00:30Z,0007,J01,0,0,6356752.5,1,2,42000000,1e-3,2
";

fn read(table: impl AsRef<[u8]>) -> Vec<Epoch> {
    all_epochs(&Folder::of(&[("rays", &table)]).scan())
}

#[test]
fn an_unsorted_table_comes_by_epoch_in_the_order_written() {
    let epochs = read(CLEAN);
    assert_eq!((epochs.len(), epochs[0].time), (2, time("2020-01-13")));
    let (receiver, transmitter) =
        (Ecef::new(6_378_137.5, 0.0, 0.0), Ecef::new(2.6e7, 1000.25, -2000.0));
    let mut first = Ray::new("0038", "G05".parse().unwrap(), receiver, transmitter, 0.25);
    first.sigma = Some(0.5);
    assert_eq!((&epochs[1].rays[0], &*epochs[1].rays[1].station), (&first, "0007"));
    assert_eq!((&*epochs[0].rays[0].station, epochs[0].rays[0].sigma), ("東京", None));
}

#[test]
fn tables_as_people_save_them_give_the_same_rays() {
    let each_line =
        |edit: &dyn Fn(&str) -> String| CLEAN.lines().map(|l| edit(l) + "\n").collect::<String>();
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let texts = [
        format!("\u{FEFF}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,,,\n"),
        CLEAN.replace(',', ";").replace('.', ",").replace("6378137", "6.378.137"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "  "),
        CLEAN
            .replace("26000000", "\"26,000,000\"")
            .replace("-1.5", "−1.5")
            .replace("0038", "\"=\"\"0038\"\"\""),
        CLEAN
            .replace("2020-01-13T", "1/13/2020 ")
            .replace("Z,", ",")
            .replace("G05", "g5")
            .replace("J01", "J193"),
        format!("Rays by time, station and \"satellite\n# simulated\n\n{}\n{rows}{header}", header),
        format!(
            "{}\n{rows}",
            header.to_uppercase().replace('_', " ").replace("ANOMALY", "Anomaly (TECU)")
        ),
        each_line(&|line| line.rsplit(',').collect::<Vec<_>>().join(",") + ",note"),
        each_line(&|line| format!("\"{}\",,", line.replace(',', "\",\""))),
    ];
    let encoded = [
        utf16(&format!("\u{FEFF}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        encoding_rs::SHIFT_JIS.encode(CLEAN).0.into_owned(),
        gzip(CLEAN),
    ];
    for variant in texts.into_iter().map(String::into_bytes).chain(encoded) {
        assert_eq!(read(&variant), read(CLEAN), "{}", String::from_utf8_lossy(&variant));
    }
}

#[test]
fn faults_name_their_line_and_cause() {
    for (from, to, parts) in [
        ("-1.5", "NaN", ["line 3", "anomaly \"NaN\" is not finite"]),
        ("-1.5", "", ["line 3", "anomaly \"\" is empty"]),
        ("-1.5,", "-1,5,1", ["line 3", "decimals commas"]),
        ("-1.5", "\"1,500\"", ["line 3", "ambiguous"]),
        ("6356752.5", "6356.7525", ["line 4", "kilometres"]),
        ("42000000", "42000", ["line 4", "kilometres"]),
        ("1e-3,2", "1e-3,0", ["line 4", "sigma must be positive"]),
        ("E11", "11", ["line 3", "not a satellite"]),
        ("2020-01-13T00:00:00Z", "01/02/2020 00:00", ["line 3", "ambiguous"]),
        ("sat_y", "other", ["line 1", "no column sat_y"]),
        ("sigma", "Anomaly", ["line 1", "one name"]),
        ("0007", &"7".repeat(300_000), ["line 4", "limit"]),
    ] {
        for ending in ["\n", "\r\n"] {
            let folder =
                Folder::of(&[("rays.csv", &CLEAN.replace(from, to).replace('\n', ending))]);
            assert_mentions(
                folder.scan_with(|_| {}).unwrap_err(),
                &["rays.csv", parts[0], parts[1]],
            );
        }
    }
    let empty = Folder::of(&[("rays.csv", &CLEAN.lines().next().unwrap())]);
    assert_mentions(empty.scan_with(|_| {}).unwrap_err(), &["rays.csv is empty"]);
}

#[test]
fn filters_apply_to_tables() {
    let folder = Folder::of(&[("rays", &CLEAN)]);
    let epoch =
        &all_epochs(&folder.scan_with(|s| s.systems = Some(vec![System::Qzss])).unwrap())[1];
    assert_eq!((epoch.rays.len(), epoch.dropped.count(DropReason::SystemNotSelected)), (1, 1));
}

#[test]
fn station_names_stay_text() {
    let mut epoch = read(CLEAN).remove(1);
    let names = ["=1+1", "'=1+1", "@x", "-5", "'plain", "a,\"b\"\nc", "=\"7\"", "#3", "0038"];
    let model = epoch.rays[0].clone();
    epoch.rays = vec![model; names.len()];
    epoch.rays.iter_mut().zip(names).for_each(|(ray, name)| ray.station = name.into());
    let mut writer = RayWriter::new(Vec::new());
    writer.write(&epoch).unwrap();
    let table = writer.finish().unwrap();
    for row in csv::Reader::from_reader(&table[..]).records() {
        assert!(!row.unwrap()[1].starts_with(['=', '+', '-', '@']));
    }
    assert_eq!(read(table), [epoch.clone()]);
    epoch.rays[0].anomaly = f64::NAN;
    assert_mentions(RayWriter::new(Vec::new()).write(&epoch).unwrap_err(), &["not finite"]);
}

#[test]
fn text_is_decoded_whatever_saved_it() {
    let folder = Folder::of(&[]);
    let shift_jis = encoding_rs::SHIFT_JIS.encode("# 関東\r\na = 1").0.into_owned();
    for bytes in [
        shift_jis,
        utf16("\u{FEFF}# 関東\na = 1", u16::to_be_bytes),
        "\u{FEFF}# 関東\ra = 1".into(),
    ] {
        assert_eq!(read_text(folder.add("text", bytes)).unwrap(), "# 関東\na = 1");
    }
    assert_eq!(read_text(folder.add("text", b"G\xE9n\xE8ve")).unwrap(), "Génève");
    assert_mentions(
        read_text(folder.add("text", [0, 0, 1, 200])).unwrap_err(),
        &["not a text file"],
    );
}
