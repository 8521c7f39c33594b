//! Map views and sections of the anomaly, the formal error, the resolution, the coverage and the stack.

use tectomo_store::ResultReader;
use tectomo_store::netcdf::Attribute;

use crate::figure::{Point, Row};
use crate::scale::{DENSITY, Scale, extent, nearly_largest, without_extremes};
use crate::scene::Scene;
use crate::view::Field;
use crate::{Figure, Result};

const SECTION_SIZE: Point = (520.0, 210.0);

pub(crate) fn anomaly_maps(scene: &Scene<'_>) -> Figure {
    anomaly(scene, maps)
}

pub(crate) fn anomaly_sections(scene: &Scene<'_>) -> Figure {
    anomaly(scene, sections)
}

fn anomaly(scene: &Scene<'_>, rows: fn(&Scene<'_>, Field<'_>) -> Vec<Row>) -> Figure {
    let (values, title) = (&scene.epoch.anomaly, scene.title("Electron density anomaly"));
    Figure::new(title, rows(scene, scene.field(values, &scene.anomaly_scale(&[values]))))
}

pub(crate) fn formal_error(scene: &Scene<'_>) -> Option<Figure> {
    let errors = scene.epoch.formal_error.as_ref()?;
    let title = if scene.result.unreported().contains(&"errors") {
        scene.title("Formal error")
    } else {
        scene.title(&format!("Formal error ({})", scene.epoch.report.errors.name()))
    };
    Some(both(scene, title, scene.field(errors, &error_scale(scene, errors))))
}

pub(crate) fn resolution(scene: &Scene<'_>) -> Option<Figure> {
    let values = scene.epoch.resolution.as_ref()?;
    let seen = scene.view.shown(values).filter(|&share| share > 0.0);
    let scale = Scale::counting("share of a one-cell anomaly returned", nearly_largest(seen));
    let field = Field { values, scale: &scale, veil: Some(&scene.epoch.ray_count) };
    let has_counts = !scene.epoch.ray_count.is_empty();
    let title = if has_counts { "Resolution (grey: seen by no ray)" } else { "Resolution" };
    Some(both(scene, scene.title(title), field))
}

pub(crate) fn coverage(scene: &Scene<'_>) -> Option<Figure> {
    let counts: Vec<f64> = scene.epoch.ray_count.iter().map(|&count| count.into()).collect();
    if counts.is_empty() {
        return None;
    }
    let crossed = scene.view.shown(&counts).filter(|&count| count > 0.0);
    let scale = Scale::counting("rays in the cell", nearly_largest(crossed));
    Some(both(scene, scene.title("Coverage"), scene.field(&counts, &scale)))
}

pub(crate) fn stack(scene: &Scene<'_>) -> Result<Option<Figure>> {
    let Some(stack) = scene.result.anomaly_stack()? else { return Ok(None) };
    let title = format!("Mean anomaly, {}", stacked_span(scene.result));
    Ok(Some(both(scene, title, scene.field(&stack, &scene.anomaly_scale(&[&stack])))))
}

pub(crate) fn stack_error(scene: &Scene<'_>) -> Result<Option<Figure>> {
    let Some(errors) = scene.result.formal_error_stack()? else { return Ok(None) };
    let title = format!("Formal error of the mean, {}", stacked_span(scene.result));
    Ok(Some(both(scene, title, scene.field(&errors, &error_scale(scene, &errors)))))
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

fn both(scene: &Scene<'_>, title: String, field: Field<'_>) -> Figure {
    Figure::new(title, maps(scene, field).into_iter().chain(sections(scene, field)).collect())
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
