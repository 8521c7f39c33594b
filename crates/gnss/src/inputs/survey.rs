//! The first reading of a file: what it is, what it holds and whether it is sound.

use std::collections::{BTreeSet, HashSet};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::clock::Clock;
use super::network::{ObservationFile, has_moved, station_from_file_name};
use super::{Description, FileKind, InputFile};
use crate::damage::Damage;
use crate::error::{Fault, quoted};
use crate::orbits::{OrbitsBuilder, read_sp3};
use crate::rinex::{Header, Preamble, read_navigation, read_observations};
use crate::source::{Lines, Source};
use crate::table::read_rays;
use crate::time::{GpsTime, LEAP_SECONDS};
use crate::{Cancel, Compression, Error, Result, Satellite, SkipReason, UtcTime, Warning};

/// Says what one file is and holds, reading all of it. A file that is not an input is an error.
pub fn describe(path: impl AsRef<Path>) -> Result<Description> {
    let path = path.as_ref();
    match survey(path, true, &Cancel::default())? {
        Outcome::Usable(survey) => Ok(survey.description),
        Outcome::Skipped(reason) => Err(Error::content(path, format!("the file is {reason}"))),
        Outcome::Unreadable(error) => Err(error),
    }
}

pub enum Outcome {
    Usable(Box<Survey>),
    Skipped(SkipReason),
    Unreadable(Error),
}

pub struct Survey {
    pub description: Description,
    /// Ascending and distinct.
    pub times: Vec<UtcTime>,
    pub damage: Damage,
    pub observations: Option<ObservationFile>,
    /// The GLONASS frequency numbers that it gives, with their times.
    pub channels: Vec<(Satellite, GpsTime, i8)>,
}

/// Only a fault in a ray table is an error here; the caller decides about the rest. A file that was
/// not `named`, but found in a folder, needs one sound row to count as a table: notes may quote a
/// header.
pub fn survey(path: &Path, named: bool, cancel: &Cancel) -> Result<Outcome> {
    cancel.check()?;
    let source = match Source::open_and_sum(path) {
        Ok(source) => source,
        Err(cause) => return Ok(Outcome::Unreadable(Error::io(path, cause))),
    };
    let kind = match FileKind::recognise(source.head()) {
        Ok(FileKind::Hdf5) if !source.compression.is_empty() => {
            return Ok(Outcome::Skipped(SkipReason::Archive));
        }
        Ok(kind) => kind,
        Err(reason) => return Ok(Outcome::Skipped(reason)),
    };
    let tally = source.tally.clone();
    let file = InputFile { path: path.to_owned(), kind, size: 0, crc32: 0 };
    let mut survey = Survey {
        description: Description::new(file, source.compression.clone()),
        times: Vec::new(),
        damage: Damage::default(),
        observations: None,
        channels: Vec::new(),
    };
    let read = match kind {
        FileKind::Observations => survey.lines(source, Survey::observations),
        FileKind::Navigation => survey.lines(source, Survey::navigation),
        FileKind::Sp3 => survey.lines(source, Survey::sp3),
        FileKind::RayTable => match survey.ray_table(path, source, cancel) {
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) if named || survey.description.records > 0 => return Err(error),
            Err(error) => return Ok(Outcome::Unreadable(error)),
            Ok(()) => Ok(()),
        },
        FileKind::Hdf5 => Ok(()),
    };
    let nothing = kind != FileKind::Hdf5 && survey.description.records == 0;
    match (read, survey.damage.first.clone()) {
        (Err(fault), _) => return Ok(Outcome::Unreadable(fault.in_file(path))),
        (_, Some(fault)) if nothing => return Ok(Outcome::Unreadable(fault.in_file(path))),
        (_, None) if nothing => return Ok(Outcome::Skipped(SkipReason::Empty)),
        (_, Some(Fault { line, cause })) => {
            let others = match survey.damage.places - 1 {
                0 => String::new(),
                more => format!(" (and {more} more faults)"),
            };
            survey.warn(Some(line), format!("{cause}{others}; the sound part of the file is used"));
        }
        (_, None) => {}
    }
    survey.description.set_times(&survey.times);
    let file = &mut survey.description.file;
    (file.size, file.crc32) = match tally.finish() {
        Ok(sums) => sums,
        Err(cause) => return Ok(Outcome::Unreadable(Error::io(path, cause))),
    };
    Ok(Outcome::Usable(Box::new(survey)))
}

impl Survey {
    fn warn(&mut self, line: Option<u64>, message: impl Into<String>) {
        let warning = Warning::new(&self.description.file.path, line, message);
        self.description.warnings.push(warning);
    }

    fn lines(
        &mut self,
        source: Source,
        read: fn(&mut Self, &mut Lines) -> std::result::Result<(), Fault>,
    ) -> std::result::Result<(), Fault> {
        let mut lines = Lines::new(source);
        let outcome = read(self, &mut lines);
        lines.corruption().map_or(outcome, Err)
    }

    fn set_preamble(&mut self, preamble: Preamble) {
        self.description.version = Some(preamble.version_text());
        self.description.compression.extend(preamble.compact.then_some(Compression::Hatanaka));
        if preamble.unknown_leap.is_some() {
            let message = format!(
                "the header counts more than the {LEAP_SECONDS} leap seconds that this release \
                 knows; if it is right, UTC times are late by the difference"
            );
            self.warn(preamble.unknown_leap, message);
        }
    }

    fn set_records(&mut self, records: impl Iterator<Item = (Satellite, GpsTime)>) {
        let (satellites, times): (BTreeSet<_>, Vec<_>) = records.unzip();
        self.description.records = times.len() as u64;
        self.description.satellites = satellites.into_iter().collect();
        self.set_times(times);
    }

    fn set_times(&mut self, times: Vec<GpsTime>) {
        self.times = times.into_iter().map(GpsTime::to_utc).collect();
        self.times.sort_unstable();
        self.times.dedup();
    }

    fn observations(&mut self, lines: &mut Lines) -> std::result::Result<(), Fault> {
        let header = Header::read(lines)?;
        let (mut times, mut seen, mut moved) = (Vec::new(), [false; Satellite::COUNT], None);
        let description = &mut self.description;
        let (mut position, mut renamed) = (header.position, None);
        let findings = read_observations(lines, header.clone(), None, |now, record, line| {
            times.extend((record.satellites().len() > 0).then_some(record.time));
            description.records += record.satellites().len() as u64;
            record.satellites().flat_map(|entry| entry.0).for_each(|one| seen[one.index()] = true);
            position = position.or(now.position);
            moved = moved.or(has_moved(position, now.position).then_some(line));
            if let (None, Some(first), Some(new)) = (&renamed, &header.marker, &now.marker)
                && !new.eq_ignore_ascii_case(first)
            {
                renamed = Some((line, new.clone()));
            }
            ControlFlow::Continue(())
        });
        let path = description.file.path.clone();
        let name: Arc<str> =
            header.marker.clone().unwrap_or_else(|| station_from_file_name(&path)).into();
        description.stations = vec![name.clone()];
        description.position = position;
        description.satellites =
            (0..seen.len()).filter(|&i| seen[i]).map(Satellite::from_index).collect();
        self.damage = findings.damage;
        self.set_preamble(header.preamble);
        if findings.antenna_moves.is_some() || header.carried {
            let message =
                "the antenna is said to move, but is taken to stay at the station's position";
            self.warn(findings.antenna_moves, message);
        }
        if moved.is_some() {
            self.warn(moved, "the receiver moves to another site, whose observations are not used");
        } else if let Some((line, new)) = renamed {
            let new = quoted(new.as_bytes());
            let message =
                format!("the marker becomes {new}, but is still taken for station {name}");
            self.warn(Some(line), message);
        }

        let clock = Clock::of(&times, header.interval);
        times.iter_mut().for_each(|time| *time = clock.nominal(*time));
        let Some(span) = times.iter().copied().min().zip(times.iter().copied().max()) else {
            return Ok(());
        };
        let sound = times.is_sorted() && self.damage.first.is_none();
        if times.iter().any(|time| time.is_in_leap_second()) {
            self.warn(
                None,
                "the epoch in a leap second has no UTC time of its own, and is left out",
            );
        }
        self.channels =
            header.glonass_channels.iter().map(|&(slot, k)| (slot, span.0, k)).collect();
        self.observations = Some(ObservationFile { path, name, position, span, clock, sound });
        self.set_times(times);
        Ok(())
    }

    fn navigation(&mut self, lines: &mut Lines) -> std::result::Result<(), Fault> {
        let navigation = read_navigation(lines)?;
        self.set_preamble(navigation.preamble);
        self.damage = navigation.damage;
        let records = navigation.records.iter().map(|entry| &entry.0);
        self.set_records(records.clone().map(|record| (record.satellite, record.time)));
        let healthy = records.clone().filter(|record| record.healthy);
        self.channels = healthy.filter_map(|r| Some((r.satellite, r.time, r.channel?))).collect();

        let mut orbits = OrbitsBuilder::default();
        records.for_each(|record| orbits.add_broadcast(*record));
        let orbits = orbits.build();
        let mut contradicted = orbits.contradicted();
        if let Some((satellite, time)) = contradicted.next() {
            let mut records = navigation.records.iter();
            let line = records
                .find(|(r, _)| (r.satellite, r.time) == (satellite, time))
                .map(|entry| entry.1);
            let others = match contradicted.count() {
                0 => String::new(),
                more => format!(", as are {more} more"),
            };
            self.warn(
                line,
                format!(
                    "an orbit of {satellite} contradicts its neighbours and is passed over{others}"
                ),
            );
        }
        Ok(())
    }

    fn sp3(&mut self, lines: &mut Lines) -> std::result::Result<(), Fault> {
        let sp3 = read_sp3(lines)?;
        (self.description.version, self.damage) = (Some(sp3.version), sp3.damage);
        self.set_records(sp3.nodes.iter().map(|node| (node.satellite, node.time)));
        Ok(())
    }

    fn ray_table(&mut self, path: &Path, source: Source, cancel: &Cancel) -> Result<()> {
        let (mut times, mut satellites) = (BTreeSet::new(), BTreeSet::new());
        let mut stations = HashSet::<Arc<str>>::new();
        read_rays(path, source, |row| {
            cancel.check()?;
            self.description.records += 1;
            times.insert(row.time);
            satellites.insert(row.satellite);
            if !stations.contains(row.station) {
                stations.insert(row.station.into());
            }
            Ok(())
        })?;
        self.times = times.into_iter().collect();
        self.description.satellites = satellites.into_iter().collect();
        self.description.stations = stations.into_iter().collect();
        self.description.stations.sort_unstable();
        Ok(())
    }
}
