//! Each epoch's report, as variables over time.

use std::collections::BTreeMap;
use std::path::Path;

use tectomo_tomography::{ErrorMethod, OutsideSignal, Report, Solver};

use super::layout::{DENSITY, OUTLIERS, RAYS_USED, RMS_AFTER, RMS_BEFORE};
use crate::Result;
use crate::cf::{self, Axis};
use crate::columns::{Column, Columns, Rows, present};
use crate::content::{invalid, write_dropped};
use crate::error::unless_edited;
use crate::netcdf::{Attribute, Group, Writer};
use crate::ray_columns::{EPOCH, TECU};

const ERROR_KIND: &str = "formal_error_kind";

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

/// netCDF takes a dimension of length 0 for an unlimited one, on which NCO crashes. So an empty
/// `/dropped` holds this row.
const NOTHING_DROPPED: (u64, &str, u64) = (0, "missed_grid", 0);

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
    file.root()
        .attribute(ERROR_KIND, if kinds.all(|kind| kind == first) { first } else { "mixed" })?;

    let counts = || {
        each().zip(0..).flat_map(|(report, epoch)| {
            report.dropped.iter().map(move |(reason, &count)| (epoch, reason, count))
        })
    };
    let mut entries: Vec<_> =
        counts().map(|(epoch, reason, count)| (epoch, &**reason, count)).collect();
    if entries.is_empty() {
        entries.push(NOTHING_DROPPED);
    }
    let mut table = Columns::along(file.root().group("dropped")?, "entry", Some(entries.len()))?;
    table.counts(EPOCH, entries.iter().map(|entry| entry.0))?;
    table.texts(REASON, entries.iter().map(|entry| entry.1))?;
    table.counts(COUNT, entries.iter().map(|entry| entry.2))?;
    tectomo_tomography::counts::add(
        &mut dropped,
        counts().map(|(_, reason, count)| (reason, count)),
    );
    write_dropped(&file.root(), &dropped)
}

type Setter = fn(&mut Report, f64);

/// The reports of a file, and what an edit has taken from them.
#[derive(Default)]
pub(super) struct Reports {
    pub each: Vec<Report>,
    /// For each epoch, whether the file says how many rays it used.
    pub is_counted: Vec<bool>,
    /// The variables that every result has, and that this one lacks at an epoch that is not missing.
    pub lacking: Vec<&'static str>,
    pub notes: Vec<String>,
}

impl Reports {
    /// All but what [`read_tables`] adds.
    pub fn read(path: &Path, root: &Group, time: &Axis, height: &Axis) -> Result<Self> {
        let mut all = Self { each: vec![Report::default(); time.len], ..Self::default() };
        let rays = all.numbers(root, RAYS_USED, &[time])?;
        all.is_counted = rays.iter().map(Option::is_some).collect();
        all.fill(RAYS_USED, rays, |report, value| report.rays_used = value.round() as usize);

        let numbers: [(Column, Setter); 10] = [
            (OUTLIERS, |report, value| report.outliers = value.round() as usize),
            (ITERATIONS, |report, value| report.iterations = value.round() as usize),
            (RMS_BEFORE, |report, value| report.rms_before = value),
            (RMS_AFTER, |report, value| report.rms_after = value),
            (LEAVE_ONE_OUT, |report, value| report.rms_leave_one_out = Some(value)),
            (RESIDUAL, |report, value| report.relative_residual = value),
            (SIGMA, |report, value| report.hyperparameters.sigma = value),
            (ABIC, |report, value| report.hyperparameters.abic = Some(value)),
            (STEPS, |report, value| report.hyperparameters.steps = value.round() as usize),
            (UNSETTLED, |report, value| report.hyperparameters.unsettled = value > 0.5),
        ];
        for (column, set) in numbers {
            let values = all.numbers(root, column, &[time])?;
            all.fill(column, values, set);
        }
        all.lacking.retain(|name| ![LEAVE_ONE_OUT.0, ABIC.0, STEPS.0, UNSETTLED.0].contains(name));
        let strengths = all.numbers(root, STRENGTH, &[time, height])?;
        for (report, layers) in all.each.iter_mut().zip(strengths.chunks(height.len)) {
            let whole: Option<Vec<f64>> = layers.iter().copied().collect();
            let is_missing = report.rays_used == 0 && !all.lacking.contains(&RAYS_USED.0);
            report.hyperparameters.strengths = whole.filter(|_| !is_missing).unwrap_or_default();
        }
        all.read_plan(path, root, time)?;
        Ok(all)
    }

    fn read_plan(&mut self, path: &Path, root: &Group, time: &Axis) -> Result<()> {
        let mut texts = |column: Column| -> Result<Vec<Option<String>>> {
            let read = || {
                let plan = Rows::all(path, root.group("plan")?, column.0)?;
                plan.get::<String>(column)
            };
            let stored = unless_edited(read(), &mut self.notes)?;
            let stored = stored.filter(|stored| stored.len() == time.len).unwrap_or_default();
            let mut texts = vec![None; time.len];
            time.places.iter().zip(stored).for_each(|(&place, text)| texts[place] = Some(text));
            Ok(texts)
        };
        let (solvers, errors) = (texts(SOLVER)?, texts(ERRORS)?);
        let (choices, signals) = (texts(CHOICE)?, texts(OUTSIDE_SIGNAL)?);

        let solvers = solvers.into_iter().map(|name| Solver::from_name(&name?));
        self.fill(SOLVER, solvers, |report, solver| report.solver = solver);
        let of_all = root.attribute(ERROR_KIND).and_then(Attribute::as_text);
        let errors = errors.iter().map(|name| ErrorMethod::from_name(name.as_deref().or(of_all)?));
        self.fill(ERRORS, errors, |report, errors| report.errors = errors);
        self.fill(CHOICE, choices, |report, choice| report.choice = choice);
        for (report, name) in self.each.iter_mut().zip(signals) {
            report.outside_signal = name.and_then(|name| OutsideSignal::from_name(&name));
        }
        Ok(())
    }

    fn numbers(
        &mut self,
        root: &Group,
        column: Column,
        axes: &[&Axis],
    ) -> Result<Vec<Option<f64>>> {
        let read = || {
            let variable = root.variable(column.0)?;
            cf::convert(variable, column.1, cf::arrange(variable, None, axes)?)
        };
        Ok(match unless_edited(read(), &mut self.notes)? {
            Some(values) => values.into_iter().map(present).collect(),
            None => vec![None; axes.iter().map(|axis| axis.len).product()],
        })
    }

    fn fill<T>(
        &mut self,
        Column(name, ..): Column,
        values: impl IntoIterator<Item = Option<T>>,
        set: impl Fn(&mut Report, T),
    ) {
        for ((report, &is_counted), value) in self.each.iter_mut().zip(&self.is_counted).zip(values)
        {
            let is_missing = is_counted && report.rays_used == 0;
            match value {
                Some(value) => set(report, value),
                None if is_missing || self.lacking.contains(&name) => {}
                None => self.lacking.push(name),
            }
        }
    }
}

/// Adds what `/shells` and `/dropped` hold, which name epochs by their stored index.
pub(super) fn read_tables(path: &Path, root: &Group, reports: &mut [Report]) -> Result<()> {
    super::model::read_shells(path, root, reports)?;
    let table = Rows::all(path, root.group("dropped")?, EPOCH.0)?;
    let (reasons, counts) = (table.get::<String>(REASON)?, table.get::<u64>(COUNT)?);
    for ((epoch, reason), count) in table.get::<u64>(EPOCH)?.into_iter().zip(reasons).zip(counts) {
        if table.rows.len() == 1 && (epoch, &*reason, count) == NOTHING_DROPPED {
            break;
        }
        let report = reports.get_mut(epoch as usize).ok_or_else(|| {
            invalid(path, format!("/dropped names the epoch {epoch}, which it lacks"))
        })?;
        report.dropped.insert(reason, count);
    }
    Ok(())
}
