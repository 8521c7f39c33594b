//! Series: missing epochs, stacking, and losing nothing when a run is stopped.

use std::process::{Child, Stdio};
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::sandbox::{Sandbox, epochs_resumed, miss};

const INVERT: &str = "invert rays.csv --grid grid.toml --solver cg --stack";
const RESULT: &str = "out.h5.partial/result.part";
const PROGRESS: &str = "out.h5.partial/progress.part";
const EPOCHS: usize = 41;

fn with_unbroken_run() -> Sandbox {
    let sandbox = Sandbox::with_rays("--from 2024-06-01T03:00Z --to 2024-06-01T03:20Z");
    sandbox.run(&format!("{INVERT} -o unbroken.h5"));
    sandbox
}

fn assert_same_as_unbroken(sandbox: &Sandbox) {
    for variable in [
        "time",
        "anomaly",
        "formal_error",
        "anomaly_stack",
        "rays/residual",
        "system/paths/indptr",
        "fit/stations/rms_after",
    ] {
        assert!(
            miss(&sandbox.values("out.h5", variable), &sandbox.values("unbroken.h5", variable))
                < 1e-6,
            "{variable}"
        );
    }
    assert_eq!(sandbox.result("out.h5").dropped(), sandbox.result("unbroken.h5").dropped());
    // A kill can fall between making a temporary file and dropping it.
    let mut files = sandbox.files();
    files.retain(|name| !name.starts_with('.') || sandbox.path(name).metadata().unwrap().len() > 0);
    assert_eq!(files, ["grid.toml", "out.h5", "rays.csv", "stations.csv", "unbroken.h5"]);
}

fn stop_early(sandbox: &Sandbox) {
    let mut settings = tectomo_job::Settings::default();
    settings.grid = Some(sandbox.path("grid.toml").into());
    settings.inversion.solver = tectomo_tomography::Solver::Cg;
    settings.stack = true;
    sandbox.stop_a_series(settings);
}

/// Starts a run, and returns once it has saved some epochs and written a `share` of the result, or
/// has ended.
fn start_until(sandbox: &Sandbox, flags: &str, share: f64) -> Child {
    let mut child = sandbox
        .command(&format!("{INVERT} {flags} -o out.h5"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let size = |name| sandbox.path(name).metadata().map_or(0.0, |file| file.len() as f64);
    let is_there = || size(PROGRESS) > 0.0 && size(RESULT) > share * size("unbroken.h5");
    while share > 0.0 && !is_there() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn an_epoch_without_rays_is_marked_and_the_stack_is_the_mean_of_the_rest() {
    let sandbox =
        Sandbox::with_rays("--at 2024-06-01T03:00:00Z,2024-06-01T03:00:30Z,2024-06-01T03:01:30Z");
    let report = sandbox.json(&format!("{INVERT} --from 2024-06-01T03:00Z --to 2024-06-01T03:02Z --every 30s --precision single -o out.h5"));
    assert_eq!(sandbox.values("out.h5", "missing"), [0.0, 0.0, 1.0, 0.0, 1.0]);
    assert_eq!(report["epochs"][2]["rays_used"], 0);
    let result = sandbox.result("out.h5");
    assert_eq!(
        result.root().variable("anomaly").unwrap().kind(),
        Some(tectomo_store::netcdf::Kind::F32)
    );
    let epochs = [0, 1, 3].map(|index| result.epoch(index).unwrap());
    let mean = |map: fn(&tectomo_tomography::Inversion) -> &[f64]| -> Vec<f64> {
        (0..144).map(|cell| epochs.iter().map(|epoch| map(epoch)[cell] / 3.0).sum()).collect()
    };
    assert!(miss(&result.anomaly_stack().unwrap().unwrap(), &mean(|epoch| &epoch.anomaly)) < 1e-12);
    assert!(
        miss(
            &result.formal_error_stack().unwrap().unwrap(),
            &mean(|epoch| epoch.formal_error.as_ref().unwrap())
        ) < 1e-12
    );

    sandbox.run(&format!("{INVERT} --at 2024-06-01T03:01:30Z -o alone.h5"));
    let alone = sandbox.result("alone.h5").epoch(0).unwrap();
    assert!(miss(&epochs[2].anomaly, &alone.anomaly) < 1e-6 && epochs[2].paths == alone.paths);
    sandbox.refuses("invert rays.csv --grid kyushu -o nowhere.h5", 1, "in any of the 3 epochs");
}

#[test]
fn only_the_same_job_resumes_and_a_damaged_checkpoint_starts_afresh() {
    let sandbox = with_unbroken_run();
    let resume = format!("{INVERT} --resume -o out.h5");
    stop_early(&sandbox);
    sandbox.refuses(&format!("{INVERT} -o out.h5"), 1, "--resume");
    let difference = "it had `sigma = 0.2`, and this run has `sigma = 0.3`";
    sandbox.refuses(&format!("{resume} --sigma 0.3"), 1, difference);
    let table = sandbox.text("rays.csv");
    sandbox.write("rays.csv", table.replacen(",0030,", ",0029,", 1));
    sandbox.refuses(&resume, 1, "it had `input = ");
    sandbox.write("rays.csv", table);
    assert!((1..EPOCHS).contains(&epochs_resumed(&sandbox.said(&resume))));
    assert_same_as_unbroken(&sandbox);

    std::fs::remove_file(sandbox.path("out.h5")).unwrap();
    stop_early(&sandbox);
    let mut result = std::fs::read(sandbox.path(RESULT)).unwrap();
    result[100] ^= 1;
    sandbox.write(RESULT, result);
    let said = sandbox.said(&resume);
    assert!(said.contains("solved again") && epochs_resumed(&said) == 0, "{said}");
    assert_same_as_unbroken(&sandbox);
}

#[test]
fn a_run_killed_at_random_points_resumes_to_the_same_result() {
    let sandbox = with_unbroken_run();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    for share in [0.0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9] {
        let mut child = start_until(&sandbox, "--resume", share);
        std::thread::sleep(Duration::from_micros(random.random_range(0..8000)));
        child.kill().unwrap();
        child.wait().unwrap();
        if sandbox.path("out.h5").exists() {
            assert_eq!(sandbox.result("out.h5").times().len(), EPOCHS);
        }
    }
    sandbox.run(&format!("{INVERT} --resume -o out.h5"));
    assert_same_as_unbroken(&sandbox);
    sandbox.run(&format!("{INVERT} --resume -o out.h5"));
    sandbox.refuses(&format!("{INVERT} --sigma 0.3 --resume -o out.h5"), 1, "differ");
}

#[cfg(unix)]
#[test]
fn a_full_disk_loses_no_finished_epoch() {
    let sandbox = with_unbroken_run();
    // A limit on the size of a file, in blocks of 512 bytes, stands in for the disk.
    let limited = |blocks: u64| {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"");
        let output = sandbox
            .launched(&["sh", "-c", &script], &format!("{INVERT} --resume -o out.h5"))
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(1)
                && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
            "{output:?}"
        );
        assert!(!sandbox.files().iter().any(|name| name == "out.h5" || name.starts_with('.')));
    };
    limited(8);
    limited(std::fs::metadata(sandbox.path("unbroken.h5")).unwrap().len() / 512 - 16);
    let resumed = sandbox.command(&format!("{INVERT} --resume -o out.h5")).output().unwrap();
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("41 of 41 epochs"), "{resumed:?}");
    assert_same_as_unbroken(&sandbox);
}

#[test]
fn two_runs_cannot_share_an_output() {
    let sandbox = with_unbroken_run();
    let held = tectomo_store::Checkpoint::open(
        &sandbox.path("out.h5"),
        "",
        tectomo_store::Leftovers::Refuse,
    )
    .unwrap();
    sandbox.refuses(&format!("{INVERT} --force -o out.h5"), 1, "another run is writing it");
    drop(held);
    let racers = [0, 1].map(|_| start_until(&sandbox, "", 0.0));
    assert_eq!(
        racers.map(|mut racer| u8::from(racer.wait().unwrap().success())).iter().sum::<u8>(),
        1
    );
    assert_same_as_unbroken(&sandbox);
}

#[cfg(feature = "mpi")]
#[test]
fn mpi_ranks_make_the_result_of_one_process() {
    let sandbox = with_unbroken_run();
    let mpirun = |ranks: &str, flags: &str| {
        let mut command = sandbox.launched(
            &["mpirun", "--oversubscribe", "-n", ranks],
            &format!("{INVERT} --threads 1 --json {flags} -o out.h5"),
        );
        command
            .env("OMPI_ALLOW_RUN_AS_ROOT", "1")
            .env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
            .output()
            .unwrap()
    };
    let output = mpirun("2", "");
    let report: serde_json::Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(report["epochs"].as_array().unwrap().len(), EPOCHS);
    assert_same_as_unbroken(&sandbox);

    // Every rank must end when one cannot start.
    assert!(!mpirun("3", "").status.success());
    std::fs::remove_file(sandbox.path("out.h5")).unwrap();
    stop_early(&sandbox);
    let output = mpirun("3", "--resume");
    assert!(output.status.success(), "{output:?}");
    assert!((1..EPOCHS).contains(&epochs_resumed(&String::from_utf8_lossy(&output.stderr))));
    assert_same_as_unbroken(&sandbox);
}

#[test]
fn a_small_result_is_a_small_file() {
    let sandbox = Sandbox::with_rays("--from 2024-06-01T03:00Z --to 2024-06-01T03:00:30Z");
    sandbox.run(&format!("{INVERT} -o out.h5"));
    assert!(sandbox.path("out.h5").metadata().unwrap().len() < 400_000);
}
