//! Files that earlier releases wrote. They are never to be written anew.
//!
//! All come from 4 simulated stations at 03:00:00, 03:00:30 and 03:01:30, on a grid of 2 × 2 × 2
//! cells. The result has the layered prior, sampled errors, a stack, and a missing epoch at
//! 03:01:00. The checkpoints have the first epochs of a series on those rays: a file for each, or
//! an unfinished result.

use std::fs::File;

use flate2::read::GzDecoder;
use tectomo_store::RayTableReader;

use crate::sandbox::{Sandbox, miss};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

const GRID: &str = "height = [90, 120, 200]\nlat = [35, 36, 37]\nlon = [138, 139.5, 141]";

fn unpack(sandbox: &Sandbox, fixture: &str, name: &str) {
    let mut packed = GzDecoder::new(File::open(format!("{FIXTURES}/{fixture}.gz")).unwrap());
    std::io::copy(&mut packed, &mut File::create(sandbox.path(name)).unwrap()).unwrap();
}

const WAITING: [&str; 2] = ["epoch-0000000.part", "epoch-0000001.part"];

#[test]
fn checkpoints_of_format_version_1_resume() {
    resume("checkpoint", WAITING, None, "2 of 3 epochs");
    resume("appended-checkpoint", ["result.part", "progress.part"], None, "1 of 3 epochs");
}

#[test]
fn a_waiting_epoch_that_is_damaged_is_solved_again() {
    resume("checkpoint", WAITING, Some(WAITING[0]), "its epoch is solved again");
    resume("checkpoint", WAITING, Some(WAITING[1]), "1 of 3 epochs");
}

fn resume(fixture: &str, parts: [&str; 2], damaged: Option<&str>, message: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("grid.toml", GRID);
    unpack(&sandbox, "format-1-rays.h5", "rays.h5");
    std::fs::create_dir(sandbox.path("out.h5.partial")).unwrap();
    for name in parts.into_iter().chain(["manifest.txt"]) {
        unpack(&sandbox, &format!("format-1-{fixture}-{name}"), &format!("out.h5.partial/{name}"));
    }
    if let Some(name) = damaged.map(|name| format!("out.h5.partial/{name}")) {
        let whole = std::fs::read(sandbox.path(&name)).unwrap();
        sandbox.write(&name, &whole[..whole.len() / 2]);
    }
    let invert = "invert rays.h5 --grid grid.toml --prior layered --sigma auto --stack";
    let resumed = sandbox.command(&format!("{invert} --resume -o out.h5")).output().unwrap();
    let said = String::from_utf8_lossy(&resumed.stderr);
    assert!(resumed.status.success() && said.contains(message), "{said}");
    sandbox.run(&format!("{invert} -o unbroken.h5"));
    for variable in ["anomaly", "formal_error", "sigma", "abic", "rays/residual"] {
        let [found, expected] =
            ["out.h5", "unbroken.h5"].map(|name| sandbox.values(name, variable));
        assert!(miss(&found, &expected) < 1e-6, "{variable}");
    }
}

#[test]
fn format_version_1_reads_whole() {
    let sandbox = Sandbox::new();
    for name in ["result.h5", "rays.h5"] {
        unpack(&sandbox, &format!("format-1-{name}"), name);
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
    sandbox.write("grid.toml", GRID);
    sandbox.run(
        "invert rays.h5 --grid grid.toml --prior layered --strengths 0.5,0.25 --stack -o out.h5",
    );
    assert!(
        miss(&sandbox.values("out.h5", "anomaly_stack"), &result.anomaly_stack().unwrap().unwrap())
            < 1e-6
    );
}
