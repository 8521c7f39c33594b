//! `tectomo simulate`.

use std::path::PathBuf;

use anyhow::Result;
use tectomo_tomography::simulate::Shape;

use crate::args::{self, GridArgs, OutputArgs, PatternArgs, ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::report::{self, Report};

/// In TECU.
pub const USUAL_NOISE: f64 = 0.2;

#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.help("The table: .csv, .csv.gz or .h5")))]
pub struct Args {
    /// Observations or ray tables whose rays are used, or orbits [default: a simulated GPS
    /// constellation, over --stations or 1,300 simulated ones]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// Seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    time: TimeArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let settings =
        args::job(&args.inputs, console, &[&args.output, &args.grid, &args.time, &args.reading]);
    let pattern = args.pattern.pattern(Shape::Patch, USUAL_NOISE, args.seed, console);
    let table = tectomo_job::simulate(&settings, &pattern, &console.events())?;
    Ok(report::of_table(&args.output.output, &table))
}
