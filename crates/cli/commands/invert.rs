//! `tectomo invert`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use tectomo_job::{Inverted, Ranks, Settings, Timings};
use tectomo_tomography::counts;

use crate::args::{self, OutputArgs, ProblemArgs, StorageArgs};
use crate::console::Console;
use crate::report::{self, Report};

#[derive(clap::Args)]
pub struct Args {
    /// Files and folders of observations, orbits and ray tables
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// Go on from the finished epochs of a run that was stopped
    #[arg(long)]
    resume: bool,
    /// Also store the mean of the epochs
    #[arg(long)]
    stack: bool,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    storage: StorageArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let mut settings =
        args::job(&args.inputs, console, &[&args.output, &args.problem, &args.storage]);
    settings.resume = args.resume;
    settings.stack = args.stack;
    // A program that runs as ranks has its own plan for them, so each of its calls is a whole job.
    if !console.has_listener() {
        settings.ranks = Ranks::join()?;
    }
    let is_first_rank = settings.ranks.rank() == 0;
    if !is_first_rank {
        console.keep_to_errors();
    }
    args.problem.inversion.warn_of_idle(settings.inversion.prior, console);
    let result = tectomo_job::invert(&settings, &console.events())?;
    if !is_first_rank {
        return Ok(Report::default());
    }
    if result.was_complete {
        console.say(&format!("{} is already complete", args.output.output.display()));
    }
    Ok(describe(args, &settings, &result))
}

fn describe(args: &Args, settings: &Settings, result: &Inverted) -> Report {
    let Timings { read, inversion, write, .. } = result.timings;
    let text = format!(
        "{}{}dropped: {}\n\
         seconds: read {read:.2}, trace {:.2}, solve {:.2}, errors {:.2}, write {write:.2}\n\
         wrote {}: {}\n",
        report::epochs_text(&result.times, &result.reports),
        report::clocks_text(&result.provenance),
        counts::describe(&result.dropped),
        inversion.trace,
        inversion.solve,
        inversion.errors,
        args.output.output.display(),
        report::grid_text(&result.grid),
    );
    let json = json!({
        "output": args.output.output.to_string_lossy(),
        "cells": result.grid.cells(),
        "grid": report::grid_json(&result.grid),
        "method": settings.method().name(),
        "prior": settings.inversion.prior.name(),
        "epochs": report::epochs_json(&result.times, &result.reports),
        "seconds": {
            "read": read,
            "trace": inversion.trace,
            "solve": inversion.solve,
            "errors": inversion.errors,
            "write": write,
        },
    });
    Report::new(text, json)
        .with(report::accounts(&result.dropped, &result.provenance))
        .with(json!({ "fit": report::quality_json(&result.quality) }))
}
