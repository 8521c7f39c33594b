//! Names the stations that lose most of their data, and says what is likely to be wrong.

use std::collections::BTreeMap;

use super::span::{Drops, StationArc};
use crate::inputs::catalogue::Catalogue;
use crate::inputs::stations::Station;
use crate::tec::{Point, ReferenceCurves};
use crate::time::{MINUTE, SECOND};
use crate::{DropReason, Dropped, Error, Result, Settings, Warning};

/// More stations with one cause are only counted.
const STATIONS_NAMED: usize = 24;

/// Drops that are asked for, or that lose nothing which could be used.
const HARMLESS: [DropReason; 6] = [
    DropReason::StationNotListed,
    DropReason::OutsideRegion,
    DropReason::SystemNotSelected,
    DropReason::UnsupportedSystem,
    DropReason::Duplicate,
    DropReason::BelowMask,
];

/// How long some data are.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Length {
    nanoseconds: i64,
    epochs: usize,
}

/// What became of one station's observations at the epochs wanted.
#[derive(Clone, Default)]
pub struct Account {
    observed: u64,
    dropped: Dropped,
    longest_arc: Length,
}

impl Account {
    pub(super) fn add_observed(&mut self, arcs: &[StationArc], drops: &Drops) {
        let in_arcs =
            arcs.iter().flat_map(|arc| &arc.observations).filter(|one| one.target.is_some());
        self.observed += (in_arcs.count() + drops.len()) as u64;
    }

    pub(super) fn add_dropped(&mut self, drops: &Drops) {
        drops.iter().for_each(|&(_, reason)| self.dropped.add(reason, 1));
    }

    pub fn note_arc(&mut self, points: &[Point]) {
        let nanoseconds = points[points.len() - 1].time.0 - points[0].time.0;
        self.longest_arc = self.longest_arc.max(Length { nanoseconds, epochs: points.len() });
    }

    /// The chief reason, if more is lost than used, or if all of the sky is below the mask.
    fn cause(&self) -> Option<DropReason> {
        let used = self.observed - self.dropped.total();
        let losses = || self.dropped.iter().filter(|(reason, _)| !HARMLESS.contains(reason));
        match losses().map(|loss| loss.1).sum::<u64>() {
            lost if lost > used => losses().max_by_key(|loss| loss.1).map(|loss| loss.0),
            _ if used == 0 && self.dropped.count(DropReason::BelowMask) > 0 => {
                Some(DropReason::BelowMask)
            }
            _ => None,
        }
    }
}

/// One warning for each cause. `accounts` has an entry for each station.
pub fn warnings<'a>(
    inputs: &Catalogue,
    accounts: impl Iterator<Item = &'a Account>,
) -> Vec<Warning> {
    let mut causes = BTreeMap::<DropReason, Vec<(&Station, &Account)>>::new();
    for (station, account) in inputs.stations.iter().zip(accounts) {
        account.cause().inspect(|&cause| causes.entry(cause).or_default().push((station, account)));
    }
    let warning = |(cause, stations): (DropReason, Vec<(&Station, &Account)>)| {
        let named =
            Vec::from_iter(stations.iter().take(STATIONS_NAMED).map(|(station, _)| &*station.id))
                .join(", ");
        let whose = match stations.len() {
            1 => format!("station {named}"),
            2..=STATIONS_NAMED => format!("stations {named}"),
            count => format!("stations {named} and {} more", count - STATIONS_NAMED),
        };
        let longest =
            stations.iter().map(|(_, account)| account.longest_arc).max().unwrap_or_default();
        let likely = likely_cause(inputs, cause, longest);
        let message = format!(
            "most of the observations of {whose} are dropped, chiefly as {cause}: {likely}"
        );
        Warning::new(&stations[0].0.pieces[0].location.path, None, message)
    };
    causes.into_iter().map(warning).collect()
}

fn likely_cause(inputs: &Catalogue, reason: DropReason, longest_arc: Length) -> String {
    let settings = &inputs.settings;
    match reason {
        DropReason::NoOrbit | DropReason::StaleOrbit => {
            let spans = || inputs.orbit_files.iter().map(|file| file.span);
            match spans().map(|span| span.0).min().zip(spans().map(|span| span.1).max()) {
                Some((first, last)) => format!(
                    "the orbits, from {} to {}, are of another time or of other systems, or have too few epochs",
                    first.to_utc(),
                    last.to_utc()
                ),
                None => "there are no orbits; add a RINEX navigation file or an SP3 file".into(),
            }
        }
        DropReason::ShortArc if longest_arc.nanoseconds < settings.window.as_nanos() as i64 => {
            format!(
                "the longest arc lasts {}; {}",
                spelled(longest_arc.nanoseconds),
                remedy(longest_arc, settings)
            )
        }
        DropReason::ShortArc => {
            "gaps or slips cut the arcs, or they have too few epochs for the `window`".into()
        }
        DropReason::NoPhasePair => {
            "the receiver may track only one frequency, or record no phases".into()
        }
        DropReason::NoGlonassChannel => "add a GLONASS navigation file".into(),
        DropReason::NoPosition => {
            "no position is known; a list of `stations` can supply one".into()
        }
        DropReason::ReceiverMoved => {
            "the receiver is at another site than its header first says".into()
        }
        DropReason::BelowMask => {
            "no satellite is above the `elevation_mask`, so the position or the date may be wrong"
                .into()
        }
        DropReason::Rough => {
            "the slant TEC jumps from epoch to epoch, as it does when made from pseudoranges".into()
        }
        DropReason::NoValue => "the rows have no slant TEC".into(),
        DropReason::OtherSignals => "the receiver keeps changing its signals".into(),
        _ => "the orbits are flagged unhealthy, or contradict one another".into(),
    }
}

/// An error if no station has data enough for one reference curve.
pub fn check_window(inputs: &Catalogue) -> Result<()> {
    let settings = &inputs.settings;
    let window = settings.window.as_nanos() as i64;
    let length = |station: &Station| {
        let last = station.pieces.iter().map(|piece| piece.span.1).max()?;
        let nanoseconds = last.0.saturating_sub(station.pieces[0].span.0.0);
        let pace = station
            .pieces
            .iter()
            .flat_map(|piece| &piece.sampling.paces)
            .map(|pace| pace.1.interval)
            .min()?;
        Some(Length { nanoseconds, epochs: (nanoseconds / pace) as usize + 1 })
    };
    let wanted = inputs.stations.iter().filter(|station| station.unwanted.is_none());
    match wanted.filter_map(length).max() {
        Some(longest) if longest.nanoseconds < window / 3 => Err(Error::NoData(format!(
            "the data last {}, which is less than a third of the `window` of {}, so every \
             observation would be dropped as short_arc; {}",
            spelled(longest.nanoseconds),
            spelled(window),
            remedy(longest, settings)
        ))),
        _ => Ok(()),
    }
}

/// Settings under which each epoch of data so long has a reference curve.
fn remedy(data: Length, settings: &Settings) -> String {
    const SHORTEST_WINDOW: i64 = 10 * SECOND;
    let needed = ReferenceCurves::fewest_points;
    let degree = (0..=settings.degree).rfind(|&degree| data.epochs >= needed(degree));
    // A window as long as the data holds half of them at either end; one twice as long holds all.
    let window = match degree {
        Some(degree) if data.epochs / 2 >= needed(degree) => data.nanoseconds,
        _ => 2 * data.nanoseconds,
    };
    let unit = if window >= 2 * MINUTE { MINUTE } else { SECOND };
    let window = ((window + unit - 1) / unit * unit).max(SHORTEST_WINDOW);
    match degree.filter(|_| window <= 3 * data.nanoseconds) {
        Some(degree) if degree == settings.degree => {
            format!("`window = {}` would work", spelled(window))
        }
        Some(degree) => {
            format!("`window = {}` with `degree = {degree}` would work", spelled(window))
        }
        None => "that is too short for a reference curve of any window".into(),
    }
}

/// As a setting is written.
fn spelled(nanoseconds: i64) -> String {
    if nanoseconds > 0 && nanoseconds % MINUTE == 0 {
        format!("{}min", nanoseconds / MINUTE)
    } else {
        format!("{}s", nanoseconds as f64 / 1e9)
    }
}
