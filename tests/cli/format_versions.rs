//! Files that earlier releases wrote. They are never to be written anew.
//!
//! Both come from 4 simulated stations at 03:00:00 and 03:01:00, on a grid of 2 × 2 × 2 cells. The
//! result has the layered prior, sampled errors, a stack, and a missing epoch at 03:00:30.

use tectomo_store::{RayTableReader, ResultReader};

use crate::sandbox::{Sandbox, miss};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

#[test]
fn format_version_1_reads_whole() {
    let result = ResultReader::open(format!("{FIXTURES}/format-1-result.h5")).unwrap();
    let table = RayTableReader::open(format!("{FIXTURES}/format-1-rays.h5")).unwrap();
    assert_eq!(result.grid().height().edges(), [90.0, 120.0, 200.0]);
    let epochs = [0, 1, 2].map(|index| result.epoch(index).unwrap());
    assert_eq!(epochs.each_ref().map(|epoch| epoch.is_missing()), [false, true, false]);
    assert_eq!(table.times(), [epochs[0].time, epochs[2].time]);
    assert_eq!(epochs[2].time.to_string(), "2024-06-01T03:01:00Z");
    assert_eq!(epochs[2].report.hyperparameters.strengths, [0.5, 0.25]);
    assert!(
        epochs[2].formal_error_uncertainty.is_some() && result.constraints().unwrap().is_some()
    );
    assert_eq!(result.quality().unwrap().stations.keys().next().map(|id| &**id), Some("0038"));
    let rays = table.epoch(epochs[2].time).unwrap().rays;
    assert!(epochs[2].rays.iter().all(|fitted| rays.contains(&fitted.ray)));

    // Today's program finds the same from the old table.
    let sandbox = Sandbox::new();
    std::fs::copy(format!("{FIXTURES}/format-1-rays.h5"), sandbox.path("rays.h5")).unwrap();
    sandbox
        .write("grid.toml", "height = [90, 120, 200]\nlat = [35, 36, 37]\nlon = [138, 139.5, 141]");
    sandbox.run(
        "invert rays.h5 --grid grid.toml --prior layered --strengths 0.5,0.25 --stack -o out.h5",
    );
    assert!(
        miss(&sandbox.values("out.h5", "anomaly_stack"), &result.anomaly_stack().unwrap().unwrap())
            < 1e-6
    );
}
