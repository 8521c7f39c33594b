//! `tectomo invert`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::json;
use tectomo_store::{Checkpoint, Leftovers, ResultReader};
use tectomo_tomography::{Inverter, available_memory};

use crate::args::{GridArgs, InversionArgs, OutputArgs, ReadingArgs, StorageArgs, TimeArgs};
use crate::cluster::Cluster;
use crate::console::Console;
use crate::output;
use crate::provenance::{Record, checksum, manifest};
use crate::report::{self, Report};
use crate::series::{Job, Timings, timed};
use crate::source::Source;

/// The root attribute by which `--resume` knows a finished result of the same job.
const JOB_CHECKSUM: &str = "job_checksum";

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
    grid: GridArgs,
    #[command(flatten)]
    time: TimeArgs,
    #[command(flatten)]
    inversion: InversionArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    storage: StorageArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let cluster = Cluster::join()?;
    let mut timings = Timings::default();
    let (job, is_finished) = cluster.agree(prepare(args, &cluster, &mut timings, console))?;
    if is_finished {
        console.say(&format!("{} is already complete", job.output.display()));
        // A run may have been stopped between naming the result and clearing up.
        if cluster.rank == 0 && Checkpoint::join(job.output).folder().exists() {
            Checkpoint::open(job.output, &job.manifest, Leftovers::Resume)?.remove()?;
        }
    } else if job.times.len() > 1 {
        job.run_series(args.resume, &cluster, &mut timings, console)?;
    } else if cluster.rank == 0 {
        job.run_single(&mut timings, console)?;
    }
    if cluster.rank == 0 { describe(&job, &timings, console) } else { Ok(Report::default()) }
}

/// The job, and whether its result is there already.
fn prepare<'a>(
    args: &'a Args,
    cluster: &Cluster,
    timings: &mut Timings,
    console: &Console,
) -> Result<(Job<'a>, bool)> {
    let OutputArgs { output, force } = &args.output;
    let grid = args.grid.load()?;
    let mut settings = args.inversion.settings(&grid)?;
    let may_be_finished = args.resume && output.is_file() && !force;
    output::check_hdf5(output, *force || may_be_finished, &args.inputs)?;
    if cluster.neighbours > 1 {
        settings.max_memory =
            settings.max_memory.or_else(|| Some(available_memory()? / cluster.neighbours as u64));
    }
    Inverter::new(&grid, &settings)?;

    let source = timed(&mut timings.read, || Source::open(&args.inputs, &args.reading, console))?;
    let times = source.times(&args.time.selection())?;
    let (mut provenance, storage) = (source.provenance.clone(), args.storage.storage());
    provenance.set_path("grid", args.grid.grid.as_deref());
    provenance.set_inversion(&settings);
    provenance.set_storage(storage);
    provenance.set_switch("stack", args.stack);
    let manifest = manifest(&provenance, &grid, &times);
    provenance.set(JOB_CHECKSUM, checksum(&manifest));
    if may_be_finished
        && ResultReader::open(output)?.root().attribute(JOB_CHECKSUM)
            != Some(&checksum(&manifest).into())
    {
        bail!(
            "cannot resume {}, as its settings or inputs differ; give --force to replace it",
            output.display()
        );
    }
    Ok((
        Job {
            grid,
            settings,
            source,
            times,
            storage,
            stack: args.stack,
            output,
            force: *force,
            provenance,
            manifest,
        },
        may_be_finished,
    ))
}

/// The report is read from the result, so that it covers the epochs of other ranks and earlier runs.
fn describe(job: &Job<'_>, timings: &Timings, console: &Console) -> Result<Report> {
    let result = ResultReader::open(job.output)?;
    let (dropped, quality) = (result.dropped(), result.quality()?);
    report::unsettled(result.reports()).inspect(|message| console.warn(message));
    let Timings { read, inversion, write } = timings;
    let text = format!(
        "{}dropped: {}\nseconds: read {read:.2}, trace {:.2}, solve {:.2}, errors {:.2}, write {write:.2}\nwrote {}: {}\n",
        report::epochs_text(&job.times, result.reports()),
        report::counts_text(&dropped),
        inversion.trace,
        inversion.solve,
        inversion.errors,
        job.output.display(),
        report::grid_text(&job.grid),
    );
    let json = json!({
        "output": job.output.to_string_lossy(),
        "cells": job.grid.cells(),
        "prior": job.settings.prior.name(),
        "epochs": report::epochs_json(&job.times, result.reports()),
        "seconds": { "read": read, "trace": inversion.trace, "solve": inversion.solve, "errors": inversion.errors, "write": write },
    });
    Ok(Report::new(text, json)
        .with(report::accounts(&dropped, &job.provenance))
        .with(json!({ "fit": report::quality_json(&quality) })))
}
