//! `tectomo demo`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Value, json};
use tectomo_geometry::Grid;
use tectomo_gnss::Region;
use tectomo_job::{Method, Settings, output};
use tectomo_store::ResultReader;
use tectomo_tomography::resolution::{Recovery, Score};
use tectomo_tomography::simulate::{self, Pattern, Shape, Sky};
use tectomo_tomography::{ErrorMethod, Prior};

use super::plot::{Format, commit, create_folder, draw};
use super::simulate::USUAL_NOISE;
use crate::args::RECEIVER_NOISE;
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
    let under_sky =
        Method::ALL.iter().map(|method| folder.join(format!("sky-{}.h5", method.name())));
    let under_sky: Vec<PathBuf> = under_sky.collect();
    paths.iter().chain(&under_sky).try_for_each(|path| output::create(path, force).map(drop))?;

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

    let mut methods = Vec::new();
    for (&method, path) in Method::ALL.iter().zip(&under_sky) {
        console.say(&format!(
            "inverting a front under a simulated F region, {} method",
            method.name()
        ));
        methods.push((method.name(), recover_under_sky(method, path, force, console)?));
    }

    console.status("drawing");
    let mut view = tectomo_plot::Settings::default();
    let mut figures = tectomo_plot::figures(&paths[1], &view)?;
    // Under the continuity prior no single cell stands out from its error.
    figures[0] = tectomo_plot::figure(&paths[2], &view, "overview")?;
    view.region = Some(CLOSE_UP);
    let results = [ResultReader::open(&paths[1])?, ResultReader::open(&paths[2])?];
    figures.push(tectomo_plot::side_by_side(
        &[("Continuity prior", &results[0]), ("Layered prior", &results[1])],
        &view,
    )?);
    let [thesis, ours] = [ResultReader::open(&under_sky[0])?, ResultReader::open(&under_sky[1])?];
    let both = [("The thesis's method", &thesis), ("--method sporadic-e", &ours)];
    figures.push(tectomo_plot::side_by_side(&both, &view)?.named("sky"));
    let drawn = commit(draw(&figures, &[Format::Png, Format::Svg], &folder, force)?)?;

    let grid = results[0].grid();
    let stations = simulate::network();
    let mut text = format!(
        "A simulated sporadic-E patch, seen by {} simulated stations with {USUAL_NOISE} TECU of noise.\n",
        stations.len()
    );
    writeln!(text, "Densities are in 10^11 electrons/m^3.\n\n{}", comparison(grid, &recoveries))?;
    let rows = methods.iter().map(|(name, score)| report::score_row(name, score));
    let heading =
        ["column of a front under F-region waves", "correlation", "recovered", "spurious"];
    writeln!(text, "{}", report::table(&heading, rows))?;
    writeln!(
        text,
        "wrote rays.csv, four results and {} figures in {}; see overview.png, sky.png and comparison.png",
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
    let methods: Value =
        methods.iter().map(|(name, score)| (*name, report::score_json(score))).collect();
    Ok(Report::new(text, json).with(json!({ "methods": methods })))
}

/// How well a method finds the column of a thin front over Kanto, under a daytime sky.
fn recover_under_sky(method: Method, path: &Path, force: bool, console: &Console) -> Result<Score> {
    let mut pattern = Pattern::new(Shape::Front);
    pattern.centre = Some(CENTRE);
    pattern.sky = Sky::Day;
    pattern.noise = RECEIVER_NOISE;
    let mut settings = Settings::new(method);
    settings.grid = Some("kanto-e".into());
    settings.reading.region = Some(Region::new(33.6, 38.0, 136.3, 142.3)?);
    settings.inversion.column = Some([90.0, 120.0]);
    settings.output = Some(path.to_owned());
    settings.force = force;
    let recovery = tectomo_job::resolution(&settings, &pattern, &console.events())?;
    Ok(recovery.found.column.unwrap_or_default())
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
