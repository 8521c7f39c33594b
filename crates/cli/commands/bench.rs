//! `tectomo bench`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use tectomo_job::{Comparison, Matrices};
use tectomo_tomography::bench::Trial;
use tectomo_tomography::counts;

use crate::args::{self, OptionalOutputArgs, ProblemArgs};
use crate::console::Console;
use crate::report::{self, Report, decimals};

#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.value_name("BENCH.h5").help("Also store the table, with the convergence histories")))]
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
    /// The box in which its unknowns lie, for multigrid and the ordering by planes
    #[arg(long, value_name = "LAYERS,ROWS,COLUMNS", requires = "matrix", value_parser = args::several::<usize, 3>)]
    shape: Option<[usize; 3]>,
    /// Run only the solvers whose names contain one of these, such as nd,multigrid
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    #[command(flatten)]
    output: OptionalOutputArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let settings = args::job(&args.inputs, console, &[&args.output, &args.problem]);
    console.warn_idle(
        &args.problem.inversion.given_methods(),
        "in a comparison; --only chooses among the solvers",
    );
    let matrices = args.matrices();
    if matrices.is_some() {
        console.warn_idle(
            &args.problem.inversion.given_weights(),
            "on matrices that are already weighted",
        );
    } else {
        args.problem.inversion.warn_of_idle(settings.inversion.prior, console);
    }
    let Comparison { shape: (rows, columns), trials, provenance, .. } =
        tectomo_job::compare_solvers(&settings, matrices.as_ref(), &args.only, &console.events())?;

    let mut failures = String::new();
    for trial in &trials {
        trial.failure.as_ref().map_or(Ok(()), |why| writeln!(failures, "{}: {why}", trial.name))?;
    }
    let succeeded = trials.iter().filter(|trial| trial.failure.is_none());
    let fastest = succeeded
        .min_by(|a, b| a.seconds().total_cmp(&b.seconds()))
        .context("no solver met the tolerance")?;
    let heading = [
        "solver",
        "setup s",
        "factor s",
        "solve s",
        "total s",
        "spread",
        "runs",
        "errors s",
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
        counts::describe(&provenance.dropped),
        fastest.name
    );
    let json = json!({ "observations": rows, "unknowns": columns, "fastest": fastest.name, "solvers": trials.iter().map(object).collect::<Value>() });
    Ok(Report::new(text, json).with(report::accounts(&provenance.dropped, &provenance)))
}

impl Args {
    fn matrices(&self) -> Option<Matrices> {
        let mut matrices = Matrices::default();
        matrices.data = self.matrix.clone()?;
        matrices.constraints.clone_from(&self.constraints);
        matrices.right_hand_side = self.rhs.clone()?;
        matrices.shape = self.shape;
        Some(matrices)
    }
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
        if trial.runs > 1 {
            format!("{:.3}-{:.3}", trial.spread[0], trial.spread[1])
        } else {
            "-".to_owned()
        },
        trial.runs.to_string(),
        trial
            .errors
            .map_or("-".to_owned(), |(kind, seconds)| format!("{seconds:.3} {}", kind.name())),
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
        "runs": trial.runs,
        "spread": trial.spread,
        "errors": trial.errors.map(|(kind, seconds)| json!({ "kind": kind.name(), "seconds": seconds })),
        "peak_bytes": trial.peak_bytes,
        "fill": trial.fill,
        "flops": trial.flops,
        "iterations": trial.iterations,
        "relative_residual": trial.relative_residual,
        "distance": trial.distance,
        "history": trial.history,
    })
}
