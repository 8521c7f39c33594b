//! What a command has to say, for people and as JSON.

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};
use tectomo_geometry::{Axis, Grid};
use tectomo_gnss::{TableClock, UtcTime};
use tectomo_job::Table;
use tectomo_store::Provenance;
use tectomo_tomography::counts::{self, Counts};
use tectomo_tomography::resolution::{Score, Scores};
use tectomo_tomography::{self as tomography, FitQuality, GroupFit};

use crate::console::printable;

/// Epochs beyond this many are summarised in the text.
const EPOCHS_LISTED: usize = 12;

#[derive(Default)]
pub struct Report {
    pub text: String,
    /// `None` where the text is all that there is.
    pub json: Option<Value>,
}

impl Report {
    pub fn new(text: String, json: Value) -> Self {
        Self { text: printable(&text), json: Some(json) }
    }

    /// Adds the members of another object.
    pub fn with(mut self, more: Value) -> Self {
        if let (Some(Value::Object(members)), Value::Object(more)) = (&mut self.json, more) {
            members.extend(more);
        }
        self
    }
}

pub fn accounts(dropped: &Counts, provenance: &Provenance) -> Value {
    let clock = |one: &TableClock| json!({ "file": one.path.to_string_lossy(), "clock": one.scale.name(), "measured": one.measured });
    let clocks: Value = provenance.clocks.iter().map(clock).collect();
    json!({ "dropped": dropped, "files": provenance.inputs.len(), "skipped": provenance.skipped, "warnings": provenance.warnings, "clocks": clocks })
}

/// A line for each clock by which tables of slant TEC were read.
pub fn clocks_text(provenance: &Provenance) -> String {
    let mut clocks = Vec::from_iter(&provenance.clocks);
    clocks.sort_by_key(|one| (one.scale, one.measured));
    let line = |same: &[&TableClock]| match same.len() - 1 {
        0 => format!("clock of {}: {}\n", same[0].path.display(), same[0]),
        more => format!("clock of {} and {more} more: {}\n", same[0].path.display(), same[0]),
    };
    clocks.chunk_by(|a, b| (a.scale, a.measured) == (b.scale, b.measured)).map(line).collect()
}

/// Of a table that was written.
pub fn of_table<E>(path: &Path, table: &Table<E>) -> Report {
    let (rows, epochs) = (table.rows, table.times.len());
    let text = format!(
        "wrote {}: {rows} rows, {epochs} epochs\n{}dropped: {}\n",
        path.display(),
        clocks_text(&table.provenance),
        counts::describe(&table.dropped)
    );
    Report::new(text, json!({ "output": path.to_string_lossy(), "epochs": epochs, "rows": rows }))
        .with(accounts(&table.dropped, &table.provenance))
}

/// Columns as wide as their widest cell: the first flush left, and the rest right.
pub fn table(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<String>> =
        [heading.iter().map(ToString::to_string).collect()].into_iter().chain(rows).collect();
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..heading.len()).map(width).collect();
    let mut text = String::new();
    for row in &rows {
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let _ = if column == 0 {
                write!(text, "{cell:<width$}")
            } else {
                write!(text, "  {cell:>width$}")
            };
        }
        text.push('\n');
    }
    text
}

/// A number to some decimals, or a dash.
pub fn decimals(value: Option<f64>, places: usize) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.places$}"))
}

pub fn grid_text(grid: &Grid) -> String {
    let [layers, rows, columns] = grid.shape();
    let span = |axis: &Axis| format!("{} to {}", rounded(axis.start()), rounded(axis.end()));
    format!(
        "{layers} x {rows} x {columns} = {} cells, {} km, latitude {}, longitude {}",
        grid.cells(),
        span(grid.height()),
        span(grid.lat()),
        span(grid.lon())
    )
}

pub fn grid_json(grid: &Grid) -> Value {
    let span = |axis: &Axis| json!({ "from": rounded(axis.start()), "to": rounded(axis.end()), "cells": axis.cells() });
    json!({ "height": span(grid.height()), "lat": span(grid.lat()), "lon": span(grid.lon()) })
}

/// Edges are sums of decimal steps, so their last digits are only rounding.
fn rounded(edge: f64) -> f64 {
    (edge * 1e6).round() / 1e6
}

pub fn layer_names(grid: &Grid) -> Vec<String> {
    grid.height()
        .edges()
        .windows(2)
        .map(|edges| format!("{}-{} km", rounded(edges[0]), rounded(edges[1])))
        .collect()
}

pub fn epochs_json(times: &[UtcTime], reports: &[tomography::Report]) -> Value {
    let epoch = |(time, report): (&UtcTime, &tomography::Report)| {
        let (solved, weights) = (report.rays_used > 0, &report.hyperparameters);
        json!({
            "time": time.to_string(),
            "missing": !solved,
            "solver": solved.then(|| report.solver.name()),
            "errors": report.errors.name(),
            "choice": report.choice,
            "rays_used": report.rays_used,
            "iterations": report.iterations,
            "relative_residual": solved.then_some(report.relative_residual),
            "rms_before": solved.then_some(report.rms_before),
            "rms_after": solved.then_some(report.rms_after),
            "rms_leave_one_out": report.rms_leave_one_out,
            "outliers": report.outliers,
            "sigma": solved.then_some(weights.sigma),
            "strengths": weights.strengths,
            "abic": weights.abic,
            "tuning_steps": weights.steps,
            "settled": !weights.unsettled,
        })
    };
    times.iter().zip(reports).map(epoch).collect()
}

pub fn epochs_text(times: &[UtcTime], reports: &[tomography::Report]) -> String {
    let row = |(time, report): (&UtcTime, &tomography::Report)| match report.rays_used {
        0 => vec![time.to_string(), "missing".to_owned()],
        rays => vec![
            time.to_string(),
            rays.to_string(),
            report.solver.name().to_owned(),
            report.iterations.to_string(),
            format!("{:.1e}", report.relative_residual),
            report.errors.name().to_owned(),
            format!("{:.4}", report.rms_before),
            format!("{:.4}", report.rms_after),
            decimals(report.rms_leave_one_out, 4),
            report.outliers.to_string(),
        ],
    };
    let heading = [
        "time",
        "rays",
        "solver",
        "iterations",
        "residual",
        "errors",
        "rms before",
        "rms after",
        "left out",
        "outliers",
    ];
    let mut text = table(&heading, times.iter().zip(reports).take(EPOCHS_LISTED).map(row));
    if reports.len() > EPOCHS_LISTED {
        let missing = reports.iter().filter(|report| report.rays_used == 0).count();
        let _ = writeln!(
            text,
            "... {} epochs in all, to {}; {missing} missing",
            reports.len(),
            times[times.len() - 1]
        );
    }
    let mut solved = times.iter().zip(reports).filter(|(_, report)| report.rays_used > 0);
    let Some((time, first)) = solved.next() else { return text };
    let _ = writeln!(text, "chosen: {}", first.choice);
    if let Some((time, changed)) = solved.find(|(_, report)| report.errors != first.errors) {
        let _ = writeln!(text, "changed at {time}: {}", changed.choice);
    }
    text += &weights_text(*time, &first.hyperparameters);
    let unsettled = reports.iter().filter(|report| report.hyperparameters.unsettled).count();
    if unsettled > 0 {
        let _ =
            writeln!(text, "the weights did not settle in {unsettled} of {} epochs", reports.len());
    }
    text
}

/// Nothing, unless they come with an ABIC.
fn weights_text(time: UtcTime, weights: &tomography::Hyperparameters) -> String {
    let Some(abic) = weights.abic else { return String::new() };
    let mut text = format!("weights at {time}: sigma {:.4} TECU", weights.sigma);
    if !weights.strengths.is_empty() {
        text += ", strengths from the lowest layer";
        text.extend(weights.strengths.iter().map(|strength| format!(" {strength:.4}")));
    }
    text + &format!("; ABIC {abic:.1} after {} steps\n", weights.steps)
}

pub fn quality_json(quality: &FitQuality) -> Value {
    let fit = |fit: &GroupFit| json!({ "rays": fit.rays, "outliers": fit.outliers, "rms_before": fit.rms_before, "rms_after": fit.rms_after, "mean_residual": fit.mean_residual });
    json!({
        "satellites": quality.satellites.iter().map(|(satellite, rays)| (satellite.to_string(), fit(rays))).collect::<Value>(),
        "stations": quality.stations.iter().map(|(station, (_, rays))| (station.to_string(), fit(rays))).collect::<Value>(),
    })
}

/// Every satellite, and the stations that fit worst.
pub fn quality_text(quality: &FitQuality) -> String {
    let row = |name: String, fit: &GroupFit| {
        vec![
            name,
            fit.rays.to_string(),
            format!("{:.4}", fit.rms_before),
            format!("{:.4}", fit.rms_after),
            fit.outliers.to_string(),
        ]
    };
    let mut stations: Vec<_> = quality.stations.iter().collect();
    stations.sort_by(|a, b| b.1.1.rms_after.total_cmp(&a.1.1.rms_after));
    let satellites = quality
        .satellites
        .iter()
        .map(|(satellite, fit)| row(format!("satellite {satellite}"), fit));
    let worst = stations
        .into_iter()
        .take(5)
        .map(|(station, (_, fit))| row(format!("station {station}"), fit));
    table(
        &["fit (worst stations only)", "rays", "rms before", "rms after", "outliers"],
        satellites.chain(worst),
    )
}

pub fn score_json(score: &Score) -> Value {
    json!({ "correlation": score.correlation, "recovered": score.recovered, "spurious": score.spurious })
}

pub fn scores_json(grid: &Grid, scores: &Scores) -> Value {
    let layer = |(height, score): (f64, &Score)| {
        let mut layer = score_json(score);
        layer["height_km"] = height.into();
        layer
    };
    let mut all = score_json(&scores.overall);
    all["layers"] = grid.height().centres().into_iter().zip(&scores.layers).map(layer).collect();
    all
}

pub fn score_row(name: impl ToString, score: &Score) -> Vec<String> {
    vec![
        name.to_string(),
        decimals(score.correlation, 3),
        decimals(score.recovered, 3),
        decimals(score.spurious, 4),
    ]
}
