//! Sorts pieces of observations by the receiver that made them.
//!
//! A name is the first guide, but many files have none, and many receivers have the factory's. So
//! a piece joins others only if it stands where they do, and agrees with them where it overlaps.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{Piece, has_moved, position_of};
use crate::Satellite;
use crate::rinex::{Header, read_observations};
use crate::source::{Lines, Source};
use crate::station_id::{StationId, stem};
use crate::tec::longest_gap;
use crate::time::{GpsTime, SECOND};

/// Headers this close, in metres, are taken to be of one antenna. A receiver's own fix is as good.
const SAME_ANTENNA: f64 = 30.0;

/// The least size of a field that is a range or a phase, and so unique to a receiver.
const LEAST_TELLING: u64 = 1_000_000_000;

/// The pieces of each receiver that goes by a name, by first epoch.
pub type Namesakes = BTreeMap<StationId, Vec<Vec<Piece>>>;

/// `named` pieces go by their names. The others join whichever receiver they fit, or else go by theirs.
pub fn sort_out(mut named: Vec<Piece>, mut unnamed: Vec<Piece>) -> Namesakes {
    let (mut namesakes, mut probes) = (Namesakes::new(), Probes::default());
    sort_by_first_epoch(&mut named);
    for piece in named {
        let groups = namesakes.entry(StationId::new(&piece.name)).or_default();
        let here =
            |(_, group): &(usize, &Vec<Piece>)| !has_moved(position_of(group), piece.position);
        let candidates =
            groups.iter().enumerate().filter(here).map(|(place, group)| (place, &group[..]));
        match probes.best(&piece, candidates.collect()) {
            Some(place) => groups[place].push(piece),
            None => groups.push(vec![piece]),
        }
    }
    sort_by_first_epoch(&mut unnamed);
    for mut piece in unnamed {
        let own = StationId::new(&piece.name);
        let mut candidates = Vec::new();
        for (name, groups) in &namesakes {
            let fitting = groups
                .iter()
                .enumerate()
                .filter(|(_, group)| may_join(&piece, group, *name == own));
            candidates.extend(fitting.map(|(place, group)| ((name, place), &group[..])));
        }
        let best = probes.best(&piece, candidates).map(|(name, place)| (name.clone(), place));
        match best.and_then(|(name, place)| namesakes.get_mut(&name)?.get_mut(place)) {
            Some(group) => {
                piece.name = group[0].name.clone();
                group.push(piece);
                sort_by_first_epoch(group);
            }
            None => namesakes.entry(own).or_default().push(vec![piece]),
        }
    }
    namesakes
}

pub fn sort_by_first_epoch(pieces: &mut [Piece]) {
    pieces.sort_by(|a, b| (a.span.0, &a.location.path).cmp(&(b.span.0, &b.location.path)));
}

/// Whether a piece without a name may be of a group's receiver: it is at the same antenna, or it
/// carries on from a file whose name differs only in its digits.
fn may_join(piece: &Piece, group: &[Piece], same_name: bool) -> bool {
    let there = position_of(group);
    let gap = i64::from(longest_gap(piece.sampling.longest_interval())) * SECOND;
    let around = (piece.span.0.shifted(-gap), piece.span.1.shifted(gap));
    let carries_on = |other: &Piece| other.overlaps(around) && letters(other) == letters(piece);
    !has_moved(there, piece.position)
        && (same_name || distance(piece, group) <= SAME_ANTENNA || group.iter().any(carries_on))
}

/// Infinite where either has no position.
fn distance(piece: &Piece, group: &[Piece]) -> f64 {
    piece.position.zip(position_of(group)).map_or(f64::INFINITY, |(a, b)| (a - b).norm())
}

fn letters(piece: &Piece) -> String {
    stem(&piece.location.path).chars().filter(|c| !c.is_ascii_digit()).collect()
}

/// How many characters of two paths differ.
fn unlikeness(a: &Path, b: &Path) -> usize {
    let [a, b] = [a, b].map(|path| path.as_os_str().as_encoded_bytes());
    a.iter().zip(b).filter(|(x, y)| x != y).count() + a.len().abs_diff(b.len())
}

/// The ranges and phases of a few epochs of a file.
type Probe = Rc<HashSet<(GpsTime, Option<Satellite>, i64)>>;

/// Those read so far, by their file and their span.
#[derive(Default)]
struct Probes(HashMap<(PathBuf, GpsTime, GpsTime), Probe>);

impl Probes {
    /// The key of the likeliest group that the piece does not contradict.
    fn best<K>(&mut self, piece: &Piece, mut candidates: Vec<(K, &[Piece])>) -> Option<K> {
        if candidates.len() > 1 {
            candidates.sort_by_cached_key(|(_, group)| {
                let paths = group
                    .iter()
                    .map(|other| unlikeness(&other.location.path, &piece.location.path));
                ((distance(piece, group) / SAME_ANTENNA) as u64, paths.min())
            });
        }
        let mut fits = |group: &[Piece]| group.iter().all(|other| !self.contradict(piece, other));
        candidates.into_iter().find(|(_, group)| fits(group)).map(|(key, _)| key)
    }

    /// Whether two files have the same satellites at the same time, but different values.
    fn contradict(&mut self, a: &Piece, b: &Piece) -> bool {
        // Files with one marker and antenna often overlap, and are compared only where that is cheap.
        let same_marker =
            a.marked && b.marked && distance(a, std::slice::from_ref(b)) <= SAME_ANTENNA;
        if same_marker && a.span.0 != b.span.0
            || !a.is_rinex()
            || !b.is_rinex()
            || !a.overlaps(b.span)
        {
            return false;
        }
        let start = a.span.0.max(b.span.0);
        let pace = a.sampling.pace_at(start).max(b.sampling.pace_at(start)).interval;
        let end = start.shifted(3 * pace.min(60 * SECOND)).min(a.span.1).min(b.span.1);
        let (ours, theirs) = (self.probe(a, (start, end)), self.probe(b, (start, end)));
        // One may lie in a gap of the other, or hold the station's other systems.
        let satellites: HashSet<_> = ours.iter().map(|value| value.1).collect();
        theirs.iter().any(|value| satellites.contains(&value.1)) && ours.is_disjoint(&theirs)
    }

    fn probe(&mut self, piece: &Piece, span: (GpsTime, GpsTime)) -> Probe {
        let key = (piece.location.path.clone(), span.0, span.1);
        self.0.entry(key).or_insert_with(|| read_probe(piece, span).unwrap_or_default()).clone()
    }
}

/// A file that can no longer be read is reported when its epochs are wanted.
fn read_probe(piece: &Piece, (from, to): (GpsTime, GpsTime)) -> Option<Probe> {
    let lines = &mut Lines::new(Source::open(&piece.location).ok()?);
    let header = Header::read(lines).ok()?;
    let mut values = HashSet::new();
    let skim_until = piece.is_sound().then(|| from.shifted(-SECOND));
    read_observations(lines, header, skim_until, |_, record, _| {
        let time = piece.sampling.nominal(record.time);
        if time > to {
            return ControlFlow::Break(());
        }
        for (satellite, fields) in record.satellites().filter(|_| time >= from) {
            let telling = fields.iter().filter(|field| field.value.unsigned_abs() > LEAST_TELLING);
            values.extend(telling.map(|field| (time, satellite, field.value)));
        }
        ControlFlow::Continue(())
    });
    Some(Rc::new(values))
}
