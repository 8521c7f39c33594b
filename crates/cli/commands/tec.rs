//! `tectomo tec`.

use std::path::PathBuf;

use anyhow::Result;

use crate::args::{self, OutputArgs, ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::report::{self, Report};

#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.help("The table: .csv, .csv.gz or .h5")))]
pub struct Args {
    /// Files, folders and archives of observations, orbits, and tables of slant TEC or rays
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// Write slant TEC alone, neither masked nor fitted
    #[arg(long)]
    no_orbits: bool,
    #[command(flatten)]
    time: TimeArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let settings = args::job(&args.inputs, console, &[&args.output, &args.time, &args.reading]);
    let path = &args.output.output;
    Ok(if args.no_orbits {
        report::of_table(path, &tectomo_job::slant_tec(&settings, &console.events())?)
    } else {
        report::of_table(path, &tectomo_job::tec(&settings, &console.events())?)
    })
}
