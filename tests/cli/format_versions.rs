//! Files that earlier releases wrote. They are never to be written anew.
//!
//! Both come from 4 simulated stations at 03:00:00, 03:00:30 and 03:01:30, on a grid of 2 × 2 × 2
//! cells. The result has the layered prior, sampled errors, a stack, and a missing epoch at 03:01:00.

use std::fs::File;

use flate2::read::GzDecoder;
use tectomo_store::RayTableReader;

use crate::sandbox::{Sandbox, miss};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

#[test]
fn format_version_1_reads_whole() {
    let sandbox = Sandbox::new();
    for name in ["result.h5", "rays.h5"] {
        let mut packed =
            GzDecoder::new(File::open(format!("{FIXTURES}/format-1-{name}.gz")).unwrap());
        std::io::copy(&mut packed, &mut File::create(sandbox.path(name)).unwrap()).unwrap();
    }
    let (result, table) =
        (sandbox.result("result.h5"), RayTableReader::open(sandbox.path("rays.h5")).unwrap());
    assert_eq!(result.grid().height().edges(), [90.0, 120.0, 200.0]);
    let epochs = [0, 1, 2, 3].map(|index| result.epoch(index).unwrap());
    assert_eq!(epochs.each_ref().map(|epoch| epoch.is_missing()), [false, false, true, false]);
    assert_eq!(table.times(), [0, 1, 3].map(|index| epochs[index].time));
    let last = &epochs[3];
    assert_eq!(last.time.to_string(), "2024-06-01T03:01:30Z");
    assert_eq!(last.report.hyperparameters.strengths, [0.5, 0.25]);
    assert!(last.formal_error_uncertainty.is_some() && result.constraints().unwrap().is_some());
    assert_eq!(result.quality().unwrap().stations.keys().next().map(|id| &**id), Some("0038"));
    let rays = table.epoch(last.time).unwrap().rays;
    assert!(last.rays.len() > 10 && last.rays.iter().all(|fitted| rays.contains(&fitted.ray)));

    // Today's program finds the same from the old table.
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
