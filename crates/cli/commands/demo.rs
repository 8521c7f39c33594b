//! `tectomo demo`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};
use tectomo_geometry::Grid;
use tectomo_job::{Settings, output};
use tectomo_store::ResultReader;
use tectomo_tomography::resolution::Recovery;
use tectomo_tomography::simulate::{self, Pattern, Shape};
use tectomo_tomography::{ErrorMethod, Prior};

use super::plot::{Format, commit, create_folder, draw};
use super::simulate::USUAL_NOISE;
use crate::console::Console;
use crate::report::{self, Report, decimals};

/// The patch's density, and its centre over Kanto.
const AMPLITUDE: f64 = 3.0;
const CENTRE: [f64; 2] = [36.0, 139.3];

/// West, east, south and north of the figure that compares the priors.
const CLOSE_UP: [f64; 4] = [137.0, 142.0, 34.4, 37.12];

const USUAL_FOLDER: &str = "tectomo-demo";

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the rays, results and figures [default: tectomo-demo, which is replaced]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace what is there
    #[arg(long)]
    force: bool,
    /// All of Japan, or only the region around the patch
    #[arg(long, default_value = "japan", value_parser = ["japan", "kanto"])]
    grid: String,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let folder = args.output.clone().unwrap_or_else(|| USUAL_FOLDER.into());
    let force = args.force || args.output.is_none();
    create_folder(&folder)?;
    let paths = ["rays.csv", "continuity.h5", "layered.h5"].map(|name| folder.join(name));
    paths.iter().try_for_each(|path| output::create(path, force).map(drop))?;

    let mut pattern = Pattern::new(Shape::Patch);
    pattern.amplitude = AMPLITUDE;
    pattern.centre = Some(CENTRE);
    pattern.noise = USUAL_NOISE;
    let mut settings = Settings::default();
    settings.grid = Some(args.grid.as_str().into());
    settings.force = force;
    settings.inversion.errors = ErrorMethod::Exact;
    settings.output = Some(paths[0].clone());
    let table = tectomo_job::simulate(&settings, &pattern, &console.events())?;

    let mut recoveries = Vec::new();
    for (prior, path) in [Prior::Continuity, Prior::Layered].into_iter().zip(&paths[1..]) {
        console.say(&format!("inverting {} simulated rays, {} prior", table.rows, prior.name()));
        settings.inversion.prior = prior;
        settings.output = Some(path.clone());
        let recovery = tectomo_job::resolution(&settings, &pattern, &console.events())?;
        recoveries.push((prior, recovery.found));
    }

    console.status("drawing");
    let mut view = tectomo_plot::Settings::default();
    let mut figures = tectomo_plot::figures(&paths[1], &view)?;
    view.region = Some(CLOSE_UP);
    let results = [ResultReader::open(&paths[1])?, ResultReader::open(&paths[2])?];
    figures.push(tectomo_plot::side_by_side(
        &[("Continuity prior", &results[0]), ("Layered prior", &results[1])],
        &view,
    )?);
    let drawn = commit(draw(&figures, &[Format::Png, Format::Svg], &folder, force)?)?;

    let grid = results[0].grid();
    let stations = simulate::network();
    let mut text = format!(
        "A simulated sporadic-E patch, seen by {} simulated stations with {USUAL_NOISE} TECU of noise.\n",
        stations.len()
    );
    writeln!(text, "Densities are in 10^11 electrons/m^3.\n\n{}", comparison(grid, &recoveries))?;
    writeln!(
        text,
        "wrote rays.csv, continuity.h5, layered.h5 and {} figures in {}; see comparison.png",
        figures.len(),
        folder.display()
    )?;
    let priors = recoveries.iter().map(|(prior, recovery)| {
        let mut scores = report::scores_json(grid, &recovery.scores);
        scores["epochs"] =
            report::epochs_json(&table.times, std::slice::from_ref(&recovery.inversion.report));
        (prior.name(), scores)
    });
    let json = json!({ "output": folder.to_string_lossy(), "cells": grid.cells(), "stations": stations.len(), "priors": priors.collect::<Value>(), "figures": drawn });
    Ok(Report::new(text, json))
}

/// What each prior found, beside the truth.
fn comparison(grid: &Grid, recoveries: &[(Prior, Recovery)]) -> String {
    let [_, rows, columns] = grid.shape();
    let truth = &recoveries[0].1.truth;
    let densest =
        |map: &[f64]| (0..map.len()).max_by(|&a, &b| map[a].total_cmp(&map[b])).unwrap_or(0);
    let layer_of = |cell: usize| report::layer_names(grid).swap_remove(cell / (rows * columns));
    let in_patch = |map: &[f64]| {
        map.iter().zip(truth).map(|(value, truth)| value * truth).sum::<f64>()
            / truth.iter().sum::<f64>()
    };
    // The mean position of the cells that are over half as dense as the densest.
    let centre = |map: &[f64]| {
        let half = 0.5 * map[densest(map)];
        let dense: Vec<usize> = (0..map.len()).filter(|&cell| map[cell] > half).collect();
        let (lats, lons) = (grid.lat().centres(), grid.lon().centres());
        let mean = |of: &dyn Fn(usize) -> f64| {
            dense.iter().map(|&cell| of(cell)).sum::<f64>() / dense.len() as f64
        };
        format!(
            "{:.2}N {:.2}E",
            mean(&|cell| lats[cell / columns % rows]),
            mean(&|cell| lons[cell % columns])
        )
    };
    let row = |name: &str, true_value: String, found: &dyn Fn(&Recovery) -> String| {
        [name.to_owned(), true_value]
            .into_iter()
            .chain(recoveries.iter().map(|(_, recovery)| found(recovery)))
            .collect()
    };
    let rows = [
        row("densest layer", layer_of(densest(truth)), &|found| {
            layer_of(densest(&found.inversion.anomaly))
        }),
        row("centre", centre(truth), &|found| centre(&found.inversion.anomaly)),
        row("density in the patch", format!("{:.2}", in_patch(truth)), &|found| {
            format!("{:.2}", in_patch(&found.inversion.anomaly))
        }),
        row("formal error there", String::new(), &|found| {
            decimals(found.inversion.formal_error.as_deref().map(in_patch), 2)
        }),
        row("correlation with the truth", String::new(), &|found| {
            decimals(found.scores.overall.correlation, 2)
        }),
        row("residuals (TECU)", format!("{USUAL_NOISE:.3}"), &|found| {
            format!("{:.3}", found.inversion.report.rms_after)
        }),
        row("seconds, with exact errors", String::new(), &|found| {
            let seconds = found.inversion.report.seconds;
            format!("{:.1}", seconds.trace + seconds.solve + seconds.errors)
        }),
    ];
    report::table(&["", "truth", "continuity", "layered"], rows)
}
