//! Signals, limits and launchers.
#![cfg(target_os = "linux")]

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::sandbox::Sandbox;

/// Starts a run of many minutes, and returns once it has its handler for SIGTERM.
fn endless(sandbox: &Sandbox, launcher: &[&str]) -> Child {
    let line = "invert rays.csv --grid kanto --errors sampled --samples 1000000 -o out.h5";
    let child = sandbox.launched(launcher, line).stderr(Stdio::null()).spawn().unwrap();
    while signals(&child, "SigCgt:") & 1 << 14 == 0 {
        std::thread::sleep(Duration::from_millis(5));
    }
    std::thread::sleep(Duration::from_millis(200));
    child
}

fn signals(child: &Child, kind: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix(kind)).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap()
}

fn send(child: &Child, signal: &str) {
    let script = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn a_hangup_ends_a_run_unless_it_was_ignored() {
    let sandbox = Sandbox::with_rays("");
    let mut child = endless(&sandbox, &["sh", "-c", "trap '' HUP; exec \"$0\" \"$@\""]);
    send(&child, "HUP");
    std::thread::sleep(Duration::from_millis(300));
    assert!(child.try_wait().unwrap().is_none());
    send(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn under_a_limit_on_its_address_space_a_job_runs_or_is_refused() {
    let sandbox = Sandbox::with_rays("");
    for (limit, kilobytes) in [("-v", 800_000), ("-d", 800_000), ("-v", 170_000), ("-d", 60_000)] {
        let script = format!("ulimit {limit} {kilobytes}; exec \"$0\" \"$@\"");
        let line = "invert rays.csv --grid kanto --threads 2 --force -o out.h5";
        let output = sandbox.launched(&["sh", "-c", &script], line).output().unwrap();
        let is_refused = output.status.code() == Some(1) && output.stderr.starts_with(b"error: ");
        assert!(output.status.success() || (is_refused && kilobytes < 800_000), "{output:?}");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn slurm_tasks_run_alone_and_mpi_ranks_are_refused() {
    let sandbox = Sandbox::with_rays("");
    let runs = |variables: &[(&str, &str)]| {
        let mut command = sandbox.command("invert rays.csv --grid grid.toml --force -o out.h5");
        command.envs(variables.iter().copied()).output().unwrap().status.success()
    };
    assert!(runs(&[("PMI_SIZE", "4"), ("SLURM_STEP_NUM_TASKS", "4")]));
    assert!(!runs(&[("PMI_SIZE", "4")]));
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_must_be_as_many_as_announced_and_have_one_job() {
    let sandbox = Sandbox::with_rays("--from 2024-06-01T03:00Z --to 2024-06-01T03:02Z");
    let line = "invert rays.csv --grid grid.toml -o out.h5";
    let script = "exec \"$0\" \"$@\" --sigma 0.$((OMPI_COMM_WORLD_RANK + 1))";
    let mpirun =
        ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", "sh", "-c", script];
    for (mut command, cause) in [
        (sandbox.launched(&mpirun, line), "differ in their settings"),
        (sandbox.launched(&["env", "PMI_SIZE=4"], line), "started 4 ranks, but MPI sees 1"),
    ] {
        let output = command.output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
        assert!(!output.status.success() && !sandbox.path("out.h5").exists());
    }
}
