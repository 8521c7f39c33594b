//! Each epoch's report, as variables over time.

use std::collections::BTreeMap;
use std::path::Path;

use tectomo_tomography::{ErrorMethod, OutsideSignal, Report, Solver};

use super::layout::{DENSITY, OUTLIERS, RAYS_USED, RMS_AFTER, RMS_BEFORE};
use crate::Result;
use crate::columns::{Column, Columns, Rows};
use crate::content::{invalid, write_dropped};
use crate::netcdf::{Group, Writer};
use crate::ray_columns::{EPOCH, TECU};

const MISSING: Column =
    Column("missing", "", "1 if no ray crossed the grid, so that the epoch has no maps");
const ITERATIONS: Column =
    Column("iterations", "1", "iterations of CG or LSQR, or refinements after Cholesky");
const RESIDUAL: Column = Column("relative_residual", "1", "|Nx - b| / |b|");
const LEAVE_ONE_OUT: Column =
    Column("rms_leave_one_out", TECU, "root mean square of residual / (1 - leverage)");
const OUTSIDE_SIGNAL: Column =
    Column("outside_signal", "", "how the fit shows signal from outside the grid, or empty");
const SIGMA: Column = Column("sigma", TECU, "standard error of a ray that has none of its own");
const STRENGTH: Column = Column("layer_strength", DENSITY, "strength of the layered prior");
const ABIC: Column = Column("abic", "1", "-2 ln(marginal likelihood) + 2 x weights chosen");
const STEPS: Column = Column("tuning_steps", "1", "steps of the search for weights");
const UNSETTLED: Column = Column("unsettled", "", "1 if the search for weights stopped short");
const SOLVER: Column = Column("solver", "", "solver used");
const ERRORS: Column = Column("errors", "", "kind of formal error: exact, sampled or none");
const CHOICE: Column = Column("choice", "", "why those were used");
const REASON: Column = Column("reason", "", "why observations were dropped");
const COUNT: Column = Column("count", "1", "observations dropped");

/// `dropped` holds the observations that belong to no epoch.
pub(super) fn write(
    file: &Writer,
    reports: &[Report],
    layers: usize,
    mut dropped: BTreeMap<String, u64>,
) -> Result<()> {
    let each = || reports.iter();
    let if_solved = |value: fn(&Report) -> f64| {
        each().map(move |report| (report.rays_used > 0).then(|| value(report)))
    };
    let mut columns = Columns::over(file.root(), &["time"]);
    columns.flags(MISSING, each().map(|report| report.rays_used == 0))?;
    columns.counts(RAYS_USED, each().map(|report| report.rays_used as u64))?;
    columns.counts(OUTLIERS, each().map(|report| report.outliers as u64))?;
    columns.counts(ITERATIONS, each().map(|report| report.iterations as u64))?;
    columns.optional(RMS_BEFORE, if_solved(|report| report.rms_before))?;
    columns.optional(RMS_AFTER, if_solved(|report| report.rms_after))?;
    columns.if_any(LEAVE_ONE_OUT, each().map(|report| report.rms_leave_one_out))?;
    columns.optional(RESIDUAL, if_solved(|report| report.relative_residual))?;
    columns.optional(SIGMA, if_solved(|report| report.hyperparameters.sigma))?;
    if each().any(|report| report.hyperparameters.abic.is_some()) {
        columns.optional(ABIC, each().map(|report| report.hyperparameters.abic))?;
        columns.counts(STEPS, each().map(|report| report.hyperparameters.steps as u64))?;
        columns.flags(UNSETTLED, each().map(|report| report.hyperparameters.unsettled))?;
    }
    let strengths = each().flat_map(|report| {
        (0..layers).map(|layer| report.hyperparameters.strengths.get(layer).copied())
    });
    Columns::over(file.root(), &["time", "height"]).if_any(STRENGTH, strengths)?;

    let mut plan = Columns::over(file.root().group("plan")?, &["time"]);
    plan.texts(SOLVER, each().map(|report| report.solver.name()))?;
    plan.texts(ERRORS, each().map(|report| report.errors.name()))?;
    plan.texts(CHOICE, each().map(|report| &report.choice))?;
    if each().any(|report| report.outside_signal.is_some()) {
        plan.texts(
            OUTSIDE_SIGNAL,
            each().map(|report| report.outside_signal.map_or("", OutsideSignal::name)),
        )?;
    }
    super::model::write_shells(&file.root(), reports)?;
    let mut kinds = each().filter(|report| report.rays_used > 0).map(|report| report.errors.name());
    let first = kinds.next().unwrap_or("none");
    file.root().attribute(
        "formal_error_kind",
        if kinds.all(|kind| kind == first) { first } else { "mixed" },
    )?;

    let counts = || {
        each().zip(0..).flat_map(|(report, epoch)| {
            report.dropped.iter().map(move |(reason, &count)| (epoch, reason, count))
        })
    };
    let mut table = Columns::along(file.root().group("dropped")?, "entry", Some(counts().count()))?;
    table.counts(EPOCH, counts().map(|entry| entry.0))?;
    table.texts(REASON, counts().map(|entry| entry.1))?;
    table.counts(COUNT, counts().map(|entry| entry.2))?;
    tectomo_tomography::counts::add(
        &mut dropped,
        counts().map(|(_, reason, count)| (reason, count)),
    );
    write_dropped(&file.root(), &dropped)
}

pub(super) fn read(path: &Path, root: &Group, epochs: usize, layers: usize) -> Result<Vec<Report>> {
    let mut reports = vec![Report::default(); epochs];
    let rows = Rows::new(path, root, 0..epochs);
    fn fill<T>(
        reports: &mut [Report],
        values: impl IntoIterator<Item = T>,
        set: impl Fn(&mut Report, T),
    ) {
        reports.iter_mut().zip(values).for_each(|(report, value)| set(report, value));
    }
    let or_zero = |column| {
        rows.optional(column).map(|values| values.into_iter().map(Option::unwrap_or_default))
    };
    fill(&mut reports, rows.get(RAYS_USED)?, |report, value| report.rays_used = value);
    fill(&mut reports, rows.get(OUTLIERS)?, |report, value| report.outliers = value);
    fill(&mut reports, rows.get(ITERATIONS)?, |report, value| report.iterations = value);
    fill(&mut reports, or_zero(RMS_BEFORE)?, |report, value| report.rms_before = value);
    fill(&mut reports, or_zero(RMS_AFTER)?, |report, value| report.rms_after = value);
    fill(&mut reports, rows.optional(LEAVE_ONE_OUT)?, |report, value| {
        report.rms_leave_one_out = value
    });
    fill(&mut reports, or_zero(RESIDUAL)?, |report, value| report.relative_residual = value);
    fill(&mut reports, or_zero(SIGMA)?, |report, value| report.hyperparameters.sigma = value);
    fill(&mut reports, rows.optional(ABIC)?, |report, value| report.hyperparameters.abic = value);
    fill(&mut reports, or_zero(STEPS)?, |report, value| {
        report.hyperparameters.steps = value as usize
    });
    fill(&mut reports, or_zero(UNSETTLED)?, |report, value| {
        report.hyperparameters.unsettled = value > 0.0
    });
    let strengths =
        Rows { width: layers, ..Rows::new(path, root, 0..epochs) }.optional(STRENGTH)?;
    fill(&mut reports, strengths.chunks(layers), |report, values| {
        report.hyperparameters.strengths = values.iter().flatten().copied().collect()
    });

    let plan = Rows::new(path, root.group("plan")?, 0..epochs);
    fill(&mut reports, plan.parsed(SOLVER, Solver::from_name)?, |report, value| {
        report.solver = value
    });
    fill(&mut reports, plan.parsed(ERRORS, ErrorMethod::from_name)?, |report, value| {
        report.errors = value
    });
    fill(&mut reports, plan.get(CHOICE)?, |report, value| report.choice = value);
    if plan.has(OUTSIDE_SIGNAL) {
        fill(&mut reports, plan.get::<String>(OUTSIDE_SIGNAL)?, |report, name| {
            report.outside_signal = OutsideSignal::from_name(&name);
        });
    }
    super::model::read_shells(path, root, &mut reports)?;

    let table = Rows::all(path, root.group("dropped")?, EPOCH.0)?;
    for ((epoch, reason), count) in
        table.get::<usize>(EPOCH)?.into_iter().zip(table.get(REASON)?).zip(table.get(COUNT)?)
    {
        let report = reports.get_mut(epoch).ok_or_else(|| {
            invalid(path, format!("/dropped names the epoch {epoch}, which it lacks"))
        })?;
        report.dropped.insert(reason, count);
    }
    Ok(reports)
}
