//! `tectomo tec`.

use std::path::PathBuf;

use anyhow::Result;

use crate::args::{OutputArgs, ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::report::Report;
use crate::source::Source;
use crate::{output, rays_out};

#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.help("The table: .csv, .csv.gz or .h5")))]
pub struct Args {
    /// Files and folders of observations, orbits and ray tables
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
    output::check_table(&args.output.output, args.output.force, &args.inputs)?;
    let source =
        Source::open(&args.inputs, Some(&args.output.output), &[], &args.reading, console)?;
    let times = source.times(&args.time, console)?;
    let progress = |progress| console.reading(progress);
    if args.no_orbits {
        console.warn_idle(&args.reading.given_curves(), "with --no-orbits");
        console.warn_idle(
            &[("elevation-mask", args.reading.elevation_mask.is_some())],
            "with --no-orbits",
        );
        let epochs = source.inputs.slant_tec(&times, &progress)?.map(|epoch| Ok(epoch?));
        rays_out::write(epochs, times.len(), &args.output, &source.provenance, console)
    } else {
        rays_out::write(
            source.epochs(&times, &progress, console)?,
            times.len(),
            &args.output,
            &source.provenance,
            console,
        )
    }
}
