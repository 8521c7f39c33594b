//! The rays themselves: their paths, and how they are fitted.

use std::collections::BTreeMap;

use tectomo_geometry::Geodetic;
use tectomo_tomography::FittedRay;

use crate::Figure;
use crate::figure::{Axis, Mark, Panel, Point, Row};
use crate::scale::{AFTER, BEFORE, Colour, Scale, category, extent};
use crate::scene::Scene;

/// More would be one blot.
const RAYS_DRAWN: usize = 600;

const BINS: usize = 61;

pub(crate) fn paths(scene: &Scene<'_>, rays: &[FittedRay]) -> Option<Figure> {
    rays.first()?;
    let (grid, region) = (scene.view.grid, &scene.view.region);
    let heights = [grid.height().start(), grid.height().end()];
    let mut map = region.panel("from above");
    let side = |title: &str, axis: &Axis| {
        Panel::new(
            title,
            Axis::new(&axis.label, axis.range),
            Axis::new("height (km)", heights),
            (360.0, map.size.1.max(180.0)),
        )
    };
    let (mut from_south, mut from_east) =
        (side("from the south", &map.x), side("from the east", &map.y));
    let colours: BTreeMap<_, Colour> =
        scene.quality.satellites.keys().copied().zip((0..).map(category)).collect();

    // The golden ratio picks evenly, and without the rhythm of the stations' order.
    let share = RAYS_DRAWN as f64 / rays.len() as f64;
    let chosen: Vec<_> = rays
        .iter()
        .zip(0..)
        .filter(|(_, index)| (f64::from(*index) * 0.618_033_988_75).fract() < share)
        .collect();
    for (FittedRay { ray, .. }, _) in &chosen {
        let sight = ray.sight();
        let height =
            |step: i32| 1e3 * (heights[0] + (heights[1] - heights[0]) * f64::from(step) / 6.0);
        let points: Vec<Geodetic> =
            (0..=6).filter_map(|step| sight.pierce_point(grid.earth(), height(step))).collect();
        let project = |to: &dyn Fn(Point, f64) -> Point| {
            points.iter().map(|at| to(region.point(at.lat, at.lon), at.height / 1e3)).collect()
        };
        let colour = colours.get(&ray.satellite).copied().unwrap_or_default();
        map.line(project(&|place, _| place), colour, 0.4);
        from_south.line(project(&|place, km| (place.0, km)), colour, 0.4);
        from_east.line(project(&|place, km| (place.1, km)), colour, 0.4);
    }
    region.add_coastlines(&mut map);
    if colours.len() <= 10 {
        colours.iter().for_each(|(satellite, &colour)| from_east.name_in_legend(satellite, colour));
    }
    let title =
        scene.title(&format!("{} of the {} rays, coloured by satellite", chosen.len(), rays.len()));
    Some(Figure::new(title, vec![Row::plain(vec![map, from_south, from_east])]))
}

pub(crate) fn histograms(scene: &Scene<'_>, rays: &[FittedRay]) -> Option<Figure> {
    rays.first()?;
    let report = &scene.epoch.report;
    let reach = (4.0 * report.rms_before).max(1e-6);
    let count = |value: fn(&FittedRay) -> f64| {
        let mut bins = [0.0; BINS];
        rays.iter().for_each(|ray| {
            bins[((0.5 * (value(ray) / reach + 1.0) * BINS as f64) as usize).min(BINS - 1)] += 1.0
        });
        bins
    };
    let counts = [count(|fitted| fitted.ray.anomaly), count(|fitted| fitted.residual)];
    let tallest = counts.iter().flatten().copied().fold(1.0, f64::max);
    let edge = |bin: usize| reach * (2.0 * bin as f64 / BINS as f64 - 1.0);
    let kinds = [
        ("anomalies before", report.rms_before, BEFORE),
        ("residuals after", report.rms_after, AFTER),
    ];
    let panels = kinds.into_iter().zip(counts).map(|((name, rms, colour), bins)| {
        let (x, y) = (
            Axis::new("slant TEC (TECU); the end bars hold all beyond", [-reach, reach]),
            Axis::new("rays", [0.0, 1.05 * tallest]),
        );
        let bars = (0..BINS).map(|bin| ([(edge(bin), 0.0), (edge(bin + 1), bins[bin])], colour));
        Panel {
            marks: vec![Mark::Boxes(bars.collect())],
            ..Panel::new(format!("{name}: RMS {rms:.3} TECU"), x, y, (420.0, 260.0))
        }
    });
    let title = scene.title(&format!("Fit to {} rays", rays.len()));
    Some(Figure::new(title, vec![Row::plain(panels.collect())]))
}

/// Over all epochs. `None` for a file that kept no such record.
pub(crate) fn fit(scene: &Scene<'_>) -> Option<Figure> {
    let (quality, region) = (&scene.quality, &scene.view.region);
    let tallest = quality
        .satellites
        .values()
        .map(|fit| fit.rms_before.max(fit.rms_after))
        .reduce(f64::max)?;
    let names =
        Axis::names("satellite", quality.satellites.keys().map(ToString::to_string).collect());
    let width = (32.0 * quality.satellites.len() as f64).max(360.0);
    let mut bars = Panel::new(
        "by satellite",
        names,
        Axis::new("RMS (TECU)", [0.0, 1.3 * tallest.max(1e-6)]),
        (width, 260.0),
    );
    let pairs = quality.satellites.values().zip((0..).map(f64::from));
    bars.marks.push(Mark::Boxes(
        pairs
            .flat_map(|(fit, x)| {
                [
                    ([(x - 0.38, 0.0), (x, fit.rms_before)], BEFORE),
                    ([(x, 0.0), (x + 0.38, fit.rms_after)], AFTER),
                ]
            })
            .collect(),
    ));
    bars.name_in_legend("anomalies before", BEFORE);
    bars.name_in_legend("residuals after", AFTER);

    let scale = Scale::sequential(
        "RMS of the residuals (TECU)",
        extent(quality.stations.values().map(|(_, fit)| fit.rms_after)),
    );
    let mut map = region.panel("by station");
    region.add_coastlines(&mut map);
    for (position, fit) in quality.stations.values() {
        let at = scene.view.grid.earth().to_geodetic(*position);
        map.dots(
            vec![region.point(at.lat, at.lon)],
            scale.colour(fit.rms_after),
            if quality.stations.len() > 800 { 1.4 } else { 2.6 },
        );
    }
    Some(Figure::new(
        "Fit by satellite and by station".to_owned(),
        vec![Row { panels: vec![bars, map], scale: Some(scale) }],
    ))
}
