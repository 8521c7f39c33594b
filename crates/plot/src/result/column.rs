//! The column of vertical TEC, and what a modelled outside took from the rays.

use tectomo_geometry::Sight;
use tectomo_tomography::FittedRay;

use crate::Figure;
use crate::figure::{Panel, Point, Row};
use crate::scale::Scale;
use crate::scene::Scene;
use crate::view::{Field, Region};

pub(super) const VERTICAL_TEC: &str = "vertical TECU";

/// Rays are drawn where they pass this height, the middle of the F region, in km.
const PIERCE_KM: f64 = 300.0;

/// The column, and beside it its error.
pub(crate) fn column(scene: &Scene<'_>) -> Option<Figure> {
    let column = scene.epoch.column.as_ref()?;
    // A column has as many values as a layer, and is drawn as the lowest.
    let shown = |values: &[f64]| scene.view.cells([0]).map(|cell| values[cell]).collect::<Vec<_>>();
    let row = |title: &str, values: &[f64], scale: Scale| {
        let map = scene.view.map("", Field { values, scale: &scale, veil: None }, 0);
        Row { panels: vec![Panel { title: title.to_owned(), ..map }], scale: Some(scale) }
    };
    let content = &column.content;
    let mut rows =
        vec![row("column", content, Scale::robust(VERTICAL_TEC, None, shown(content).into_iter()))];
    if let Some(error) = &column.error {
        let largest = shown(error).into_iter().fold(1e-9, f64::max);
        rows.push(row("its formal error", error, Scale::sequential(VERTICAL_TEC, [0.0, largest])));
    }
    Some(Figure::new(scene.title("Column"), rows))
}

/// Each ray's anomaly, and its three parts.
pub(crate) fn outside(scene: &Scene<'_>, rays: &[FittedRay]) -> Option<Figure> {
    rays.first()?.outside?;
    let place = |fitted: &FittedRay| {
        let sight = Sight::new(fitted.ray.receiver, fitted.ray.transmitter);
        let point = sight.pierce_point(scene.view.grid.earth(), 1e3 * PIERCE_KM)?;
        Some(scene.view.region.point(point.lat, point.lon))
    };
    let placed: Vec<(Point, &FittedRay)> =
        rays.iter().filter_map(|fitted| Some((place(fitted)?, fitted))).collect();
    let span = |axis: fn(&Point) -> f64| {
        let values = placed.iter().map(|(point, _)| axis(point));
        Some([values.clone().reduce(f64::min)? - 0.3, values.reduce(f64::max)? + 0.3])
    };
    let region = Region::new(
        span(|point| point.0)?,
        span(|point| point.1)?.map(|lat| lat.clamp(-90.0, 90.0)),
    );
    let limit = 3.0 * scene.epoch.report.rms_before;
    let scale = Scale::diverging("slant TECU", Some(limit), std::iter::empty());
    let radius = (90.0 / (placed.len() as f64).sqrt()).clamp(0.8, 4.0);
    let panel = |title: &str, part: fn(&FittedRay) -> f64| {
        let mut panel = region.panel(title);
        region.add_coastlines(&mut panel);
        placed.iter().for_each(|&(point, fitted)| {
            panel.dots(vec![point], scale.colour(part(fitted)), radius)
        });
        panel
    };
    let panels = vec![
        panel("anomaly", |fitted| fitted.ray.anomaly),
        panel("taken by the outside", |fitted| fitted.outside.unwrap_or(0.0)),
        panel("taken by the grid and its rim", |fitted| {
            fitted.ray.anomaly - fitted.outside.unwrap_or(0.0) - fitted.residual
        }),
        panel("residual", |fitted| fitted.residual),
    ];
    let title = scene.title(&format!("Each ray where it passes {PIERCE_KM} km"));
    Some(Figure::new(title, Row::wrapped(panels, 4, &scale)))
}
