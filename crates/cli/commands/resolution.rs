//! `tectomo resolution`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};
use tectomo_job::Analysed;
use tectomo_tomography::counts;
use tectomo_tomography::simulate::Shape;

use crate::args::{self, OutputArgs, PatternArgs, ProblemArgs, StorageArgs};
use crate::console::Console;
use crate::report::{self, Report, score_row};

#[derive(clap::Args)]
#[command(mut_arg("systems", |systems| systems.help("Use only these systems; two or more are also compared, each alone")))]
pub struct Args {
    /// Observations or ray tables whose rays are used, or orbits [default: as for simulate]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    storage: StorageArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let settings = args::job(&args.inputs, console, &[&args.output, &args.problem, &args.storage]);
    args.problem.inversion.warn_of_idle(settings.inversion.prior, console);
    let pattern = args.pattern.pattern(Shape::Checkerboard, 0.0, settings.inversion.seed, console);
    let Analysed { found: recovery, grid, dropped, provenance, .. } =
        tectomo_job::resolution(&settings, &pattern, &console.events())?;

    let path = &args.output.output;
    let times = [recovery.inversion.time];
    let reports = [recovery.inversion.report.clone()];
    let layers = report::layer_names(&grid)
        .into_iter()
        .zip(&recovery.scores.layers)
        .map(|(name, score)| score_row(name, score));
    let alone = recovery
        .systems
        .iter()
        .map(|alone| score_row(format!("{} alone", alone.system), &alone.scores.overall));
    let rows = layers.rev().chain([score_row("overall", &recovery.scores.overall)]);
    let rows =
        rows.chain(recovery.column.iter().map(|score| score_row("column", score))).chain(alone);
    let text = format!(
        "{}dropped: {}\n\n{}\nwrote {}\n",
        report::epochs_text(&times, &reports),
        counts::describe(&dropped),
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
        "column": recovery.column.as_ref().map(report::score_json),
        "systems": systems.collect::<Value>(),
    });
    Ok(Report::new(text, json)
        .with(report::scores_json(&grid, &recovery.scores))
        .with(report::accounts(&dropped, &provenance)))
}
