//! `tectomo sweep`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Value, json};
use tectomo_job::Analysed;
use tectomo_tomography::counts;
use tectomo_tomography::simulate::Shape;
use tectomo_tomography::sweep::SweepPoint;

use crate::args::values::finite;
use crate::args::{self, OutputArgs, PatternArgs, ProblemArgs};
use crate::console::Console;
use crate::report::{self, Report};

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
    problem: ProblemArgs,
    #[command(flatten)]
    pattern: PatternArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let settings = args::job(&args.inputs, console, &[&args.output, &args.problem]);
    args.problem.inversion.warn_of_idle(settings.inversion.prior, console);
    let pattern = args.pattern.pattern(Shape::Patch, 0.0, settings.inversion.seed, console);
    if settings.inversion.vertical_continuity.is_none() {
        console.warn_idle(
            &args.problem.inversion.given_weights()[..1],
            "in a sweep; give --tolerances",
        );
    }
    let Analysed { found: sweep, dropped, provenance, .. } =
        tectomo_job::sweep(&settings, &args.tolerances, &pattern, &console.events())?;

    let path = &args.output.output;
    let recommended = sweep.recommended();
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
    let text = format!("dropped: {}\n{text}", counts::describe(&dropped));
    Ok(Report::new(text, json).with(report::accounts(&dropped, &provenance)))
}
