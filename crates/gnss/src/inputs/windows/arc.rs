//! Arcs with their lines of sight, above the mask: what any reference starts from.

use std::fmt;
use std::sync::Arc;

use tectomo_geometry::Ecef;

use crate::inputs::arcs::{Given, Observation, Span, StationArc, StationWork};
use crate::table::Toward;
use crate::tec::{Horizon, Point, Sky};
use crate::{DropReason, Satellite, UtcTime};

/// One station's slant TEC of one satellite, from one slip or gap to the next, within a
/// [`Window`](crate::Window). It is known up to one constant.
#[derive(Clone)]
pub struct WindowArc {
    /// The station's ID.
    pub station: Arc<str>,
    /// The satellite.
    pub satellite: Satellite,
    /// Where the station is.
    pub receiver: Ecef,
    /// It grows with each slip or gap of this station and satellite, within one window. An arc
    /// comes in two parts with one number where a table's angles take over from the orbits.
    pub number: u32,
    /// Whether it follows the previous arc at a slip: a step of unknown size, with no longer
    /// a pause than an arc may have at the station's slowest rate. That arc may have ended just before
    /// the window. Otherwise the satellite has risen or was lost.
    pub after_slip: bool,
    /// Its station's index.
    pub(crate) index: usize,
    /// Ascending in time, and not empty. They reach beyond the targets if a reference needs that.
    pub(crate) points: Vec<Point>,
    /// The points that belong to targets, in order.
    pub(crate) wanted: Vec<Wanted>,
    sky: Arc<Sky>,
}

#[derive(Clone)]
pub(crate) struct Wanted {
    /// Its places in the arc's points, and in the span's targets and times.
    pub point: u32,
    pub target: u32,
    pub place: u32,
    /// It has the satellite's position unless the orbits do.
    pub given: Option<Box<Given>>,
}

/// One value of a [`WindowArc`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArcSample {
    /// Its epoch, as an index into [`Window::times`](crate::Window::times).
    pub epoch: usize,
    /// When it was observed: its epoch's time, unless the station samples off the network's epochs.
    pub time: UtcTime,
    /// Slant TEC in TECU.
    pub stec: f64,
    /// Where the satellite is at `time`.
    pub transmitter: Ecef,
    /// The standard error of `stec` in TECU, where a table gives one.
    pub sigma: Option<f64>,
}

impl WindowArc {
    /// Its values, in order of time. There is at least one, and an epoch has at most one.
    pub fn samples(&self) -> impl ExactSizeIterator<Item = ArcSample> + '_ {
        self.wanted.iter().map(|wanted| {
            let Point { time, stec, .. } = self.points[wanted.point as usize];
            let given = wanted.given.as_deref().copied().unwrap_or_default();
            ArcSample {
                epoch: wanted.target as usize,
                time: time.to_utc(),
                stec,
                transmitter: transmitter(given, &self.sky, self.satellite, wanted.place),
                sigma: given.sigma,
            }
        })
    }
}

impl fmt::Debug for WindowArc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { station, satellite, number, wanted, .. } = self;
        write!(f, "arc {number} of {station} and {satellite}, with {} samples", wanted.len())
    }
}

/// Where the satellite of a [`Wanted`] point is.
pub fn transmitter(given: Given, sky: &Sky, satellite: Satellite, place: u32) -> Ecef {
    match given.toward {
        Some(Toward::Position(position)) => position,
        _ => sky.position(satellite, place as usize).expect("the point was seen by the orbits"),
    }
}

/// A station's arcs, without the observations that have no line of sight or are below the mask.
pub fn sight(span: &Span, sky: &Arc<Sky>, work: &mut StationWork) -> Vec<WindowArc> {
    let (settings, station) = (&span.inputs.settings, &span.inputs.stations[work.station]);
    let view = View {
        sky,
        horizon: station.horizon.as_ref(),
        sin_mask: settings.elevation_mask.to_radians().sin(),
        shell: settings.shell_height_km * 1e3,
    };
    let mut sighted: Vec<WindowArc> = Vec::new();
    for StationArc { satellite, number, observations } in work.arcs.drain(..) {
        let (length, mut from_table) = (observations.len(), None);
        for observation in observations {
            let (obliquity, transmitter) = match view.of(satellite, &observation) {
                Ok(geometry) => geometry,
                Err(reason) => {
                    work.drops.extend(observation.target.map(|target| (target, reason)));
                    continue;
                }
            };
            let Observation { stec, place, target, given } = observation;
            let time = span.times[place as usize];
            // Given angles can miss an orbit by a degree, so no curve is fitted across a change.
            if from_table.replace(transmitter.is_some()) != from_table {
                let after_slip = sighted.last().is_some_and(|last| {
                    let pause = time.0 - last.points[last.points.len() - 1].time.0;
                    last.satellite == satellite
                        && last.number != number
                        && pause <= station.longest_gap
                });
                sighted.push(WindowArc {
                    station: station.id.clone(),
                    satellite,
                    receiver: view.horizon.map(|horizon| horizon.position).unwrap_or_default(),
                    number,
                    after_slip,
                    index: work.station,
                    points: Vec::with_capacity(length),
                    wanted: Vec::new(),
                    sky: sky.clone(),
                });
            }
            let last = sighted.len() - 1;
            let WindowArc { points, wanted, .. } = &mut sighted[last];
            if let Some(target) = target {
                let sigma = given.and_then(|given| given.sigma);
                let given = Given { sigma, toward: transmitter.map(Toward::Position) }.boxed();
                wanted.push(Wanted { point: points.len() as u32, target, place, given });
            }
            points.push(Point { time, stec, obliquity });
        }
    }
    sighted.iter().for_each(|arc| work.account.note_arc(&arc.points));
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
