//! The first reading of RINEX observations.

use std::ops::ControlFlow;
use std::sync::Arc;

use tectomo_geometry::Ecef;

use super::Survey;
use crate::Satellite;
use crate::error::{Fault, quoted};
use crate::inputs::stations::{Origin, Piece, Sampling, has_moved};
use crate::rinex::{Header, Phase, PhaseSigns, Record, read_observations};
use crate::source::Lines;
use crate::station_id::station_from_file_name;
use crate::time::GpsTime;

/// What the epochs of a file show.
struct Seen {
    times: Vec<GpsTime>,
    records: u64,
    satellites: [bool; Satellite::COUNT],
    position: Option<Ecef>,
    /// The lines at which the receiver is first at another site, and has another name.
    moved: Option<u64>,
    renamed: Option<(u64, String)>,
    signs: PhaseSigns,
}

impl Seen {
    #[inline]
    fn add(&mut self, first: &Header, now: &Header, record: &Record, line: u64) {
        self.times.extend((record.satellites().len() > 0).then_some(record.time));
        self.records += record.satellites().len() as u64;
        record
            .satellites()
            .flat_map(|entry| entry.0)
            .for_each(|one| self.satellites[one.index()] = true);
        self.position = self.position.or(now.position);
        self.moved = self.moved.or(has_moved(self.position, now.position).then_some(line));
        if let (None, Some(first), Some(new)) = (&self.renamed, &first.marker, &now.marker)
            && !new.eq_ignore_ascii_case(first)
        {
            self.renamed = Some((line, new.clone()));
        }
        self.signs.add(now, record);
    }
}

impl Survey {
    pub(super) fn observations(&mut self, lines: &mut Lines) -> Result<(), Fault> {
        let header = Header::read(lines)?;
        let mut seen = Seen {
            times: Vec::new(),
            records: 0,
            satellites: [false; Satellite::COUNT],
            position: header.position,
            moved: None,
            renamed: None,
            signs: PhaseSigns::default(),
        };
        let findings = read_observations(lines, header.clone(), None, |now, record, line| {
            seen.add(&header, now, record, line);
            ControlFlow::Continue(())
        });
        let name =
            header.marker.clone().unwrap_or_else(|| station_from_file_name(&self.location.path));
        let name = Arc::<str>::from(name);
        self.description.records = seen.records;
        self.description.stations = vec![name.clone()];
        self.description.position = seen.position;
        let present = (0..Satellite::COUNT).filter(|&index| seen.satellites[index]);
        self.description.satellites = present.map(Satellite::from_index).collect();
        self.damage = findings.damage;
        self.set_preamble(header.preamble);
        if findings.antenna_moves.is_some() || header.carried {
            let message =
                "the antenna is said to move, but is taken to stay at the station's position";
            self.warn(findings.antenna_moves, message);
        }
        self.warn_of(&seen, &name);

        let mut times = seen.times;
        let sound = times.is_sorted() && self.damage.first.is_none();
        let sampling = Sampling::of(&mut times, header.interval);
        let Some(span) = times.first().copied().zip(times.last().copied()) else { return Ok(()) };
        if times.iter().any(|time| time.is_in_leap_second()) {
            self.warn(
                None,
                "the epoch in a leap second has no UTC time of its own, and is left out",
            );
        }
        self.channels =
            header.glonass_channels.iter().map(|&(slot, k)| (slot, span.0, k)).collect();
        self.pieces.push(Piece {
            location: self.location.clone(),
            name,
            marked: header.marker.is_some(),
            position: seen.position,
            span,
            sampling,
            origin: Origin::Rinex { sound, reversed: seen.signs.reversed() },
        });
        self.set_times(times);
        Ok(())
    }

    fn warn_of(&mut self, seen: &Seen, name: &str) {
        if seen.moved.is_some() {
            self.warn(
                seen.moved,
                "the receiver moves to another site, whose observations are not used",
            );
        } else if let Some((line, new)) = &seen.renamed {
            let new = quoted(new.as_bytes());
            self.warn(
                Some(*line),
                format!("the marker becomes {new}, but is still taken for station {name}"),
            );
        }
        if let Some(phases) = listed(&seen.signs.reversed()) {
            let message = format!(
                "the phases {phases} have the wrong sign, as they fall when the pseudoranges rise; \
                 they are negated"
            );
            self.warn(None, message);
        }
        if let Some(phases) = listed(&seen.signs.wavering()) {
            let message = format!(
                "the phases {phases} have the wrong sign in a part of the file, to judge by the \
                 pseudoranges, and so will its anomalies; split the file there"
            );
            self.warn(None, message);
        }
    }
}

fn listed(phases: &[Phase]) -> Option<String> {
    let name =
        |(system, kind): &Phase| format!("{system} {}", String::from_utf8_lossy(kind).trim_end());
    (!phases.is_empty()).then(|| Vec::from_iter(phases.iter().map(name)).join(", "))
}
