//! What a run warns of is in its file too, however late it comes.

use tectomo_store::netcdf::Reader;

use crate::sandbox::{Sandbox, epochs_resumed};

const OUTSIDE: &str = "signal from outside the grid";

fn stored(sandbox: &Sandbox) -> String {
    let file = Reader::open(sandbox.path("out.h5")).unwrap();
    file.root().attribute("warnings").map_or("", |lines| lines.as_text().unwrap()).to_owned()
}

fn under_a_sky() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(
        "simulate --grid kanto --sky day --region lat=35:37,lon=138:141 --from 2024-06-01T03:00Z \
         --to 2024-06-01T03:10Z --every 2min -o rays.csv",
    );
    sandbox
}

#[test]
fn every_kind_of_file_holds_its_warnings() {
    let sandbox = under_a_sky();
    sandbox.run("invert rays.csv --grid kanto --errors none --store maps -o maps.h5");
    for (line, warning) in [
        ("invert rays.csv --grid kanto --errors none --at 2024-06-01T03:00Z", OUTSIDE),
        ("invert rays.csv --grid kanto --errors none", OUTSIDE),
        ("sweep rays.csv --grid grid.toml --size 2,2 --tolerances 0.1,0.2", "end of the list"),
        ("bench rays.csv --grid grid.toml --only nd", "using the first of 6 epochs"),
        ("tec rays.csv --degree 2", "has no effect"),
        ("drift maps.h5 --to 2024-06-01T03:02Z", "holds no rays"),
    ] {
        let said = sandbox.said(&format!("{line} --force -o out.h5"));
        let stored = stored(&sandbox);
        for text in [&said, &stored, &sandbox.run("info out.h5")] {
            assert_eq!(text.matches(warning).count(), 1, "{line}: {text}");
        }
        assert_eq!(said.matches("warning: ").count(), stored.lines().count(), "{line}: {said}");
    }
}

#[test]
fn a_resumed_series_holds_the_warnings_of_all_its_runs() {
    let sandbox = under_a_sky();
    let mut settings = tectomo_job::Settings::default();
    settings.grid = Some("kanto".into());
    // Idle, and so no part of what a resumed job must repeat.
    settings.reading.degree = 2;
    sandbox.stop_a_series(settings);
    let line = "invert rays.csv --grid kanto --resume -o out.h5";
    assert!((1..6).contains(&epochs_resumed(&sandbox.said(line))));
    let stored = stored(&sandbox);
    assert!(stored.contains("`degree` has no effect") && stored.contains(OUTSIDE), "{stored}");
    assert!(stored.contains("of 6 epochs") && stored.lines().count() == 2, "{stored}");
    assert_eq!(sandbox.json(line)["warnings"], stored.lines().collect::<serde_json::Value>());
}
