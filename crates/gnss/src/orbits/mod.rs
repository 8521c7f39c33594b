//! Where the satellites are.

mod broadcast;
mod glonass;
mod kepler;
mod precise;
mod sp3;

use std::collections::BTreeMap;

use tectomo_geometry::Ecef;

pub(crate) use broadcast::{Ephemeris, Motion, REACH};
pub(crate) use glonass::GlonassState;
pub(crate) use kepler::Kepler;
pub(crate) use precise::{FEWEST_POINTS, Node};
pub(crate) use sp3::{is_sp3, read_sp3};

use crate::time::GpsTime;
use crate::{DropReason, Error, Satellite, UtcTime};

/// Why a satellite has no position at some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum MissingOrbit {
    /// It has no record within 12 hours.
    #[error("no orbit within 12 hours")]
    NoRecord,
    /// Its nearest record is too old or too new to use.
    #[error("its nearest orbit is too far in time")]
    Stale,
    /// Its records for that time are flagged unhealthy.
    #[error("flagged unhealthy")]
    Unhealthy,
    /// Its only healthy record for that time contradicts the records around it.
    #[error("its orbit contradicts its neighbours")]
    Inconsistent,
    /// Its precise orbit has too few positions in a row around that time.
    #[error("too few epochs of its precise orbit: interpolation needs {FEWEST_POINTS} in a row")]
    TooFewEpochs,
}

impl From<MissingOrbit> for DropReason {
    fn from(missing: MissingOrbit) -> Self {
        match missing {
            MissingOrbit::NoRecord => Self::NoOrbit,
            MissingOrbit::Stale | MissingOrbit::TooFewEpochs => Self::StaleOrbit,
            MissingOrbit::Unhealthy => Self::UnhealthySatellite,
            MissingOrbit::Inconsistent => Self::InconsistentOrbit,
        }
    }
}

/// Broadcast and precise orbits, from [`Inputs::orbits`](crate::Inputs::orbits).
///
/// A position is in the Earth-fixed frame of its own instant, with no allowance for the travel time
/// of a signal. Precise orbits are preferred where both kinds cover a time.
#[derive(Clone, Debug)]
pub struct Orbits {
    satellites: BTreeMap<Satellite, Sources>,
}

#[derive(Clone, Debug, Default)]
struct Sources {
    broadcast: broadcast::Broadcast,
    precise: precise::Precise,
}

impl Orbits {
    /// Every satellite that has a record at any time, in order.
    pub fn satellites(&self) -> impl Iterator<Item = Satellite> + '_ {
        self.satellites.keys().copied()
    }

    /// An error that gives the reasons, if none of `satellites` has a position at `time`.
    pub fn require_any(&self, satellites: &[Satellite], time: UtcTime) -> Result<(), Error> {
        let mut reasons = BTreeMap::<String, usize>::new();
        for &satellite in satellites {
            let Err(reason) = self.position(satellite, time) else { return Ok(()) };
            *reasons.entry(reason.to_string()).or_default() += 1;
        }
        let mut causes = Vec::from_iter(
            reasons.iter().map(|(reason, count)| format!("for {count} of them, {reason}")),
        );
        if satellites.is_empty() {
            causes.push("the orbits are of other systems".to_owned());
        }
        if let Some((first, last)) = self.span() {
            let hint = if (first..=last).contains(&time) {
                ""
            } else {
                ", so they may be of the wrong day"
            };
            causes.push(format!("the orbits run from {first} to {last}{hint}"));
        }
        Err(Error::NoData(format!(
            "no satellite has a usable orbit at {time}: {}",
            causes.join("; ")
        )))
    }

    /// The times of the first and last records.
    fn span(&self) -> Option<(UtcTime, UtcTime)> {
        let times = || {
            self.satellites.values().flat_map(|of| of.broadcast.times().chain(of.precise.times()))
        };
        Some((times().min()?.to_utc(), times().max()?.to_utc()))
    }

    /// Where a satellite is, or why that is not known.
    pub fn position(&self, satellite: Satellite, time: UtcTime) -> Result<Ecef, MissingOrbit> {
        self.position_at(satellite, GpsTime::from_utc(time))
    }

    /// Every satellite that has a position at `time`, in order.
    pub fn positions(&self, time: UtcTime) -> impl Iterator<Item = (Satellite, Ecef)> + '_ {
        self.satellites().filter_map(move |one| Some((one, self.position(one, time).ok()?)))
    }

    pub(crate) fn position_at(
        &self,
        satellite: Satellite,
        time: GpsTime,
    ) -> Result<Ecef, MissingOrbit> {
        let Sources { broadcast, precise } =
            self.satellites.get(&satellite).ok_or(MissingOrbit::NoRecord)?;
        if let Some(position) = precise.interpolate(time) {
            return Ok(position);
        }
        broadcast.position(satellite.system(), time).or_else(|missing| {
            precise.extrapolate(time).ok_or(match missing {
                MissingOrbit::NoRecord | MissingOrbit::Stale if precise.is_near(time) => {
                    MissingOrbit::TooFewEpochs
                }
                MissingOrbit::NoRecord if precise.has_node_within(REACH, time) => {
                    MissingOrbit::Stale
                }
                _ => missing,
            })
        })
    }

    /// The healthy records that are passed over because their neighbours contradict them.
    pub(crate) fn contradicted(&self) -> impl Iterator<Item = (Satellite, GpsTime)> {
        self.satellites.iter().flat_map(|(&satellite, sources)| {
            sources.broadcast.contradicted().map(move |time| (satellite, time))
        })
    }
}

/// Gathers the records of any number of files.
#[derive(Default)]
pub(crate) struct OrbitsBuilder {
    satellites: BTreeMap<Satellite, Sources>,
}

impl OrbitsBuilder {
    pub fn add_broadcast(&mut self, record: Ephemeris) {
        self.satellites.entry(record.satellite).or_default().broadcast.insert(record);
    }

    pub fn add_precise(&mut self, node: Node) {
        self.satellites.entry(node.satellite).or_default().precise.insert(node);
    }

    pub fn build(mut self) -> Orbits {
        for sources in self.satellites.values_mut() {
            sources.broadcast.cross_check();
            sources.precise.drop_needless_predictions();
        }
        Orbits { satellites: self.satellites }
    }
}
