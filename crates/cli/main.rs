//! The `tectomo` command.

mod args;
mod cluster;
mod commands;
mod config;
mod console;
mod failure;
mod output;
mod pipeline;
mod provenance;
mod rays_out;
mod report;
mod series;
mod sky;
mod source;

use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;

use crate::args::{Cli, Command};
use crate::console::Console;

/// Of a worker thread. The factorisation recurses down a tree, and a waiting thread takes on more.
const STACK_BYTES: usize = 16 << 20;

fn main() -> ExitCode {
    let console = Console::default();
    let outcome = config::expand(std::env::args_os().collect())
        .and_then(|words| run(Cli::parse_from(words), &console));
    console.clear();
    outcome.map_or_else(|error| failure::report(&error, &console), |()| ExitCode::SUCCESS)
}

fn run(cli: Cli, console: &Console) -> anyhow::Result<()> {
    // This thread joins the pool, so that short parallel loops need not wake another to start.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES);
    pool.use_current_thread()
        .build_global()
        .context("cannot start the threads; try fewer --threads")?;
    output::remove_temporaries_on_interrupt();

    let report = match cli.command {
        Command::Demo(args) => commands::demo::run(&args, console),
        Command::Invert(args) => commands::invert::run(&args, console),
        Command::Tec(args) => commands::tec::run(&args, console),
        Command::Orbits(args) => commands::orbits::run(&args, cli.json, console),
        Command::Simulate(args) => commands::simulate::run(&args, console),
        Command::Resolution(args) => commands::resolution::run(&args, console),
        Command::Sweep(args) => commands::sweep::run(&args, console),
        Command::Drift(args) => commands::drift::run(&args, console),
        Command::Bench(args) => commands::bench::run(&args, console),
        Command::Plot(args) => commands::plot::run(&args, console),
        Command::Export(args) => commands::export::run(&args),
        Command::Info(args) => commands::info::run(&args, console),
        Command::Completions(args) => commands::manual::completions(&args),
        Command::Man(args) => commands::manual::man(&args),
    }?;
    match report.json {
        Some(json) if cli.json => console.print(&format!("{json:#}\n")),
        _ => console.print(&report.text),
    }
}
