//! The curves of a sweep, and of a comparison of solvers.

use tectomo_store::netcdf::Group;

use crate::figure::{Axis, Mark, Panel, Point, Row};
use crate::scale::{AFTER, BEFORE, Colour, FAINT, INK, VEIL, category, extent, padded_extent};
use crate::{Figure, Result};

const SIZE: Point = (400.0, 260.0);

/// A variable's values, with NaN for the missing, which breaks a line.
fn numbers(root: &Group, name: &str) -> Result<Vec<f64>> {
    Ok(root.variable(name)?.read_unpacked()?)
}

fn logarithms(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.log10()).collect()
}

fn add_curve(panel: &mut Panel, xs: &[f64], ys: &[f64], colour: Colour) {
    let points: Vec<Point> = xs.iter().copied().zip(ys.iter().copied()).collect();
    panel.line(points.clone(), colour, 1.5);
    panel.dots(points, colour, 3.0);
}

pub(crate) fn sweep(root: &Group) -> Result<Figure> {
    let tolerances = logarithms(&numbers(root, "continuity")?);
    let recommended =
        root.attribute("recommended").and_then(|value| value.as_float()).unwrap_or(f64::NAN);
    let against_tolerance = |title: &str, y: Axis| {
        let marker = y.range.map(|y| (recommended.log10(), y)).to_vec();
        let x = Axis::logarithmic(
            "continuity tolerance (10¹¹ electrons/m³)",
            padded_extent(tolerances.iter().copied()),
        );
        let mut panel = Panel::new(title, x, y, SIZE);
        panel.line(marker, FAINT, 1.0);
        panel
    };

    let percent = |name| {
        Ok::<Vec<f64>, crate::Error>(
            numbers(root, name)?.iter().map(|share| 100.0 * share).collect(),
        )
    };
    let (shortfall, false_anomaly) = (percent("shortfall")?, percent("false_anomaly")?);
    let range = padded_extent(shortfall.iter().chain(&false_anomaly).copied().chain([0.0, 115.0]));
    let mut trade = against_tolerance(
        "a simulated patch",
        Axis::new("share of the patch's density (%)", range),
    );
    for (name, values, colour) in [
        ("shortfall in the patch", &shortfall, AFTER),
        ("false anomaly above it", &false_anomaly, BEFORE),
    ] {
        add_curve(&mut trade, &tolerances, values, colour);
        trade.name_in_legend(name, colour);
    }

    let (misfit, roughness) = (
        logarithms(&numbers(root, "residual_norm")?),
        logarithms(&numbers(root, "roughness_norm")?),
    );
    let x = Axis::logarithmic("norm of the residuals / σ", padded_extent(misfit.iter().copied()));
    let mut corner = Panel::new(
        "L-curve",
        x,
        Axis::logarithmic(
            "roughness (10¹¹ electrons/m³)",
            padded_extent(roughness.iter().copied()),
        ),
        SIZE,
    );
    add_curve(&mut corner, &misfit, &roughness, INK);
    let chosen = tolerances
        .iter()
        .zip(misfit.iter().zip(&roughness))
        .filter(|(at, _)| **at == recommended.log10());
    corner.dots(chosen.map(|(_, (x, y))| (*x, *y)).collect(), FAINT, 5.5);

    let criterion = |title: &str, label: &str, values: Vec<f64>| {
        let mut panel =
            against_tolerance(title, Axis::new(label, padded_extent(values.iter().copied())));
        add_curve(&mut panel, &tolerances, &values, INK);
        panel
    };
    let abic = numbers(root, "abic")?;
    let least = abic.iter().copied().fold(f64::INFINITY, f64::min);
    let criteria = vec![
        criterion("generalised cross-validation", "GCV", numbers(root, "gcv")?),
        criterion(
            "marginal likelihood",
            "ABIC above its least",
            abic.iter().map(|abic| abic - least).collect(),
        ),
    ];
    let title = format!("Choosing the continuity tolerance: ABIC recommends {recommended} (grey)");
    Ok(Figure::new(title, vec![Row::plain(vec![trade, corner]), Row::plain(criteria)]))
}

pub(crate) fn convergence(root: &Group) -> Result<Option<Figure>> {
    let names: Vec<String> = root.variable("solver")?.read()?;
    let history = logarithms(&numbers(root, "history")?);
    let length = (history.len() / names.len().max(1)).max(1);
    let steps: Vec<f64> = (0..length).map(|step| step as f64).collect();
    let panels: Vec<Panel> = [("cg-", "CG"), ("lsqr-", "LSQR")]
        .into_iter()
        .filter_map(|(prefix, title)| {
            let x = Axis::new("iterations", padded_extent(steps.iter().copied()));
            let mut panel = Panel::new(
                title,
                x,
                Axis::logarithmic("relative residual", padded_extent(history.iter().copied())),
                (440.0, 320.0),
            );
            let own = names
                .iter()
                .zip(history.chunks(length))
                .filter_map(|(name, history)| Some((name.strip_prefix(prefix)?, history)));
            for (index, (preconditioner, history)) in
                own.enumerate().filter(|(_, (_, history))| !history[0].is_nan())
            {
                panel.line(
                    steps.iter().copied().zip(history.iter().copied()).collect(),
                    category(index),
                    1.5,
                );
                panel.name_in_legend(preconditioner, category(index));
            }
            (!panel.marks.is_empty()).then_some(panel)
        })
        .collect();
    let title = "Convergence by preconditioner".to_owned();
    Ok((!panels.is_empty()).then(|| Figure::new(title, vec![Row::plain(panels)])))
}

/// For each solver that succeeded, a bar for its estimate and a dot for each phase, on a
/// logarithmic axis.
pub(crate) fn times(root: &Group) -> Result<Figure> {
    let (names, statuses): (Vec<String>, Vec<String>) =
        (root.variable("solver")?.read()?, root.variable("status")?.read()?);
    let solved: Vec<usize> = (0..names.len().min(statuses.len()))
        .rev()
        .filter(|&solver| statuses[solver] == "ok")
        .collect();
    // The files of release 0.1 have no spread and no errors.
    let column = |name: &str| -> Vec<f64> {
        let values = numbers(root, name).unwrap_or_default();
        solved.iter().map(|&solver| values.get(solver).copied().unwrap_or(f64::NAN)).collect()
    };
    let phases =
        [("set-up", "setup"), ("factor", "factor"), ("solve", "solve"), ("errors, extra", "error")]
            .map(|(name, prefix)| (name, column(&format!("{prefix}_seconds"))));
    let total = |row: usize| phases[..3].iter().map(|phase| phase.1[row]).sum::<f64>();
    let totals = logarithms(&(0..solved.len()).map(total).collect::<Vec<_>>());
    let [least, most] = ["least_seconds", "most_seconds"].map(|name| logarithms(&column(name)));
    let [low, high] = extent(totals.iter().chain(&most).copied().chain(logarithms(&phases[3].1)));
    let range = [low - 1.0, high + 0.3 * (high - low + 1.0)];

    let y = Axis::names("", solved.iter().map(|&solver| names[solver].clone()).collect());
    let size = (600.0, (24.0 * solved.len() as f64).max(120.0));
    let mut panel = Panel::new("", Axis::logarithmic("seconds", range), y, size);
    let rows = || (0..).map(f64::from);
    let bars =
        totals.iter().zip(rows()).map(|(&end, y)| ([(range[0], y - 0.35), (end, y + 0.35)], VEIL));
    panel.marks.push(Mark::Boxes(bars.collect()));
    panel.name_in_legend("whole estimate", VEIL);
    for ((&least, &most), y) in least.iter().zip(&most).zip(rows()) {
        panel.line(vec![(least, y + 0.25), (most, y + 0.25)], INK, 1.5);
    }
    panel.name_in_legend("its spread", INK);
    for (index, (name, seconds)) in phases.iter().enumerate() {
        panel.dots(logarithms(seconds).into_iter().zip(rows()).collect(), category(index), 3.5);
        panel.name_in_legend(name, category(index));
    }
    Ok(Figure::new("Time by solver and phase".to_owned(), vec![Row::plain(vec![panel])]))
}
