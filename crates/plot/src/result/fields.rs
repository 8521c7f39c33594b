//! Map views and sections of the anomaly, the formal error, the coverage and the stack.

use super::Scene;
use crate::figure::{Point, Row};
use crate::scale::{DENSITY, Scale, extent};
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
    let error_scale = |errors: &[f64]| {
        Scale::sequential(
            DENSITY,
            scene.settings.error_limits.unwrap_or_else(|| extent(scene.view.shown(errors))),
        )
    };
    if let Some(errors) = &epoch.formal_error {
        both(
            "formal-error",
            scene.title(&format!("Formal error ({})", epoch.report.errors.name())),
            scene.field(errors, &error_scale(errors)),
        );
    }
    let counts: Vec<f64> = epoch.ray_count.iter().map(|&count| count.into()).collect();
    let scale = Scale::counting("rays in the cell", scene.view.shown(&counts).fold(0.0, f64::max));
    both("coverage", scene.title("Coverage"), scene.field(&counts, &scale));

    let times = scene.result.times();
    let span = format!("{} to {}", times[0], times[times.len() - 1]);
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
            scene.field(&errors, &error_scale(&errors)),
        );
    }
    Ok(figures)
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
