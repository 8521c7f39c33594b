//! What a command has to say, for people and as JSON.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Value, json};
use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_store::Provenance;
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

pub fn accounts(dropped: &BTreeMap<String, u64>, provenance: &Provenance) -> Value {
    json!({ "dropped": dropped, "files": provenance.inputs.len(), "skipped": provenance.skipped, "warnings": provenance.warnings })
}

pub fn counts_text(counts: &BTreeMap<String, u64>) -> String {
    let parts: Vec<String> =
        counts.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}

pub fn add_counts(totals: &mut BTreeMap<String, u64>, more: &BTreeMap<String, u64>) {
    more.iter().for_each(|(reason, count)| *totals.entry(reason.clone()).or_default() += count);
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
    format!("{layers} x {rows} x {columns} = {} cells", grid.cells())
}

pub fn layer_names(grid: &Grid) -> Vec<String> {
    let short = |km: f64| (km * 1e3).round() / 1e3;
    grid.height()
        .edges()
        .windows(2)
        .map(|edges| format!("{}-{} km", short(edges[0]), short(edges[1])))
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
    if let Some((time, report)) = times.iter().zip(reports).find(|(_, report)| report.rays_used > 0)
    {
        let _ = writeln!(text, "chosen: {}", report.choice);
        let weights = &report.hyperparameters;
        if let Some(abic) = weights.abic {
            let strengths: String =
                weights.strengths.iter().map(|strength| format!(" {strength:.4}")).collect();
            let strengths = if strengths.is_empty() {
                strengths
            } else {
                format!(", strengths from the lowest layer{strengths}")
            };
            let _ = writeln!(
                text,
                "weights at {time}: sigma {:.4} TECU{strengths}; ABIC {abic:.1} after {} steps",
                weights.sigma, weights.steps
            );
        }
    }
    text.extend(unsettled(reports).map(|message| format!("{message}\n")));
    text
}

pub fn unsettled(reports: &[tomography::Report]) -> Option<String> {
    let count = reports.iter().filter(|report| report.hyperparameters.unsettled).count();
    (count > 0).then(|| format!("the weights did not settle in {count} of {} epochs, which hold the best that were found", reports.len()))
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

pub fn scores_json(grid: &Grid, scores: &Scores) -> Value {
    let members = |score: &Score| json!({ "correlation": score.correlation, "recovered": score.recovered, "spurious": score.spurious });
    let layer = |(height, score): (f64, &Score)| {
        let mut layer = members(score);
        layer["height_km"] = height.into();
        layer
    };
    let mut all = members(&scores.overall);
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
