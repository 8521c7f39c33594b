//! The files of a sweep and of a comparison of solvers.

use tectomo_tomography::bench::Trial;
use tectomo_tomography::sweep::{Sweep, SweepPoint};

use crate::columns::{Column, Columns};
use crate::content::write_dropped;
use crate::{AtomicFile, Content, Provenance, Result};

const CONTINUITY: Column = Column("continuity", "1e11 m-3", "continuity tolerance");
const SHORTFALL: Column =
    Column("shortfall", "1", "share of the simulated patch's density that is not recovered");
const FALSE_ANOMALY: Column =
    Column("false_anomaly", "1", "largest anomaly above the simulated patch, over its density");
const RESIDUAL_NORM: Column = Column("residual_norm", "1", "norm of the residuals over sigma");
const ROUGHNESS_NORM: Column =
    Column("roughness_norm", "1e11 m-3", "norm of the differences between neighbours");
const EFFECTIVE_PARAMETERS: Column =
    Column("effective_parameters", "1", "parameters that the data determine");
const GCV: Column = Column("gcv", "1", "generalised cross-validation");
const ABIC: Column = Column("abic", "1", "-2 ln(marginal likelihood) + 2");

/// Writes a sweep, as variables over `continuity`.
pub fn write_sweep(output: AtomicFile, sweep: &Sweep, provenance: &Provenance) -> Result<()> {
    let file = Content::Sweep.create(output, provenance)?;
    let root = file.root();
    root.attribute("time", sweep.time.to_string().as_str())?;
    root.attribute("rays_used", sweep.rays_used as i64)?;
    root.attribute("traces", if sweep.exact { "exact" } else { "sampled" })?;
    root.attribute("recommended", sweep.recommended())?;
    root.attribute("best_by_gcv", sweep.best_by_gcv())?;
    sweep.corner().map_or(Ok(()), |corner| root.attribute("l_curve_corner", corner))?;
    let mut dropped = provenance.dropped.clone();
    tectomo_tomography::counts::add(&mut dropped, sweep.dropped.clone());
    write_dropped(&root, &dropped)?;

    let mut columns = Columns::along(root, "continuity", Some(sweep.points.len()))?;
    let mut put = |column, value: fn(&SweepPoint) -> f64| {
        columns.floats(column, sweep.points.iter().map(value))
    };
    put(CONTINUITY, |point| point.continuity)?;
    put(SHORTFALL, |point| point.shortfall)?;
    put(FALSE_ANOMALY, |point| point.false_anomaly)?;
    put(RESIDUAL_NORM, |point| point.residual_norm)?;
    put(ROUGHNESS_NORM, |point| point.roughness_norm)?;
    put(EFFECTIVE_PARAMETERS, |point| point.effective_parameters)?;
    put(GCV, |point| point.gcv)?;
    put(ABIC, |point| point.abic)?;
    file.finish()
}

/// Writes a comparison of solvers, as variables over `solver`.
pub fn write_bench(output: AtomicFile, trials: &[Trial], provenance: &Provenance) -> Result<()> {
    let file = Content::Bench.create(output, provenance)?;
    write_dropped(&file.root(), &provenance.dropped)?;
    let mut columns = Columns::along(file.root(), "solver", Some(trials.len()))?;
    columns.texts(
        Column("solver", "", "solver and variant"),
        trials.iter().map(|trial| &trial.name),
    )?;
    columns.texts(
        Column("status", "", "ok, or why not"),
        trials.iter().map(|trial| trial.failure.as_deref().unwrap_or("ok")),
    )?;
    let mut put = |column, value: fn(&Trial) -> Option<f64>| {
        columns.optional(column, trials.iter().map(value))
    };
    put(Column("setup_seconds", "s", "ordering and analysis, or the preconditioner"), |trial| {
        Some(trial.setup_seconds)
    })?;
    put(Column("factor_seconds", "s", "numerical factorisation"), |trial| {
        Some(trial.factor_seconds)
    })?;
    put(Column("solve_seconds", "s", "substitution or iteration"), |trial| {
        Some(trial.solve_seconds)
    })?;
    put(Column("least_seconds", "s", "all three, in the quickest run"), |trial| {
        (trial.runs > 0).then_some(trial.spread[0])
    })?;
    put(Column("most_seconds", "s", "all three, in the slowest run"), |trial| {
        (trial.runs > 0).then_some(trial.spread[1])
    })?;
    put(Column("runs", "1", "runs that were timed"), |trial| Some(trial.runs as f64))?;
    put(
        Column("error_seconds", "s", "formal errors: exact after Cholesky, and otherwise sampled"),
        |trial| trial.errors.map(|errors| errors.1),
    )?;
    put(Column("peak_bytes", "byte", "rise of the resident memory"), |trial| {
        trial.peak_bytes.map(|bytes| bytes as f64)
    })?;
    put(Column("fill", "1", "non-zero entries of the factor"), |trial| {
        trial.fill.map(|fill| fill as f64)
    })?;
    put(Column("flops", "1", "operations of the factorisation"), |trial| trial.flops)?;
    put(Column("iterations", "1", "iterations"), |trial| {
        trial.iterations.map(|count| count as f64)
    })?;
    put(Column("relative_residual", "1", "|Nx - b| / |b|"), |trial| trial.relative_residual)?;
    put(
        Column(
            "distance",
            "1",
            "largest difference from the best estimate, over its largest value",
        ),
        |trial| trial.distance,
    )?;

    let longest = trials.iter().map(|trial| trial.history.len()).max().unwrap_or(0).max(1);
    file.root().dimension("iteration", longest)?;
    let histories =
        trials.iter().flat_map(|trial| (0..longest).map(|step| trial.history.get(step).copied()));
    Columns::over(file.root(), &["solver", "iteration"])
        .optional(Column("history", "1", "relative residual after each iteration"), histories)?;
    file.finish()
}
