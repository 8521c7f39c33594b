//! Vertical-TEC anomalies against time, beside the tracks of their pierce points.

use std::collections::BTreeMap;
use std::sync::Arc;

use tectomo_geometry::{Earth, Geodetic};
use tectomo_gnss::{Ray, Satellite, UtcTime};
use tectomo_store::RayTableReader;

use crate::figure::{Axis, Panel, Point, Row};
use crate::scale::{INK, category, padded_extent};
use crate::scene::Scene;
use crate::view::Region;
use crate::{Error, Figure, Result, Settings};

const STATIONS: usize = 10;

/// Epochs within this many seconds of the chosen one are drawn, and at most so many of them.
const REACH: f64 = 3600.0;
const EPOCHS: usize = 241;

/// Where tracks are taken if no height is given, in km: sporadic E's.
const USUAL_HEIGHT: f64 = 105.0;

/// Minutes from the chosen epoch; and if there is a ray, its pierce point and vertical TEC.
type Sample = (f64, Option<(Geodetic, f64)>);

/// One satellite's rays to some stations.
struct Series {
    satellite: Satellite,
    time: UtcTime,
    curves: BTreeMap<Arc<str>, Vec<Sample>>,
    height_km: f64,
}

pub(crate) fn of_result(scene: &Scene<'_>) -> Result<Option<Figure>> {
    if !scene.result.has_rays() || scene.result.times().len() < 2 {
        return Ok(None);
    }
    let rays = |index| Ok(scene.result.rays(index)?.into_iter().map(|fitted| fitted.ray).collect());
    let height = scene.view.grid.height().centres()[scene.cuts.main_layer];
    let series = Series::gather(
        scene.result.times(),
        scene.index,
        rays,
        scene.view.grid.earth(),
        height,
        scene.settings,
    )?;
    let scale = scene.anomaly_scale(&[&scene.epoch.anomaly]);
    let map = scene.view.map(
        "tracks at ",
        scene.field(&scene.epoch.anomaly, &scale),
        scene.cuts.main_layer,
    );
    let mut figure = series.figure(&scene.view.region, map);
    figure.rows[0].scale = Some(scale);
    Ok(Some(figure))
}

pub(crate) fn of_table(table: &RayTableReader, settings: &Settings) -> Result<Figure> {
    let times = table.times();
    let index = settings.epoch_among(times)?.unwrap_or(times.len() / 2);
    let height = settings.heights.first().copied().unwrap_or(USUAL_HEIGHT);
    let rays =
        |index: usize| times.get(index).map_or(Ok(Vec::new()), |&time| Ok(table.epoch(time)?.rays));
    let series = Series::gather(times, index, rays, Earth::Wgs84, height, settings)?;

    let places: Vec<Geodetic> = series
        .curves
        .values()
        .flatten()
        .filter_map(|(_, sample)| Some(sample.as_ref()?.0))
        .collect();
    let near_first =
        |at: &Geodetic| places[0].lon + (at.lon - places[0].lon + 180.0).rem_euclid(360.0) - 180.0;
    let ([west, east], [south, north]) = (
        padded_extent(places.iter().map(near_first)),
        padded_extent(places.iter().map(|at| at.lat)),
    );
    let [west, east, south, north] = settings.region.unwrap_or([
        west - 1.0,
        east + 1.0,
        (south - 1.0).max(-90.0),
        (north + 1.0).min(90.0),
    ]);
    let region = Region::new([west, east], [south, north]);
    let mut map = region.panel(format!("tracks at {height} km"));
    region.add_coastlines(&mut map);
    Ok(series.figure(&region, map))
}

/// Where a ray meets a height, and its anomaly times cos ζ there.
fn vertical(ray: &Ray, earth: Earth, height_km: f64) -> Option<(Geodetic, f64)> {
    let sight = ray.sight();
    let place = sight.pierce_point(earth, 1e3 * height_km)?;
    Some((place, ray.anomaly * place.east_north_up()[2].dot(sight.at(1.0) - sight.at(0.0))))
}

impl Series {
    /// Follows the stations with the largest anomalies at the epoch `index`.
    fn gather(
        times: &[UtcTime],
        index: usize,
        rays: impl Fn(usize) -> Result<Vec<Ray>>,
        earth: Earth,
        height_km: f64,
        settings: &Settings,
    ) -> Result<Self> {
        let now = rays(index)?;
        let wanted = now
            .iter()
            .filter(|ray| settings.satellite.is_none_or(|satellite| satellite == ray.satellite));
        let mut sizes: Vec<(f64, &Ray)> = wanted
            .filter_map(|ray| Some((vertical(ray, earth, height_km)?.1.abs(), ray)))
            .collect();
        sizes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let Some(satellite) = sizes.first().map(|(_, ray)| ray.satellite) else {
            let of =
                settings.satellite.map_or(String::new(), |satellite| format!(" of {satellite}"));
            return Err(Error::Nothing(format!("no ray{of} passes {height_km} km at that epoch")));
        };
        let stations = sizes.iter().filter(|(_, ray)| ray.satellite == satellite).take(STATIONS);
        let mut curves: BTreeMap<_, _> =
            stations.map(|(_, ray)| (ray.station.clone(), Vec::new())).collect();

        let time = times[index];
        let near: Vec<usize> = (0..times.len())
            .filter(|&other| times[other].seconds_since(time).abs() <= REACH)
            .collect();
        let stride = near.len().div_ceil(EPOCHS);
        for &other in near.iter().filter(|&&other| other.abs_diff(index) % stride == 0) {
            let rays = rays(other)?;
            for (station, curve) in &mut curves {
                let ray =
                    rays.iter().find(|ray| ray.satellite == satellite && ray.station == *station);
                curve.push((
                    times[other].seconds_since(time) / 60.0,
                    ray.and_then(|ray| vertical(ray, earth, height_km)),
                ));
            }
        }
        Ok(Self { satellite, time, curves, height_km })
    }

    fn figure(&self, region: &Region, mut map: Panel) -> Figure {
        const GAP: Point = (f64::NAN, f64::NAN);
        let samples = || self.curves.values().flatten();
        let largest =
            samples().filter_map(|(_, sample)| Some(sample.as_ref()?.1.abs())).fold(1e-3, f64::max);
        let power = 10_f64.powf(largest.log10().floor());
        let offset = (largest / power).round() * power;

        let [from, to] = padded_extent(samples().map(|(minutes, _)| *minutes));
        let x = Axis::new(format!("minutes from {}", self.time), [from, to + 0.25 * (to - from)]);
        let y = Axis::new(
            "vertical TEC anomaly (TECU)",
            [-1.2 * largest, offset * (self.curves.len() - 1) as f64 + 1.2 * largest],
        );
        let mut panel = Panel::new(
            format!(
                "each curve is {offset:.*} TECU above the last",
                -power.log10().min(0.0) as usize
            ),
            x,
            y,
            (520.0, 380.0),
        );
        for (index, (station, curve)) in self.curves.iter().enumerate().rev() {
            let points: Vec<Point> = curve
                .iter()
                .map(|(minutes, sample)| {
                    sample.map_or(GAP, |(_, tec)| (*minutes, tec + offset * index as f64))
                })
                .collect();
            if curve.len() < 30 {
                panel.dots(points.clone(), category(index), 2.0);
            }
            panel.line(points, category(index), 1.2);
            panel.name_in_legend(station, category(index));
            let place =
                |(_, sample): &Sample| sample.map_or(GAP, |(at, _)| region.point(at.lat, at.lon));
            map.line(curve.iter().map(place).collect(), category(index), 1.2);
            let now: Vec<Point> =
                curve.iter().filter(|(minutes, _)| *minutes == 0.0).map(place).collect();
            map.dots(now.clone(), INK, 3.0);
            map.dots(now, category(index), 2.2);
        }
        let title = format!(
            "Satellite {}: the stations of largest anomaly, with pierce points at {} km",
            self.satellite, self.height_km
        );
        Figure::new(title, vec![Row::plain(vec![panel, map])])
    }
}
