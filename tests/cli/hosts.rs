//! Signals, limits and launchers.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::sandbox::{Sandbox, epochs_resumed};

/// Starts a long run, and returns once `is_awaited` holds.
fn start_until(mut command: Command, is_awaited: impl Fn() -> bool) -> Child {
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    while !is_awaited() {
        assert!(child.try_wait().unwrap().is_none(), "{command:?} has ended");
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

/// Starts to write a table of a year, whatever signals the tests' own process ignores.
fn endless(sandbox: &Sandbox, signals: &str) -> Child {
    let line = "simulate --grid grid.toml --stations stations.csv --size 2,2 \
                --from 2024-01-01T00:00Z --to 2025-01-01T00:00Z -o out.csv";
    let is_begun = |name: &String| {
        name.starts_with('.') && sandbox.path(name).metadata().is_ok_and(|file| file.len() > 0)
    };
    let command = sandbox.launched(&["env", "--default-signal", signals], line);
    start_until(command, || sandbox.files().iter().any(is_begun))
}

fn send(child: &Child, signal: &str) {
    let script = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn a_run_clears_up_and_dies_of_the_signal_that_it_got() {
    let sandbox = Sandbox::new();
    for (name, number) in [("HUP", 1), ("INT", 2), ("TERM", 15)] {
        let mut child = endless(&sandbox, "--");
        send(&child, name);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(sandbox.files(), ["grid.toml", "stations.csv"]);
    }
}

#[test]
fn a_hangup_that_was_ignored_stays_so() {
    let sandbox = Sandbox::new();
    let mut child = endless(&sandbox, "--ignore-signal=HUP");
    send(&child, "HUP");
    send(&child, "TERM");
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}

#[test]
fn a_signal_loses_no_saved_epoch() {
    let sandbox = Sandbox::with_rays("--from 2024-06-01T03:00Z --to 2024-06-01T06:00Z");
    let line = "invert rays.csv --grid kanto --resume -o out.h5";
    let has_saved = || sandbox.path("out.h5.partial/progress.part").exists();
    let mut child = start_until(sandbox.command(line), has_saved);
    send(&child, "TERM");
    assert_eq!(child.wait().unwrap().signal(), Some(15));

    let mut child = sandbox.command(line).stderr(Stdio::piped()).spawn().unwrap();
    let said = BufReader::new(child.stderr.take().unwrap()).lines().next();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(epochs_resumed(&said.unwrap().unwrap()) > 0);
}

#[test]
fn a_station_list_may_come_through_a_pipe() {
    let sandbox = Sandbox::with_rays("");
    let script = "head -n 4 stations.csv | \"$0\" \"$@\"";
    let line = "invert rays.csv --grid grid.toml --stations /dev/stdin -o out.h5";
    let output = sandbox.launched(&["sh", "-c", script], line).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(sandbox.result("out.h5").quality().unwrap().stations.len(), 3);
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
    let run = |variables: &str| {
        let launcher = Vec::from_iter(["env"].into_iter().chain(variables.split(' ')));
        let line = "invert rays.csv --grid grid.toml --force -o out.h5";
        sandbox.launched(&launcher, line).output().unwrap()
    };
    assert!(run("PMI_SIZE=4 SLURM_STEP_NUM_TASKS=4").status.success());
    for variables in ["PMI_SIZE=4", "PMI_SIZE=4 MPI_LOCALNRANKS=4 SLURM_PROCID=0"] {
        let output = run(variables);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains("--features mpi"), "{output:?}");
    }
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
