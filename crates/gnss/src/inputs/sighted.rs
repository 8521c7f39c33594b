//! Arcs with their geometry, above the mask: what any reference starts from.

use tectomo_geometry::Ecef;

use super::arcs::{Drops, Observation, Span, StationArc};
use super::row::Row;
use crate::table::Toward;
use crate::tec::{Horizon, Point, Sky};
use crate::{DropReason, Satellite};

pub struct SightedArc {
    pub satellite: Satellite,
    /// Ascending in time, and not empty.
    pub points: Vec<Point>,
    /// The points that belong to targets, in order.
    pub wanted: Vec<Wanted>,
}

pub struct Wanted {
    /// Its place in `points`.
    pub point: usize,
    pub target: u32,
    /// All of its result but the anomaly, with its site, satellite and arc.
    pub row: Row,
}

/// The arcs of the site with this index, without the observations that have no geometry or are below
/// the mask. Those of targets are added to `drops`.
pub fn sight(
    span: &Span,
    sky: &Sky,
    site: usize,
    arcs: Vec<StationArc>,
    drops: &mut Drops,
) -> Vec<SightedArc> {
    let settings = &span.inputs.settings;
    let view = View {
        sky,
        horizon: span.inputs.sites[site].horizon.as_ref(),
        sin_mask: settings.elevation_mask.to_radians().sin(),
        shell: settings.shell_height_km * 1e3,
    };
    let mut sighted: Vec<SightedArc> = Vec::new();
    for arc in &arcs {
        let mut from_table = None;
        for observation in &arc.observations {
            let (obliquity, transmitter) = match view.of(arc.satellite, observation) {
                Ok(geometry) => geometry,
                Err(reason) => {
                    drops.extend(observation.target.map(|target| (target, reason)));
                    continue;
                }
            };
            // Given angles can miss an orbit by a degree, so no curve is fitted across a change.
            if from_table.replace(transmitter.is_some()) != from_table {
                sighted.push(SightedArc {
                    satellite: arc.satellite,
                    points: Vec::with_capacity(arc.observations.len()),
                    wanted: Vec::new(),
                });
            }
            let last = sighted.len() - 1;
            let SightedArc { points, wanted, .. } = &mut sighted[last];
            if let Some(target) = observation.target {
                let row = Row { transmitter, ..Row::of(site, arc, observation) };
                wanted.push(Wanted { point: points.len(), target, row });
            }
            points.push(Point {
                time: span.times[observation.place as usize],
                stec: observation.stec,
                obliquity,
            });
        }
    }
    sighted
}

/// The sky above one station.
struct View<'a> {
    sky: &'a Sky,
    horizon: Option<&'a Horizon>,
    sin_mask: f64,
    shell: f64,
}

impl View<'_> {
    /// 1 / cos ζ, and the satellite's position where a table gives it. A table's position comes
    /// first, then the orbits, and then a table's angles.
    #[inline]
    fn of(
        &self,
        satellite: Satellite,
        observation: &Observation,
    ) -> Result<(f64, Option<Ecef>), DropReason> {
        let horizon = self.horizon.ok_or(DropReason::NoPosition)?;
        let given = observation.given.as_ref().and_then(|given| given.toward);
        let (position, from_table) =
            match (given, self.sky.position(satellite, observation.place as usize)) {
                (Some(Toward::Position(position)), _) => (position, true),
                (_, Ok(position)) => (position, false),
                (Some(Toward::Angles { elevation, azimuth }), Err(_)) => (
                    horizon.satellite_toward(
                        horizon.direction(elevation, azimuth),
                        satellite.system(),
                    ),
                    true,
                ),
                (None, Err(missing)) => return Err(missing.into()),
            };
        match horizon.sin_elevation(position) {
            sine if sine >= self.sin_mask => {
                Ok((Horizon::obliquity(sine, self.shell), from_table.then_some(position)))
            }
            _ => Err(DropReason::BelowMask),
        }
    }
}
