//! Reads one station's RINEX into a track for each satellite.

use std::collections::HashMap;
use std::ops::ControlFlow;

use crate::inputs::catalogue::Catalogue;
use crate::inputs::stations::{Piece, Station, has_moved};
use crate::rinex::{Field, Header, Record, read_observations};
use crate::source::Lines;
use crate::tec::{Sample, SignalPlan, longest_gap, tidy};
use crate::time::{GpsTime, SECOND};
use crate::{DropReason, Error, Result, Satellite, System};

/// The samples from `span.0` to `span.1` of each satellite that has any, in order. Each other
/// observation in the span goes to `drop`.
pub fn read_tracks(
    inputs: &Catalogue,
    station: &Station,
    span: (GpsTime, GpsTime),
    mut drop: impl FnMut(GpsTime, DropReason),
) -> Result<Vec<(Satellite, Vec<Sample>)>> {
    let mut reader = TrackReader {
        inputs,
        station,
        tracks: vec![Vec::new(); Satellite::COUNT],
        unreported_loss: [false; Satellite::COUNT],
        plans: Vec::new(),
        revision: None,
        channels: HashMap::new(),
    };
    for file in station.pieces.iter().filter(|piece| piece.is_rinex() && piece.overlaps(span)) {
        let lines = &mut Lines::new(file.location.source()?);
        let header = Header::read(lines).map_err(|fault| fault.in_file(&file.location.path))?;
        reader.revision = None;
        let mut latest = GpsTime(i64::MIN);
        // A clock drifts by less than a second.
        let skim_until = file.is_sound().then(|| span.0.shifted(-SECOND));
        read_observations(lines, header, skim_until, |header, record, _| {
            let time = file.sampling.nominal(record.time);
            latest = latest.max(time);
            if time > span.1 && file.is_sound() {
                return ControlFlow::Break(());
            } else if (span.0..=span.1).contains(&time) {
                reader.add(file, header, record, time, &mut drop);
            }
            ControlFlow::Continue(())
        });
        if latest < file.span.1.min(span.1) {
            return Err(Error::content(
                &file.location.path,
                "the file changed while it was being read",
            ));
        }
    }
    let tracks = reader.tracks.into_iter().enumerate().filter(|(_, track)| !track.is_empty());
    let tidied = tracks.map(|(index, mut track)| {
        tidy(&mut track, &mut drop);
        (Satellite::from_index(index), track)
    });
    Ok(tidied.collect())
}

struct TrackReader<'a> {
    inputs: &'a Catalogue,
    station: &'a Station,
    tracks: Vec<Vec<Sample>>,
    /// A loss of lock at an epoch that gave no sample, which the next sample must carry.
    unreported_loss: [bool; Satellite::COUNT],
    /// These two hold for one revision of one file's header.
    plans: Vec<(System, SignalPlan)>,
    channels: HashMap<Satellite, Option<i8>>,
    revision: Option<u64>,
}

impl TrackReader<'_> {
    fn add(
        &mut self,
        file: &Piece,
        header: &Header,
        record: &Record,
        time: GpsTime,
        drop: &mut impl FnMut(GpsTime, DropReason),
    ) {
        if self.revision.replace(header.revision) != Some(header.revision) {
            self.plans.clear();
            self.channels.clear();
        }
        if record.power_failed {
            self.unreported_loss.fill(true);
        }
        // Some converters flag every satellite at the start of every file. That says nothing of the
        // receiver, so there the other tests for slips decide.
        let flagged = |(_, fields): (_, &[Field])| fields.iter().any(|field| field.lost_lock);
        let reflex = time == file.span.0
            && record.satellites().len() >= 4
            && record.satellites().all(flagged);
        let gap = longest_gap(file.sampling.pace_at(time).interval);
        let moved = has_moved(file.position, header.position);
        for (satellite, fields) in record.satellites() {
            let sample = match (self.station.unwanted, satellite) {
                (Some(reason), _) => Err(reason),
                _ if moved => Err(DropReason::ReceiverMoved),
                (_, None) => Err(DropReason::UnsupportedSystem),
                (_, Some(one)) => self
                    .sample(file, header, one, fields, time, gap)
                    .map(|sample| (one.index(), sample)),
            };
            match sample {
                Ok((index, mut sample)) => {
                    let earlier = std::mem::take(&mut self.unreported_loss[index]);
                    sample.lost_lock = earlier || sample.lost_lock && !reflex;
                    self.tracks[index].push(sample);
                }
                Err(reason) => drop(time, reason),
            }
        }
    }

    #[inline]
    fn sample(
        &mut self,
        file: &Piece,
        header: &Header,
        satellite: Satellite,
        fields: &[Field],
        time: GpsTime,
        longest_gap: u16,
    ) -> std::result::Result<Sample, DropReason> {
        let system = satellite.system();
        if !SignalPlan::supports(system) {
            return Err(DropReason::UnsupportedSystem);
        } else if !self.inputs.settings.uses(system) {
            return Err(DropReason::SystemNotSelected);
        }
        let place = self.plans.iter().position(|plan| plan.0 == system).unwrap_or_else(|| {
            self.plans.push((system, SignalPlan::new(header, system, file.reversed_phases())));
            self.plans.len() - 1
        });
        let plan = &self.plans[place].1;
        let Some(pair) = plan.choose(fields) else {
            self.unreported_loss[satellite.index()] |= plan.any_lost_lock(fields);
            return Err(DropReason::NoPhasePair);
        };
        let channel = match system {
            System::Glonass => *self.channels.entry(satellite).or_insert_with(|| {
                let stated = header.glonass_channels.iter().find(|entry| entry.0 == satellite);
                stated
                    .map(|entry| entry.1)
                    .or_else(|| self.inputs.channels.get(satellite, file.span.0))
            }),
            _ => Some(0),
        };
        let channel = channel.ok_or(DropReason::NoGlonassChannel)?;
        Ok(Sample::new(time, &pair, channel, longest_gap))
    }
}
