//! Several maps on one colour scale: truth and recovery, systems, priors, and the epochs of a drift.

use tectomo_store::ResultReader;

use crate::figure::{Panel, Row};
use crate::scale::Scale;
use crate::scene::Scene;
use crate::view::Field;
use crate::{Error, Figure, Result, Settings};

const ARROW: [u8; 3] = [0, 130, 60];
const METRES_PER_DEGREE: f64 = 113e3;

/// Named results on one grid, a row for each and all on one colour scale, under the first one's
/// truth if it has one. The figure is named `comparison`.
pub fn side_by_side(results: &[(&str, &ResultReader)], settings: &Settings) -> Result<Figure> {
    let Some((_, first)) = results
        .first()
        .filter(|(_, first)| results.iter().all(|(_, other)| other.grid() == first.grid()))
    else {
        return Err(Error::Setting("results can be compared only on one grid".to_owned()));
    };
    let scenes: Vec<Scene<'_>> =
        results.iter().map(|(_, result)| Scene::new(result, settings)).collect::<Result<_>>()?;
    let truth = first.truth()?;
    let found = results
        .iter()
        .zip(&scenes)
        .map(|((name, _), scene)| (name.to_string(), &scene.epoch.anomaly[..]));
    let maps: Vec<_> =
        truth.iter().map(|truth| ("Truth".to_owned(), &truth[..])).chain(found).collect();
    let title = scenes[0].title("Electron density anomaly");
    Ok(Figure::new(title, rows(&scenes[0], &maps)).named("comparison"))
}

pub(crate) fn recovery(scene: &Scene<'_>) -> Option<Figure> {
    let maps = with_truth(scene, "Recovered")?;
    Some(Figure::new(scene.title("Truth and recovery"), rows(scene, &maps)))
}

pub(crate) fn systems(scene: &Scene<'_>) -> Result<Option<Figure>> {
    let systems = scene.result.systems()?;
    let maps = with_truth(scene, "All systems").filter(|_| !systems.is_empty());
    let Some(mut maps) = maps else { return Ok(None) };
    maps.extend(systems.iter().map(|(name, map)| (format!("{name} alone"), &map[..])));
    Ok(Some(Figure::new(scene.title("Recovery by satellite system"), rows(scene, &maps))))
}

/// The truth, and the estimate under a name.
fn with_truth<'a>(scene: &'a Scene<'_>, name: &str) -> Option<Vec<(String, &'a [f64])>> {
    let truth = scene.truth.as_deref()?;
    Some(vec![("Truth".to_owned(), truth), (name.to_owned(), &scene.epoch.anomaly)])
}

/// A row for each map: its views, then its sections.
fn rows(scene: &Scene<'_>, maps: &[(String, &[f64])]) -> Vec<Row> {
    let scale = scene.anomaly_scale(&maps.iter().map(|(_, map)| *map).collect::<Vec<_>>());
    let veiled = |name: &str, values| Field {
        veil: scene.field(&[], &scale).veil.filter(|_| name != "Truth"),
        values,
        scale: &scale,
    };
    maps.iter().map(|(name, map)| row(scene, name, veiled(name, map), &scale)).collect()
}

pub(crate) fn row(scene: &Scene<'_>, name: &str, field: Field<'_>, scale: &Scale) -> Row {
    let prefix = if name.is_empty() { String::new() } else { format!("{name}: ") };
    let layers = if scene.settings.heights.is_empty() {
        &[scene.cuts.main_layer][..]
    } else {
        &scene.cuts.layers
    };
    let mut panels: Vec<Panel> =
        layers.iter().map(|&layer| scene.view.map(&prefix, field, layer)).collect();
    let height = panels[0].size.1.clamp(150.0, 300.0);
    panels.extend(scene.view.sections("", field, &scene.cuts, (300.0, height)));
    Row { panels, scale: Some(scale.clone()) }
}

/// Each epoch, with the patch's track from its first position.
pub(crate) fn drift(scene: &Scene<'_>) -> Result<Option<Figure>> {
    let result = scene.result;
    let Ok(group) = result.root().group("drift") else { return Ok(None) };
    let value = |name: &str| {
        group.variable(name).and_then(|variable| variable.read_unpacked()).ok()?.first().copied()
    };
    let epochs = (0..result.times().len())
        .map(|index| result.masked_maps(index))
        .collect::<Result<Vec<_>, _>>()?;
    let epochs: Vec<_> = epochs.into_iter().filter(|epoch| !epoch.is_missing()).collect();
    let scale =
        scene.anomaly_scale(&epochs.iter().map(|epoch| &epoch.anomaly[..]).collect::<Vec<_>>());
    let motion = ["patch_lat", "patch_lon", "east_m_s", "north_m_s"].map(value);

    let first = group.attribute("first_epoch").and_then(|time| time.as_text()?.parse().ok());
    let first = first.unwrap_or(epochs[0].time);

    let mut rows = Vec::new();
    for epoch in &epochs {
        let field = Field {
            values: &epoch.anomaly,
            scale: &scale,
            veil: scene.settings.veil.then_some(&epoch.ray_count),
        };
        let mut row = row(scene, &epoch.time.to_string(), field, &scale);
        if let [Some(lat), Some(lon), Some(east), Some(north)] = motion {
            let degrees = epoch.time.seconds_since(first) / METRES_PER_DEGREE;
            let start = scene.view.region.point(lat, lon);
            let now =
                (start.0 + east * degrees / lat.to_radians().cos(), start.1 + north * degrees);
            row.panels[0].line(vec![start, now], ARROW, 2.0);
            row.panels[0].dots(vec![now], ARROW, 4.0);
        }
        rows.push(row);
    }
    let finding =
        group.attribute("finding").and_then(|finding| finding.as_text()).unwrap_or_default();
    let title = match (motion[2], motion[3], value("height_km")) {
        (Some(east), Some(north), Some(height)) => {
            let part = if finding == "across_only" { " across the front" } else { "" };
            format!("Drift{part}: {east:.0} m/s east, {north:.0} m/s north, at {height:.0} km")
        }
        _ => format!("Drift: {}", finding.replace('_', " ")),
    };
    Ok(Some(Figure::new(title, rows)))
}
