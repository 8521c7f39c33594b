//! `tectomo bench`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::{Value, json};
use tectomo_store::Provenance;
use tectomo_tomography::Settings;
use tectomo_tomography::bench::{LeastSquares, Trial, compare};

use crate::args::{GridArgs, InversionArgs, ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::failure::wrong_call;
use crate::output;
use crate::provenance::Record;
use crate::report::{self, Report, decimals};
use crate::sky::Sky;

#[derive(clap::Args)]
pub struct Args {
    /// Files and folders of observations, orbits and ray tables
    #[arg(value_name = "INPUT", required_unless_present = "matrix")]
    inputs: Vec<PathBuf>,
    /// Instead, the weighted data matrix A of min |Ax - y|² + |Rx|², in Matrix Market form
    #[arg(long, value_name = "A.mtx", requires = "rhs", conflicts_with_all = ["inputs", "grid"])]
    matrix: Option<PathBuf>,
    /// Its weighted constraints R [default: none]
    #[arg(long, value_name = "R.mtx", requires = "matrix")]
    constraints: Option<PathBuf>,
    /// Its weighted right-hand side y
    #[arg(long, value_name = "Y.mtx", requires = "matrix")]
    rhs: Option<PathBuf>,
    /// Run only the solvers whose names contain one of these, such as nd,multigrid
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    /// Also store the table, with the convergence histories
    #[arg(short, long, value_name = "BENCH.h5")]
    output: Option<PathBuf>,
    /// Replace what is there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    time: TimeArgs,
    #[command(flatten)]
    inversion: InversionArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let read: Vec<&PathBuf> =
        args.inputs.iter().chain(&args.matrix).chain(&args.constraints).chain(&args.rhs).collect();
    args.output.as_ref().map_or(Ok(()), |path| output::check_hdf5(path, args.force, &read))?;
    console.warn_idle(
        &args.inversion.given_methods(),
        "in a comparison; --only chooses among the solvers",
    );
    let (system, settings, mut provenance) = load(args, console)?;
    report::add_counts(&mut provenance.dropped, system.dropped());
    let trials = compare(&system, &settings, &args.only, &|progress| console.status(progress))?;
    let mut failures = String::new();
    for trial in &trials {
        trial.failure.as_ref().map_or(Ok(()), |why| writeln!(failures, "{}: {why}", trial.name))?;
    }
    let Some(fastest) = trials
        .iter()
        .filter(|trial| trial.failure.is_none())
        .min_by(|a, b| a.seconds().total_cmp(&b.seconds()))
    else {
        bail!("no solver met the tolerance:\n{}", failures.trim_end());
    };
    provenance.set_inversion(&settings);
    if let Some(path) = &args.output {
        tectomo_store::write_bench(output::create(path, args.force)?, &trials, &provenance)?;
    }

    let (rows, columns) = system.shape();
    let heading = [
        "solver",
        "setup s",
        "factor s",
        "solve s",
        "total s",
        "peak MiB",
        "fill",
        "Gflop",
        "iterations",
        "residual",
        "distance",
    ];
    let table = report::table(&heading, trials.iter().map(row));
    let text = format!(
        "{rows} observations, {columns} unknowns; dropped: {}\n{table}{failures}fastest: {}\n",
        report::counts_text(&provenance.dropped),
        fastest.name
    );
    let json = json!({ "observations": rows, "unknowns": columns, "fastest": fastest.name, "solvers": trials.iter().map(object).collect::<Value>() });
    Ok(Report::new(text, json).with(report::accounts(&provenance.dropped, &provenance)))
}

fn load(args: &Args, console: &Console) -> Result<(LeastSquares, Settings, Provenance)> {
    if let (Some(matrix), Some(rhs)) = (&args.matrix, &args.rhs) {
        console.warn_idle(&args.inversion.given_weights(), "on matrices that are already weighted");
        let mut provenance = Provenance::default();
        for (name, path) in
            [("matrix", &args.matrix), ("constraints", &args.constraints), ("rhs", &args.rhs)]
        {
            provenance.set_path(name, path.as_deref());
        }
        return Ok((
            LeastSquares::from_matrix_market(matrix, args.constraints.as_deref(), rhs)?,
            args.inversion.unchecked(),
            provenance,
        ));
    }
    let grid = args.grid.load()?;
    let settings = args.inversion.settings(&grid, console)?;
    let sky = Sky::open(&args.inputs, args.output.as_deref(), &args.reading, &args.time, console)?;
    if !sky.is_observed() {
        return Err(wrong_call(
            "the solvers need observations or a ray table, and the inputs hold only orbits",
        ));
    }
    let system =
        LeastSquares::from_epoch(&grid, sky.first_epoch(console)?, &settings, &|progress| {
            console.status(progress)
        })?;
    let mut provenance = sky.provenance;
    provenance.set_path("grid", args.grid.grid.as_deref());
    Ok((system, settings, provenance))
}

fn row(trial: &Trial) -> Vec<String> {
    let seconds = |seconds: f64| decimals((seconds > 0.0).then_some(seconds), 3);
    let small = |value: Option<f64>| value.map_or("-".to_owned(), |value| format!("{value:.1e}"));
    vec![
        trial.name.clone(),
        seconds(trial.setup_seconds),
        seconds(trial.factor_seconds),
        seconds(trial.solve_seconds),
        decimals(trial.failure.is_none().then(|| trial.seconds()), 3),
        decimals(trial.peak_bytes.map(|bytes| bytes as f64 / f64::from(1 << 20)), 0),
        decimals(trial.fill.map(|fill| fill as f64), 0),
        decimals(trial.flops.map(|flops| flops / 1e9), 1),
        decimals(trial.iterations.map(|count| count as f64), 0),
        small(trial.relative_residual),
        small(trial.distance),
    ]
}

fn object(trial: &Trial) -> Value {
    json!({
        "name": trial.name,
        "status": trial.failure.as_deref().unwrap_or("ok"),
        "seconds": { "setup": trial.setup_seconds, "factor": trial.factor_seconds, "solve": trial.solve_seconds, "total": trial.seconds() },
        "peak_bytes": trial.peak_bytes,
        "fill": trial.fill,
        "flops": trial.flops,
        "iterations": trial.iterations,
        "relative_residual": trial.relative_residual,
        "distance": trial.distance,
        "history": trial.history,
    })
}
