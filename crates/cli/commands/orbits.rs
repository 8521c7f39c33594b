//! `tectomo orbits`.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use tectomo_gnss::System;

use crate::args::{self, TimeArgs};
use crate::console::Console;
use crate::report::Report;

#[derive(clap::Args)]
#[command(mut_arg("at", |at| at.help("These times")), mut_arg("every", |every| every.help("The step of a series [default: 30s]")))]
pub struct Args {
    /// Files and folders of broadcast or SP3 orbits
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Only these systems: G, R, E, C, J [default: all]
    #[arg(long, value_name = "G,R,...", value_delimiter = ',')]
    systems: Vec<System>,
    /// Stop at a damaged file, instead of using its sound part
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn run(args: &Args, as_json: bool, console: &Console) -> Result<Report> {
    let times = tectomo_job::listed_times(&args.time.selection())?;
    let mut settings = args::job(&args.inputs, console, &[]);
    settings.reading.strict = args.strict;
    let (inputs, provenance) = tectomo_job::scan(&settings, &console.events())?;
    let orbits = inputs.orbits()?;
    let satellites: Vec<_> = orbits
        .satellites()
        .filter(|satellite| args.systems.is_empty() || args.systems.contains(&satellite.system()))
        .collect();
    // Nothing is printed unless every time has something.
    times.iter().try_for_each(|&time| orbits.require_any(&satellites, time))?;

    let (mut positions, mut missing) = (Vec::new(), BTreeMap::<String, Vec<String>>::new());
    let mut text = "time,satellite,x,y,z\n".to_owned();
    for &time in &times {
        for &satellite in &satellites {
            match orbits.position(satellite, time) {
                Ok(at) if as_json => positions.push(json!({ "time": time.to_string(), "satellite": satellite.to_string(), "x": at.x, "y": at.y, "z": at.z })),
                Ok(at) => writeln!(text, "{time},{satellite},{:.3},{:.3},{:.3}", at.x, at.y, at.z)?,
                Err(why) => {
                    let names = missing.entry(why.to_string()).or_default();
                    names.extend(Some(satellite.to_string()).filter(|name| !names.contains(name)));
                }
            }
        }
        if !as_json {
            console.print(&std::mem::take(&mut text))?;
        }
    }
    missing.iter().for_each(|(why, names)| {
        console.warn(&format!("no position for {}: {why}", names.join(" ")))
    });
    Ok(Report::new(
        text,
        json!({ "positions": positions, "missing": missing, "skipped": provenance.skipped, "warnings": provenance.warnings }),
    ))
}
