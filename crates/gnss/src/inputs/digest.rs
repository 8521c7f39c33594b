//! Surveys of files as bytes, so that processes can share the first reading among them.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::clock::{Clock, Pace};
use super::site::{Origin, Piece};
use super::survey::{Outcome, Survey, survey};
use super::{Description, FileKind, InputFile, walk};
use crate::packing::{Pack, Unpacker};
use crate::progress::{Callback, Meter};
use crate::source::Location;
use crate::time::GpsTime;
use crate::{Cancel, Making, Reference, Result, Satellite, Stage, UtcTime};

/// The kinds that make up the bulk of any input. Orbits are small, and every process needs them.
/// Archives and tables of slant TEC are read by each process too.
const SHARED_KINDS: [FileKind; 3] = [FileKind::Observations, FileKind::RayTable, FileKind::Hdf5];

/// Surveys one part of the files. A file with any fault is left out, for each process to find.
pub fn of_part(paths: &[&Path], part: usize, parts: usize, progress: Callback) -> Result<Vec<u8>> {
    let files = share(paths, part, parts)?;
    let meter = Meter::start(Stage::Scanning, files.len(), progress);
    let entry = |path: &PathBuf| {
        let mut entry = Vec::new();
        if let Ok(Outcome::Usable(survey)) = survey(&Location::of(path), false, &Cancel::default())
            && survey.description.warnings.is_empty()
            && let Some(kind) =
                SHARED_KINDS.iter().position(|&kind| kind == survey.description.file.kind)
        {
            entry.put_list(key(path));
            entry.put_list(&pack(kind, &survey));
        }
        meter.advance();
        entry
    };
    Ok(files.par_iter().with_max_len(1).map(entry).collect::<Vec<_>>().concat())
}

/// Deals the files in turn from the largest down, so that shares differ by one file at most. In the
/// order of names, one process could get every station's observations and another its orbits.
/// A file that no process takes, as the folder changed meanwhile, is read by all in the scan.
fn share(paths: &[&Path], part: usize, parts: usize) -> Result<Vec<PathBuf>> {
    let found = walk::files_under(paths, &[])?.into_iter();
    let mut files: Vec<_> = found.filter_map(|(path, size)| Some((path, size.ok()?))).collect();
    files.sort_by_key(|&(_, size)| Reverse(size));
    let own = files.into_iter().enumerate().filter(|(turn, _)| turn % parts.max(1) == part);
    Ok(own.map(|(_, (path, _))| path).collect())
}

/// The surveys of any number of parts, one after another.
#[derive(Default)]
pub struct Digests<'a>(HashMap<&'a [u8], &'a [u8]>);

impl<'a> Digests<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut rest = Unpacker(bytes);
        Self(std::iter::from_fn(|| rest.bytes().zip(rest.bytes())).collect())
    }

    /// All of a survey that a scan uses.
    pub fn get(&self, path: &Path) -> Option<Outcome> {
        unpack(path, Unpacker(self.0.get(key(path))?))
            .map(|survey| Outcome::Usable(Box::new(survey)))
    }
}

fn key(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

fn pack(kind: usize, survey: &Survey) -> Vec<u8> {
    let description = &survey.description;
    let mut out = Vec::new();
    out.put(kind as u8);
    out.put(description.file.size);
    out.put(description.file.crc32);
    let making = description.file.making;
    out.put([making.reference == Reference::Network, making.simulated].map(u8::from));
    out.put_list(&runs_of_steps(&survey.times));
    let index = |satellite: &Satellite| satellite.index() as i64;
    out.put_list(&Vec::from_iter(description.satellites.iter().map(index)));
    let channels = survey.channels.iter().map(|(one, time, k)| [index(one), time.0, i64::from(*k)]);
    out.put_list(&Vec::from_iter(channels));
    if let Some(piece) = survey.pieces.first() {
        out.put_list(piece.name.as_bytes());
        out.put([piece.is_sound(), piece.marked, piece.position.is_some()].map(u8::from));
        out.put_position(piece.position.unwrap_or_default());
        out.put([piece.span.0.0, piece.span.1.0, piece.clock.tick]);
        out.put_list(&Vec::from_iter(
            piece
                .clock
                .paces
                .iter()
                .map(|(time, pace)| [time.0, pace.interval, pace.before, pace.after]),
        ));
    }
    out
}

fn unpack(path: &Path, mut rest: Unpacker<'_>) -> Option<Survey> {
    let kind = *SHARED_KINDS.get(usize::from(rest.take::<u8>()?))?;
    let (size, crc32, [network, simulated]) = (rest.take()?, rest.take()?, rest.take::<[u8; 2]>()?);
    let reference = if network != 0 { Reference::Network } else { Reference::Arc };
    let making = Making { reference, simulated: simulated != 0 };
    let file = InputFile { path: path.to_owned(), kind, size, crc32, making };
    let mut description = Description::new(file, Vec::new());
    let times = times_of_runs(rest.list()?);
    description.set_times(&times);
    let satellite = |index: i64| Satellite::from_index(index as usize);
    description.satellites = rest.list()?.into_iter().map(satellite).collect();
    let channel = |[index, time, k]: [i64; 3]| (satellite(index), GpsTime(time), k as i8);
    let channels = rest.list()?.into_iter().map(channel).collect();

    let mut survey = Survey { times, channels, ..Survey::new(Location::of(path), description) };
    if kind == FileKind::Observations {
        let name = str::from_utf8(rest.bytes()?).ok()?.into();
        let [sound, marked, placed] = rest.take::<[u8; 3]>()?.map(|flag| flag != 0);
        let position = placed.then_some(rest.position()?);
        let [first, last, tick] = rest.take()?;
        let paces = rest.list()?.into_iter().map(|[time, interval, before, after]: [i64; 4]| {
            (GpsTime(time), Pace { interval, before, after })
        });
        survey.pieces.push(Piece {
            location: Location::of(path),
            name,
            marked,
            position,
            span: (GpsTime(first), GpsTime(last)),
            clock: Clock { tick, paces: paces.collect() },
            // A file with reversed phases has a warning, and so is not shared.
            origin: Origin::Rinex { sound, reversed: Vec::new() },
        });
    }
    Some(survey)
}

/// Epochs are mostly evenly spaced, so they go as steps, each with how often it repeats.
fn runs_of_steps(times: &[UtcTime]) -> Vec<[i64; 2]> {
    let instants = || times.iter().map(|time| time.unix_nanoseconds());
    let earlier = std::iter::once(0).chain(instants());
    let steps: Vec<i64> =
        instants().zip(earlier).map(|(time, last)| time.wrapping_sub(last)).collect();
    steps.chunk_by(|a, b| a == b).map(|run| [run[0], run.len() as i64]).collect()
}

fn times_of_runs(runs: Vec<[i64; 2]>) -> Vec<UtcTime> {
    let mut times = Vec::new();
    let mut instant = 0_i64;
    for [step, count] in runs {
        for _ in 0..count {
            instant = instant.wrapping_add(step);
            times.push(UtcTime::from_unix_nanoseconds(instant));
        }
    }
    times
}
