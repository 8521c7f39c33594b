//! `tectomo sweep`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};
use tectomo_tomography::simulate::Shape;
use tectomo_tomography::sweep::{SweepPoint, sweep};

use crate::args::values::finite;
use crate::args::{GridArgs, InversionArgs, OutputArgs, PatternArgs, ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::failure::wrong_call;
use crate::output;
use crate::provenance::Record;
use crate::report::{self, Report};
use crate::sky::Sky;

#[derive(clap::Args)]
pub struct Args {
    /// Files and folders of observations, orbits and ray tables
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// The continuity tolerances to try
    #[arg(long, value_name = "DENSITY,...", value_delimiter = ',', value_parser = finite, default_value = "0.005,0.01,0.02,0.05,0.1,0.2,0.5,1")]
    tolerances: Vec<f64>,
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
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let OutputArgs { output: path, force } = &args.output;
    let grid = args.grid.load()?;
    let settings = args.inversion.settings(&grid, console)?;
    let pattern = args.pattern.pattern(Shape::Patch, 0.0, settings.seed, console);
    if settings.vertical_continuity.is_none() {
        console.warn_idle(&args.inversion.given_weights()[..1], "in a sweep; give --tolerances");
    }
    output::check_hdf5(path, *force, &args.inputs)?;
    let sky = Sky::open(&args.inputs, Some(path), &args.reading, &args.time, console)?;
    if !sky.is_observed() {
        return Err(wrong_call(
            "a sweep needs observations or a ray table, and the inputs hold only orbits",
        ));
    }
    let sweep = sweep(
        &grid,
        sky.first_epoch(console)?,
        &args.tolerances,
        &pattern,
        &settings,
        &|progress| console.status(progress),
    )?;

    let mut provenance = sky.provenance.clone();
    provenance.set_path("grid", args.grid.grid.as_deref());
    provenance.set("earth", grid.earth().name());
    provenance.set_inversion(&settings);
    provenance.set("tolerances", args.tolerances.clone());
    provenance.set_pattern(&pattern);
    provenance.set("comment", "shortfall and false_anomaly come from a simulated pattern, the rest from the rays' own anomalies.");
    tectomo_store::write_sweep(output::create(path, *force)?, &sweep, &provenance)?;

    let recommended = sweep.recommended();
    let ends = [sweep.points.first(), sweep.points.last()];
    if sweep.points.len() > 1 && ends.into_iter().flatten().any(|end| end.continuity == recommended)
    {
        console
            .warn("ABIC is least at an end of the list, so a better tolerance may lie beyond it");
    }
    let row = |point: &SweepPoint| {
        let values = [
            (point.shortfall, 3),
            (point.false_anomaly, 3),
            (point.residual_norm, 2),
            (point.roughness_norm, 3),
            (point.effective_parameters, 1),
            (point.gcv, 4),
            (point.abic, 1),
        ];
        [point.continuity.to_string()]
            .into_iter()
            .chain(values.map(|(value, places)| report::decimals(Some(value), places)))
            .collect()
    };
    let heading = [
        "continuity",
        "shortfall",
        "false anomaly",
        "residual norm",
        "roughness",
        "parameters",
        "GCV",
        "ABIC",
    ];
    let text = format!(
        "{}recommended: --continuity {recommended} (least ABIC); GCV prefers {}, and the L-curve's corner is at {}\nwrote {}: {} rays, {} traces\n",
        report::table(&heading, sweep.points.iter().map(row)),
        sweep.best_by_gcv(),
        sweep.corner().map_or("none of them".to_owned(), |corner| corner.to_string()),
        path.display(),
        sweep.rays_used,
        if sweep.exact { "exact" } else { "sampled" },
    );
    let point = |point: &SweepPoint| {
        json!({
            "continuity": point.continuity,
            "shortfall": point.shortfall,
            "false_anomaly": point.false_anomaly,
            "residual_norm": point.residual_norm,
            "roughness_norm": point.roughness_norm,
            "effective_parameters": point.effective_parameters,
            "gcv": point.gcv,
            "abic": point.abic,
        })
    };
    let json = json!({
        "output": path.to_string_lossy(),
        "time": sweep.time.to_string(),
        "rays_used": sweep.rays_used,
        "exact": sweep.exact,
        "recommended": recommended,
        "best_by_gcv": sweep.best_by_gcv(),
        "l_curve_corner": sweep.corner(),
        "points": sweep.points.iter().map(point).collect::<Value>(),
    });
    report::add_counts(&mut provenance.dropped, &sweep.dropped);
    let text = format!("dropped: {}\n{text}", report::counts_text(&provenance.dropped));
    Ok(Report::new(text, json).with(report::accounts(&provenance.dropped, &provenance)))
}
