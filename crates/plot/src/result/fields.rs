//! Map views and sections of the anomaly, the formal error, the resolution, the coverage and the stack.

use tectomo_store::ResultReader;
use tectomo_store::netcdf::Attribute;

use super::Scene;
use crate::figure::{Point, Row};
use crate::scale::{DENSITY, Scale, extent, nearly_largest, without_extremes};
use crate::view::Field;
use crate::{Figure, Result};

const SECTION_SIZE: Point = (520.0, 210.0);

pub(super) fn figures(scene: &Scene<'_>) -> Result<Vec<Figure>> {
    let epoch = &scene.epoch;
    let scale = scene.anomaly_scale(&[&epoch.anomaly]);
    let anomaly = scene.field(&epoch.anomaly, &scale);
    let mut figures = vec![
        Figure::new("maps", scene.title("Electron density anomaly"), maps(scene, anomaly)),
        Figure::new("sections", scene.title("Electron density anomaly"), sections(scene, anomaly)),
    ];
    let mut both = |name: &str, title: String, field: Field<'_>| {
        figures.push(Figure::new(
            name,
            title,
            maps(scene, field).into_iter().chain(sections(scene, field)).collect(),
        ));
    };
    if let Some(errors) = &epoch.formal_error {
        let subject = match epoch.report.errors {
            _ if scene.result.unreported().contains(&"errors") => "Formal error".to_owned(),
            kind => format!("Formal error ({})", kind.name()),
        };
        both(
            "formal-error",
            scene.title(&subject),
            scene.field(errors, &error_scale(scene, errors)),
        );
    }
    if let Some(resolution) = &epoch.resolution {
        let seen = scene.view.shown(resolution).filter(|&share| share > 0.0);
        let scale = Scale::counting("share of a one-cell anomaly returned", nearly_largest(seen));
        let field = Field { values: resolution, scale: &scale, veil: Some(&epoch.ray_count) };
        both("resolution", scene.title("Resolution (grey: seen by no ray)"), field);
    }
    let counts: Vec<f64> = epoch.ray_count.iter().map(|&count| count.into()).collect();
    let scale = Scale::counting(
        "rays in the cell",
        nearly_largest(scene.view.shown(&counts).filter(|&count| count > 0.0)),
    );
    if !counts.is_empty() {
        both("coverage", scene.title("Coverage"), scene.field(&counts, &scale));
    }

    let span = stacked_span(scene.result);
    if let Some(stack) = scene.result.anomaly_stack()? {
        both(
            "stack",
            format!("Mean anomaly, {span}"),
            scene.field(&stack, &scene.anomaly_scale(&[&stack])),
        );
    }
    if let Some(errors) = scene.result.formal_error_stack()? {
        both(
            "stack-error",
            format!("Formal error of the mean, {span}"),
            scene.field(&errors, &error_scale(scene, &errors)),
        );
    }
    Ok(figures)
}

/// The file's own epochs, unless they were cut or joined after they were stacked.
fn stacked_span(result: &ResultReader) -> String {
    let times = result.times();
    let solved = (0..times.len()).filter(|&index| result.has_maps(index)).count();
    match result.root().attribute("epochs_stacked").and_then(Attribute::as_integer) {
        Some(stacked) if stacked == solved as i64 => {
            format!("{} to {}", times[0], times[times.len() - 1])
        }
        _ => "over the epochs of the original run".to_owned(),
    }
}

fn maps(scene: &Scene<'_>, field: Field<'_>) -> Vec<Row> {
    Row::wrapped(
        scene.cuts.layers.iter().map(|&layer| scene.view.map("", field, layer)).collect(),
        4,
        field.scale,
    )
}

fn sections(scene: &Scene<'_>, field: Field<'_>) -> Vec<Row> {
    Row::wrapped(scene.view.sections("", field, &scene.cuts, SECTION_SIZE), 2, field.scale)
}

/// The grid's edges and corners have by far the largest errors, and would flatten the rest.
fn error_scale(scene: &Scene<'_>, errors: &[f64]) -> Scale {
    if let Some(limits) = scene.settings.error_limits {
        return Scale::sequential(DENSITY, limits);
    }
    let cells = scene.view.cells(0..scene.view.grid.shape()[0]);
    let visible = cells.filter(|&cell| !scene.settings.veil || scene.epoch.ray_count[cell] > 0);
    Scale::sequential(DENSITY, extent(without_extremes(visible.map(|cell| errors[cell]))))
}
