//! `tectomo drift`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use tectomo_tomography::drift::Measured;

use crate::args::{self, OptionalOutputArgs, TimeArgs};
use crate::console::Console;
use crate::report::Report;

#[derive(clap::Args)]
#[command(mut_arg("at", |at| at.help("The epochs nearest to these times [default: those of the first 30 minutes]")))]
#[command(mut_arg("output", |output| output.value_name("DRIFT.h5").help("Also store the drift, with the maps that it came from")))]
pub struct Args {
    /// A result of two or more epochs
    #[arg(value_name = "RESULT.h5")]
    result: PathBuf,
    #[command(flatten)]
    output: OptionalOutputArgs,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let settings = args::job(&[], console, &[&args.output, &args.time]);
    console.status("following the patch");
    let drift = tectomo_job::drift(&args.result, &settings, &console.events())?;

    let times: Vec<String> = drift.times.iter().map(ToString::to_string).collect();
    let mut text = format!("{}\nepochs: {}\n", drift.statement(), times.join(", "));
    for (name, measured, unit) in
        [("east", drift.east, "m/s"), ("north", drift.north, "m/s"), ("height", drift.height, "km")]
    {
        if let Some(Measured { value, error, .. }) = measured {
            writeln!(text, "{name}: {value:.1} ± {error:.1} {unit}")?;
        }
    }
    if let Some(position) = drift.position {
        writeln!(
            text,
            "densest at first: latitude {:.2}, longitude {:.2}",
            position.lat, position.lon
        )?;
    }
    let json = json!({
        "finding": drift.finding.name(),
        "statement": drift.statement(),
        "east_m_s": drift.east.map(|east| east.value),
        "north_m_s": drift.north.map(|north| north.value),
        "height_km": drift.height.map(|height| height.value),
        "east_error_m_s": drift.east.map(|east| east.error),
        "north_error_m_s": drift.north.map(|north| north.error),
        "height_error_km": drift.height.map(|height| height.error),
        "lat": drift.position.map(|position| position.lat),
        "lon": drift.position.map(|position| position.lon),
        "strike": drift.strike,
        "from_rays": drift.from_rays,
        "times": times,
    });
    Ok(Report::new(text, json))
}
