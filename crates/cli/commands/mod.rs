//! The command line, and one module for each command: its own flags, and what it does with them.

mod bench;
mod demo;
mod drift;
mod export;
mod info;
mod invert;
mod manual;
mod orbits;
mod plot;
mod resolution;
mod simulate;
mod sweep;
mod tec;

use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};

use crate::console::Console;
use crate::report::Report;
use crate::short_help;

/// 3D ionospheric tomography from GNSS observations, with exact formal errors.
#[derive(Parser)]
#[command(name = "tectomo", version, max_term_width = 100, after_help = "Example:\n  tectomo demo")]
#[command(mut_subcommands(short_help::arrange))]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the report as one JSON object
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "General")]
    pub threads: Option<u16>,
    /// A TOML file of flags, such as `grid = "japan"`; a flag given beside it wins
    #[arg(long, global = true, value_name = "FILE.toml", help_heading = "General")]
    config: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate an event over Japan, invert it, and compare with the truth
    #[command(after_help = "Example:\n  tectomo demo -o demo")]
    Demo(demo::Args),
    /// Turn observations into densities and formal errors
    #[command(
        after_help = "Example:\n  tectomo invert geonet/2015-365 --grid japan --at 2015-12-31T03:30:00Z -o osaka.h5"
    )]
    Invert(invert::Args),
    /// Turn RINEX observations into a ray table
    #[command(
        after_help = "Example:\n  tectomo tec geonet/2015-365 --from 2015-12-31T03:00Z --to 2015-12-31T04:00Z -o rays.csv"
    )]
    Tec(tec::Args),
    /// Print satellite positions as CSV, in Earth-fixed metres
    #[command(after_help = "Example:\n  tectomo orbits brdc1820.10n --at 2010-07-01T05:00:00Z")]
    Orbits(orbits::Args),
    /// Write a ray table through a known pattern
    #[command(
        after_help = "Example:\n  tectomo simulate --grid kanto --pattern front --at 2024-06-01T03:00Z,2024-06-01T03:15Z -o rays.csv"
    )]
    Simulate(simulate::Args),
    /// Test how well your rays recover a known pattern
    #[command(
        after_help = "Example:\n  tectomo resolution rays.csv --grid kanto --pattern checkerboard -o checkerboard.h5"
    )]
    Resolution(resolution::Args),
    /// Choose the continuity tolerance
    #[command(
        after_help = "Example:\n  tectomo sweep rays.csv --grid kanto --tolerances 0.01,0.03,0.1,0.3,1 -o sweep.h5"
    )]
    Sweep(sweep::Args),
    /// Measure a patch's height and velocity between the epochs of a result
    #[command(after_help = "Example:\n  tectomo drift result.h5 -o drift.h5")]
    Drift(drift::Args),
    /// Compare the solvers on your problem
    #[command(
        after_help = "Examples:\n  tectomo bench rays.csv --grid kanto -o bench.h5\n  tectomo bench --matrix A.mtx --constraints R.mtx --rhs y.mtx"
    )]
    Bench(bench::Args),
    /// Draw what a file holds, as PNG and SVG
    #[command(
        after_help = "Example:\n  tectomo plot result.h5 --heights 105,195 --lat 35.6 --lon 139.5 -o figures"
    )]
    Plot(plot::Args),
    /// Write a result as CSV, a netCDF cube, a VTK grid or Matrix Market files
    #[command(after_help = "Example:\n  tectomo export result.h5 -o result.vts")]
    Export(export::Args),
    /// Say what files are and hold
    #[command(after_help = "Example:\n  tectomo info result.h5 03383650.15o")]
    Info(info::Args),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  tectomo completions bash > ~/.local/share/bash-completion/completions/tectomo"
    )]
    Completions(manual::CompletionArgs),
    /// Print the man page, or write one for each command
    #[command(after_help = "Example:\n  tectomo man -o ~/.local/share/man/man1")]
    Man(manual::ManArgs),
}

impl Cli {
    pub fn run(&self, console: &Console) -> anyhow::Result<Report> {
        match &self.command {
            Command::Demo(args) => demo::run(args, console),
            Command::Invert(args) => invert::run(args, console),
            Command::Tec(args) => tec::run(args, console),
            Command::Orbits(args) => orbits::run(args, self.json, console),
            Command::Simulate(args) => simulate::run(args, console),
            Command::Resolution(args) => resolution::run(args, console),
            Command::Sweep(args) => sweep::run(args, console),
            Command::Drift(args) => drift::run(args, console),
            Command::Bench(args) => bench::run(args, console),
            Command::Plot(args) => plot::run(args, console),
            Command::Export(args) => export::run(args, console),
            Command::Info(args) => info::run(args, self.json, console),
            Command::Completions(args) => manual::completions(args, Self::command()),
            Command::Man(args) => manual::man(args, Self::command()),
        }
    }

    /// Whether any command has a flag of this name.
    pub fn has_flag(name: &str) -> bool {
        let root = Self::command();
        let mut flags = root.get_subcommands().flat_map(clap::Command::get_arguments);
        flags.any(|flag| flag.get_long() == Some(name))
    }
}
