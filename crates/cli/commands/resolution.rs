//! `tectomo resolution`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};
use tectomo_geometry::Grid;
use tectomo_store::{AtomicFile, Provenance, ResultWriter, Storage};
use tectomo_tomography::Settings;
use tectomo_tomography::resolution::{Recovery, recover};
use tectomo_tomography::simulate::Shape;

use crate::args::{
    GridArgs, InversionArgs, OutputArgs, PatternArgs, ReadingArgs, StorageArgs, TimeArgs,
};
use crate::console::Console;
use crate::output;
use crate::provenance::Record;
use crate::report::{self, Report, score_row};
use crate::sky::Sky;

#[derive(clap::Args)]
#[command(mut_arg("systems", |systems| systems.help("Use only these systems; two or more are also compared, each alone")))]
pub struct Args {
    /// Observations or ray tables whose rays are used, or orbits [default: as for simulate]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    pattern: PatternArgs,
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
    let OutputArgs { output: path, force } = &args.output;
    let grid = args.grid.load()?;
    let settings = args.inversion.settings(&grid, console)?;
    let pattern = args.pattern.pattern(Shape::Checkerboard, 0.0, settings.seed, console);
    output::check_hdf5(path, *force, &args.inputs)?;
    let sky = Sky::open(&args.inputs, Some(path), &args.reading, &args.time, console)?;
    let compared = if args.reading.systems.len() > 1 { &args.reading.systems[..] } else { &[] };
    let recovery =
        recover(&grid, sky.first_epoch(console)?, &pattern, &settings, compared, &|progress| {
            console.status(progress)
        })?;

    let mut provenance = sky.provenance.clone();
    provenance.set_path("grid", args.grid.grid.as_deref());
    provenance.set_pattern(&pattern);
    write(
        output::create(path, *force)?,
        &grid,
        &recovery,
        &settings,
        args.storage.storage(),
        provenance.clone(),
    )?;

    let (times, reports) = ([recovery.inversion.time], [recovery.inversion.report.clone()]);
    report::unsettled(&reports).inspect(|message| console.warn(message));
    let mut dropped = provenance.dropped.clone();
    report::add_counts(&mut dropped, &reports[0].dropped);
    let layers = report::layer_names(&grid)
        .into_iter()
        .zip(&recovery.scores.layers)
        .map(|(name, score)| score_row(name, score));
    let alone = recovery
        .systems
        .iter()
        .map(|alone| score_row(format!("{} alone", alone.system), &alone.scores.overall));
    let rows = layers.rev().chain([score_row("overall", &recovery.scores.overall)]).chain(alone);
    let text = format!(
        "{}dropped: {}\n\n{}\nwrote {}\n",
        report::epochs_text(&times, &reports),
        report::counts_text(&dropped),
        report::table(
            &[
                &format!("simulated {}", pattern.shape.name()),
                "correlation",
                "recovered",
                "spurious"
            ],
            rows
        ),
        path.display()
    );
    let systems = recovery.systems.iter().map(|alone| {
        let mut scores = report::scores_json(&grid, &alone.scores);
        scores["rays_used"] = alone.rays_used.into();
        (alone.system.letter().to_string(), scores)
    });
    let json = json!({
        "output": path.to_string_lossy(),
        "cells": grid.cells(),
        "pattern": pattern.shape.name(),
        "epochs": report::epochs_json(&times, &reports),
        "systems": systems.collect::<Value>(),
    });
    Ok(Report::new(text, json)
        .with(report::scores_json(&grid, &recovery.scores))
        .with(report::accounts(&dropped, &provenance)))
}

pub fn write(
    file: AtomicFile,
    grid: &Grid,
    recovery: &Recovery,
    settings: &Settings,
    storage: Storage,
    mut provenance: Provenance,
) -> Result<()> {
    provenance.set_inversion(settings);
    provenance.set_storage(storage);
    let mut writer =
        ResultWriter::create(file, grid, &[recovery.inversion.time], storage, &provenance)?;
    writer.append(&recovery.inversion)?;
    writer.write_constraints(
        &settings.constraints(grid, &recovery.inversion.report.hyperparameters.strengths)?,
    )?;
    writer.write_recovery(recovery)?;
    Ok(writer.finish()?)
}
