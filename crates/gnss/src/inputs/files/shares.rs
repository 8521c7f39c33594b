//! Surveys of files as bytes, so that processes can share the first reading among them.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tectomo_geometry::Ecef;

use super::survey::{Outcome, Survey, survey};
use super::{Description, FileKind, InputFile, walk};
use crate::inputs::stations::{Origin, Piece, Sampling};
use crate::progress::{Callback, Meter};
use crate::source::Location;
use crate::time::GpsTime;
use crate::{Making, Reference, Result, Satellite, Settings, Stage, UtcTime};

/// The kinds that make up the bulk of any input. Orbits are small, and every process needs them.
/// Archives and tables of slant TEC are read by each process too.
const SHARED_KINDS: [FileKind; 3] = [FileKind::Observations, FileKind::RayTable, FileKind::Hdf5];

/// Surveys one part of the files. A file with any fault is left out, for each process to find.
pub fn survey_share(
    paths: &[&Path],
    part: usize,
    parts: usize,
    progress: Callback,
) -> Result<Vec<u8>> {
    let files = deal(paths, part, parts)?;
    let meter = Meter::start(Stage::Scanning, files.len(), progress);
    let entry = |path: &PathBuf| {
        let mut entry = Vec::new();
        if let Ok(Outcome::Usable(survey)) =
            survey(&Location::of(path), false, &Settings::default())
            && let Some(summary) = Summary::of(*survey)
        {
            entry = postcard::to_allocvec(&(key(path), summary)).unwrap_or_default();
        }
        meter.advance();
        entry
    };
    Ok(files.par_iter().with_max_len(1).map(entry).collect::<Vec<_>>().concat())
}

/// Deals the files in turn from the largest down, so that shares differ by one file at most. In the
/// order of names, one process could get every station's observations and another its orbits.
/// A file that no process takes, as the folder changed meanwhile, is read by all in the scan.
fn deal(paths: &[&Path], part: usize, parts: usize) -> Result<Vec<PathBuf>> {
    let found = walk::files_under(paths, &[])?.into_iter();
    let mut files: Vec<_> = found.filter_map(|(path, size)| Some((path, size.ok()?))).collect();
    files.sort_by_key(|&(_, size)| Reverse(size));
    let own = files.into_iter().enumerate().filter(|(turn, _)| turn % parts.max(1) == part);
    Ok(own.map(|(_, (path, _))| path).collect())
}

/// The surveys of any number of parts, by their paths.
#[derive(Default)]
pub struct Shares(HashMap<Vec<u8>, Summary>);

impl Shares {
    pub fn new(bytes: &[u8]) -> Self {
        let mut rest = postcard::Deserializer::from_bytes(bytes);
        Self(std::iter::from_fn(|| Deserialize::deserialize(&mut rest).ok()).collect())
    }

    pub fn get(&self, path: &Path) -> Option<Survey> {
        self.0.get(key(path))?.to_survey(path)
    }
}

fn key(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// All that a scan uses of the survey of a file without faults. Satellites go by their indices.
#[derive(Serialize, Deserialize)]
struct Summary {
    /// Its place among the [`SHARED_KINDS`].
    kind: usize,
    size: u64,
    crc32: u32,
    has_network_reference: bool,
    simulated: bool,
    /// Epochs are mostly evenly spaced, so they go as steps, each with how often it repeats.
    steps: Vec<(i64, usize)>,
    satellites: Vec<usize>,
    channels: Vec<(usize, GpsTime, i8)>,
    piece: Option<RinexPiece>,
}

#[derive(Serialize, Deserialize)]
struct RinexPiece {
    name: String,
    marked: bool,
    position: Option<[f64; 3]>,
    span: (GpsTime, GpsTime),
    sampling: Sampling,
    sound: bool,
}

impl Summary {
    fn of(mut survey: Survey) -> Option<Self> {
        let Description { file, satellites, warnings, .. } = survey.description;
        let instants = || survey.times.iter().map(|time| time.unix_nanoseconds());
        let earlier = std::iter::once(0).chain(instants());
        let steps =
            Vec::from_iter(instants().zip(earlier).map(|(time, last)| time.wrapping_sub(last)));
        warnings.is_empty().then_some(Self {
            kind: SHARED_KINDS.iter().position(|&kind| kind == file.kind)?,
            size: file.size,
            crc32: file.crc32,
            has_network_reference: file.making.reference == Reference::Network,
            simulated: file.making.simulated,
            steps: steps.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect(),
            satellites: satellites.into_iter().map(Satellite::index).collect(),
            channels: survey
                .channels
                .iter()
                .map(|&(one, time, k)| (one.index(), time, k))
                .collect(),
            piece: survey.pieces.pop().map(|piece| RinexPiece {
                name: piece.name.to_string(),
                marked: piece.marked,
                position: piece.position.map(|at| [at.x, at.y, at.z]),
                span: piece.span,
                sound: piece.is_sound(),
                sampling: piece.sampling,
            }),
        })
    }

    fn to_survey(&self, path: &Path) -> Option<Survey> {
        let Self { size, crc32, simulated, .. } = *self;
        let reference =
            if self.has_network_reference { Reference::Network } else { Reference::Arc };
        let (kind, making) = (*SHARED_KINDS.get(self.kind)?, Making { reference, simulated });
        let file = InputFile { path: path.to_owned(), kind, size, crc32, making };
        let mut survey = Survey::new(Location::of(path), Description::new(file, Vec::new()));
        let mut instant = 0_i64;
        for step in self.steps.iter().flat_map(|&(step, count)| std::iter::repeat_n(step, count)) {
            instant = instant.wrapping_add(step);
            survey.times.push(UtcTime::from_unix_nanoseconds(instant));
        }
        survey.description.set_times(&survey.times);
        survey.description.satellites =
            self.satellites.iter().copied().map(Satellite::from_index).collect();
        let channel = |&(index, time, k)| (Satellite::from_index(index), time, k);
        survey.channels = self.channels.iter().map(channel).collect();
        survey.pieces.extend(self.piece.iter().map(|piece| Piece {
            location: Location::of(path),
            name: piece.name.as_str().into(),
            marked: piece.marked,
            position: piece.position.map(|[x, y, z]| Ecef::new(x, y, z)),
            span: piece.span,
            sampling: piece.sampling.clone(),
            // A file with reversed phases has a warning, and so is not shared.
            origin: Origin::Rinex { sound: piece.sound, reversed: Vec::new() },
        }));
        Some(survey)
    }
}
