//! The `tectomo` command: flags in, progress and reports out. The work is the libraries'.
//!
//! This is a library only so that the Python package has the same flags. It is no stable interface.
#![doc(hidden)]

mod args;
mod commands;
mod config;
mod console;
mod failure;
mod flag_names;
mod host;
mod report;
mod short_help;

use std::ffi::OsString;

use anyhow::Context;
use clap::{CommandFactory, Parser};
use rayon::ThreadPoolBuilder;

use crate::commands::Cli;
use crate::console::Console;
pub use crate::console::{Listener, Notice};
pub use crate::failure::{Failure, Kind};
pub use crate::host::Allocator;

/// Runs a command line as the whole of a process, and returns its exit status.
pub fn main(words: Vec<OsString>) -> u8 {
    host::heed_limits();
    let console = Console::new(Cli::has_flag, None);
    let outcome = config::expand(words).and_then(|words| run(&Cli::parse_from(words), &console));
    console.clear();
    outcome.map_or_else(|error| failure::report(&error, &console), |()| 0)
}

/// Runs a command line within another program, and returns its report as JSON. Nothing is printed.
pub fn call(words: Vec<OsString>, listener: Listener) -> Result<String, Failure> {
    let console = Console::new(Cli::has_flag, Some(listener));
    let report = config::expand(words).and_then(|words| {
        let cli = Cli::try_parse_from(words)?;
        pool(&cli).build().context(NO_THREADS)?.install(|| cli.run(&console))
    });
    let json = report.map_err(|error| Failure::of(&error, &console))?.json;
    Ok(json.unwrap_or_default().to_string())
}

/// Every command with its flags, from which Python's keywords are written.
pub fn commands() -> clap::Command {
    Cli::command()
}

const NO_THREADS: &str = "cannot start the threads; try fewer --threads";

fn pool(cli: &Cli) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or(0, usize::from))
        .stack_size(tectomo_job::STACK_BYTES)
}

fn run(cli: &Cli, console: &Console) -> anyhow::Result<()> {
    // This thread joins the pool, so that short parallel loops need not wake another to start.
    pool(cli).use_current_thread().build_global().context(NO_THREADS)?;
    host::handle_signals();

    let report = cli.run(console)?;
    match report.json {
        Some(json) if cli.json => console.print(&format!("{json:#}\n")),
        _ => console.print(&report.text),
    }
}
