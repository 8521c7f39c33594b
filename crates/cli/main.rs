//! The `tectomo` command: flags in, progress and reports out. The work is the libraries'.

mod args;
mod commands;
mod config;
mod console;
mod failure;
mod flag_names;
mod report;

use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;

use crate::commands::Cli;
use crate::console::Console;

/// As a shell reports a process that SIGINT has ended.
const INTERRUPTED: i32 = 130;

fn main() -> ExitCode {
    let console = Console::new(Cli::has_flag);
    let outcome = config::expand(std::env::args_os().collect())
        .and_then(|words| run(&Cli::parse_from(words), &console));
    console.clear();
    outcome.map_or_else(|error| failure::report(&error, &console), |()| ExitCode::SUCCESS)
}

fn run(cli: &Cli, console: &Console) -> anyhow::Result<()> {
    // This thread joins the pool, so that short parallel loops need not wake another to start.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or(0, usize::from))
        .stack_size(tectomo_job::STACK_BYTES);
    pool.use_current_thread()
        .build_global()
        .context("cannot start the threads; try fewer --threads")?;
    // Without the handler a temporary file is left behind, and no more.
    let _ = ctrlc::set_handler(|| tectomo_job::output::abandon_all(exit_interrupted));

    let report = cli.run(console)?;
    match report.json {
        Some(json) if cli.json => console.print(&format!("{json:#}\n")),
        _ => console.print(&report.text),
    }
}

fn exit_interrupted() {
    Console::new(Cli::has_flag)
        .say("\ninterrupted; `invert --resume` goes on from any epochs that were finished");
    std::process::exit(INTERRUPTED);
}
