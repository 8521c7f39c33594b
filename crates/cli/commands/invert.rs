//! `tectomo invert`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::json;
use tectomo_geometry::Grid;
use tectomo_gnss::Inputs;
use tectomo_store::ResultReader;
use tectomo_tomography::{Inverter, Settings, available_memory};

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
    if cluster.rank > 0 {
        console.keep_to_errors();
    }
    let (grid, settings) = cluster.agree(check(args, &cluster, console))?;
    let scan_part = || match cluster.size {
        1 => Ok(Vec::new()),
        ranks => Inputs::scan_part(&args.inputs, cluster.rank, ranks, &|progress| {
            console.reading(progress)
        }),
    };
    let source = timed(&mut timings.read, || {
        let parts = cluster.gather(cluster.agree(scan_part().map_err(Into::into))?);
        cluster.agree(Source::open(
            &args.inputs,
            Some(&args.output.output),
            &parts,
            &args.reading,
            console,
        ))
    })?;
    let (job, is_finished) = cluster.agree(prepare(args, grid, settings, source, console))?;
    if is_finished {
        console.say(&format!("{} is already complete", job.output.display()));
        // A run may have been stopped between naming the result and clearing up.
        if cluster.rank == 0 {
            job.clear_leftovers(true)?;
        }
    } else if job.times.len() > 1 {
        job.run_series(args.resume, &cluster, &mut timings, console)?;
    } else if cluster.rank == 0 {
        job.clear_leftovers(args.resume)?;
        job.run_single(&mut timings, console)?;
    }
    if cluster.rank == 0 { describe(&job, &timings, console) } else { Ok(Report::default()) }
}

impl Args {
    fn may_be_finished(&self) -> bool {
        self.resume && !self.output.force && self.output.output.is_file()
    }
}

/// All that can be refused before any input is read.
fn check(args: &Args, cluster: &Cluster, console: &Console) -> Result<(Grid, Settings)> {
    let grid = args.grid.load()?;
    let mut settings = args.inversion.settings(&grid, console)?;
    args.reading.settings()?;
    output::check_hdf5(
        &args.output.output,
        args.output.force || args.may_be_finished(),
        &args.inputs,
    )?;
    if cluster.neighbours > 1 {
        settings.max_memory =
            settings.max_memory.or_else(|| Some(available_memory()? / cluster.neighbours as u64));
    }
    Inverter::new(&grid, &settings)?;
    Ok((grid, settings))
}

/// The job, and whether its result is there already.
fn prepare<'a>(
    args: &'a Args,
    grid: Grid,
    settings: Settings,
    source: Source,
    console: &Console,
) -> Result<(Job<'a>, bool)> {
    let (OutputArgs { output, force }, may_be_finished) = (&args.output, args.may_be_finished());
    let times = source.times(&args.time, console)?;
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
            "cannot resume {}, as its settings or inputs differ (`tectomo info` shows them); give --force to replace it",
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
