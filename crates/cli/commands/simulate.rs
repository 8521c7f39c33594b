//! `tectomo simulate`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use tectomo_geometry::Sight;
use tectomo_tomography::simulate::{Shape, Simulator};

use crate::args::{GridArgs, OutputArgs, PatternArgs, ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::provenance::Record;
use crate::report::Report;
use crate::sky::Sky;
use crate::{output, rays_out};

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
    let grid = args.grid.load()?;
    let pattern = args.pattern.pattern(Shape::Patch, USUAL_NOISE, args.seed, console);
    output::check_table(&args.output.output, args.output.force, &args.inputs)?;
    let sky =
        Sky::open(&args.inputs, Some(&args.output.output), &args.reading, &args.time, console)?;
    let simulator = Simulator::new(&grid, &pattern, sky.times[0])?;
    let mut provenance = sky.provenance.clone();
    provenance.set_path("grid", args.grid.grid.as_deref());
    provenance.set_pattern(&pattern);

    let progress = |progress| console.reading(progress);
    let mut crosses_grid = false;
    let epochs = sky.epochs(&sky.times, &progress, console)?.map(|epoch| {
        let mut epoch = epoch?;
        let sights = || epoch.rays.iter().map(|ray| Sight::new(ray.receiver, ray.transmitter)).collect::<Vec<_>>();
        crosses_grid = crosses_grid || grid.trace(&sights()).nnz() > 0;
        if !crosses_grid && sky.times.last() == Some(&epoch.time) {
            bail!("no ray crosses the grid; the built-in stations are in Japan, and --stations gives others");
        }
        simulator.observe(&mut epoch);
        Ok(epoch)
    });
    rays_out::write(epochs, sky.times.len(), &args.output, &provenance, console)
}
