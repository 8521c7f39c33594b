//! Compact files give exactly the values of their plain twins, in every field.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::{Header, Record, read_observations};
use crate::source::{Lines, Location, Source};

fn records(path: &Path) -> Vec<Record> {
    let lines = &mut Lines::new(Source::open(&Location::of(path)).unwrap());
    let header = Header::read(lines).unwrap();
    let mut records = Vec::new();
    let findings = read_observations(lines, header, None, |_, record, _| {
        records.push(record.clone());
        ControlFlow::Continue(())
    });
    assert_eq!(findings.damage.first, None, "{}", path.display());
    assert!(records.len() >= 2);
    records
}

#[test]
fn simulated_twins_agree() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    for (plain, compact) in [("2.rnx", "2.crx"), ("2.rnx", "2.crx.Z"), ("3.rnx", "3.crx")] {
        let [plain, compact] =
            [plain, compact].map(|end| records(&folder.join(format!("twin{end}"))));
        assert_eq!(plain.len(), 12);
        assert_eq!(plain, compact);
    }
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn real_twins_agree() {
    let folder =
        std::env::var_os("TECTOMO_REFERENCE_DATA").expect("TECTOMO_REFERENCE_DATA is not set");
    let folder = PathBuf::from(folder).join("data/formats");
    for (stem, plain, compact) in [
        ("ACOR00ESP_R_20213550000_01D_30S_MO", "rnx", "crx"),
        ("AJAC3550", "21O", "21D"),
        ("DUTH0630", "22O", "22D"),
        ("KOSG0010", "95O", "95D"),
        ("aopr0010", "17o", "17d"),
        ("delf0010", "21o", "21d"),
        ("npaz3550", "21o", "21d"),
    ] {
        let [plain, compact] =
            [plain, compact].map(|end| records(&folder.join(format!("{stem}.{end}"))));
        assert!(plain == compact, "{stem}");
    }
}
