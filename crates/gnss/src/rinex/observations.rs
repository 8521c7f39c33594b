//! The records of an observation file, and the way past damage.

use std::ops::ControlFlow;

use super::epoch_line::EpochLine;
use super::header::Header;
use super::preamble::starts_header;
use super::record::{CUT_SHORT, Record};
use super::{hatanaka, plain};
use crate::columns::{has_any_label, has_label, is_blank};
use crate::damage::Damage;
use crate::error::{Fault, quoted};
use crate::source::Lines;
use crate::time::GpsTime;

/// What a reading met besides observations.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub damage: Damage,
    /// The line of the first event that sets the antenna moving.
    pub antenna_moves: Option<u64>,
}

/// Hands each sound epoch after the header to `visit`, with the header as it then stands and the
/// line on which the epoch begins. A damaged epoch is left out whole, since a lost line would give
/// one satellite another's values.
///
/// The lines of plain epochs before `skim_until` are only counted, which needs a sound file.
pub(crate) fn read_observations(
    lines: &mut Lines,
    header: Header,
    skim_until: Option<GpsTime>,
    mut visit: impl FnMut(&Header, &Record, u64) -> ControlFlow<()>,
) -> Findings {
    let mut reader = Reader {
        lines,
        header,
        compact: hatanaka::Decoder::default(),
        record: Record::default(),
        findings: Findings::default(),
    };
    // An epoch is held back until the next line shows that it had the right number of lines.
    let mut held = None;
    loop {
        let opening = reader.opening();
        if let Some(line) = held.take() {
            if matches!(opening, Opening::Broken { overrun: true, .. }) {
                reader.findings.damage.lost += reader.record.satellites.len() as u64;
            } else if visit(&reader.header, &reader.record, line).is_break() {
                return reader.findings;
            }
        }
        let line = reader.lines.number();
        let outcome = match opening {
            Opening::End => break,
            Opening::Header => Header::read(reader.lines).map(|header| reader.restart(header)),
            Opening::Epoch(EpochLine::Observations { time, count, .. })
                if Some(time) < skim_until && !reader.header.preamble.compact =>
            {
                reader.skip_satellites(count);
                Ok(())
            }
            Opening::Epoch(EpochLine::Observations { time, power_failed, count }) => {
                (reader.record.time, reader.record.power_failed) = (time, power_failed);
                held = reader.observations(count).then_some(line);
                Ok(())
            }
            Opening::Epoch(EpochLine::Event { antenna_moves, count }) => {
                if antenna_moves {
                    reader.findings.antenna_moves.get_or_insert(line);
                }
                reader.event(count)
            }
            Opening::Epoch(EpochLine::Slips { count }) => {
                reader.skip_satellites(count);
                Ok(())
            }
            Opening::Broken { fault, .. } => {
                let lost = reader.skip_to_next_epoch();
                reader.findings.damage.note(fault, lost.max(1));
                Ok(())
            }
        };
        // Without a sound header, nothing can be understood until the next.
        if let Err(Fault { line, cause }) = outcome {
            let lost = reader.skip_to_next_header();
            let cause = format!("{cause}, so all is lost until the next header, if there is one");
            reader.findings.damage.note(Fault { line, cause }, lost.max(1));
        }
    }
    reader.findings.damage.note_failure(reader.lines.failure());
    reader.findings
}

enum Opening {
    End,
    /// Files joined end to end each keep their header.
    Header,
    Epoch(EpochLine),
    /// With `overrun`, the line may belong to the epoch before.
    Broken {
        fault: Fault,
        overrun: bool,
    },
}

struct Reader<'a> {
    lines: &'a mut Lines,
    header: Header,
    compact: hatanaka::Decoder,
    record: Record,
    findings: Findings,
}

impl Reader<'_> {
    fn opening(&mut self) -> Opening {
        let compact = self.header.preamble.compact;
        let mut empty_lines = 0;
        while self.lines.advance() {
            let line = self.lines.line();
            if is_blank(line) {
                empty_lines += 1;
                continue;
            }
            let worded = || line.iter().skip(60).any(u8::is_ascii_alphabetic);
            if line.len() >= 67 && worded() && starts_header(line) {
                self.lines.put_back();
                return Opening::Header;
            }
            let escaped = compact && !self.header.is_version_2() && line[0] == b'&';
            if escaped || line.len() >= 67 && worded() && has_label(line, "COMMENT") {
                continue;
            }
            // Header records that lack their event still change what follows.
            if has_any_label(line) && Header::is_heeded(line) {
                self.lines.put_back();
                return Opening::Epoch(EpochLine::Event { antenna_moves: false, count: 0 });
            }
            let epoch = match compact {
                true if empty_lines > 0 && !hatanaka::starts_afresh(line) => {
                    if let Some(epoch) =
                        self.compact.repeated_epoch(empty_lines, line, &self.header)
                    {
                        self.lines.put_back();
                        return Opening::Epoch(epoch);
                    }
                    None
                }
                true => self.compact.epoch_line(line, &self.header),
                false => EpochLine::parse(line, &self.header),
            };
            return match epoch {
                _ if !self.lines.is_terminated() => {
                    Opening::Broken { fault: self.lines.fault(CUT_SHORT), overrun: false }
                }
                Some(epoch) => Opening::Epoch(epoch),
                None => Opening::Broken {
                    fault: self.lines.fault(format!("expected an epoch, found {}", quoted(line))),
                    overrun: compact || self.header.is_version_2() && plain::has_values(line),
                },
            };
        }
        Opening::End
    }

    fn restart(&mut self, header: Header) {
        self.header = header;
        self.compact = hatanaka::Decoder::default();
    }

    /// Fills the record, and says whether it is sound.
    fn observations(&mut self, count: usize) -> bool {
        self.record.satellites.clear();
        self.record.fields.clear();
        let opened = self.lines.number();
        let outcome = match self.header.preamble.compact {
            true => self.compact.read(self.lines, &self.header, count, &mut self.record),
            false => plain::read(self.lines, &self.header, count, &mut self.record),
        };
        let Err(fault) = outcome else { return true };
        // The line at fault may be the next epoch's, if this one lacks a line.
        if self.lines.number() > opened && self.opens_epoch() {
            self.lines.put_back();
        }
        let lost = self.record.satellites.len() + self.skip_to_next_epoch();
        self.findings.damage.note(fault, lost.max(count));
        false
    }

    /// Reads an event's header records. Their count may be wrong either way, which loses nothing.
    fn event(&mut self, count: usize) -> Result<(), Fault> {
        for index in 0.. {
            let promised = index < count;
            if !self.lines.advance() {
                if promised {
                    return Err(self.lines.fault(CUT_SHORT));
                }
                break;
            }
            let line = self.lines.line();
            let belongs = if promised {
                starts_header(line) || !self.opens_epoch()
            } else {
                has_any_label(line) && !starts_header(line)
            };
            if !belongs {
                self.lines.put_back();
                break;
            }
            self.header.apply(line).map_err(|cause| self.lines.fault(cause))?;
        }
        self.header.check().map_err(|cause| self.lines.fault(cause))
    }

    fn skip_satellites(&mut self, count: usize) {
        let plain = !self.header.preamble.compact && self.header.is_version_2();
        let listing = if plain { count.saturating_sub(1) / 12 } else { 0 };
        for _ in 0..listing + count * self.lines_per_satellite() {
            self.lines.advance();
        }
    }

    fn lines_per_satellite(&self) -> usize {
        let plain = !self.header.preamble.compact && self.header.is_version_2();
        if plain { self.header.types(b' ').len().div_ceil(5) } else { 1 }
    }

    /// Whether reading can begin again at the current line.
    fn opens_epoch(&self) -> bool {
        let line = self.lines.line();
        starts_header(line)
            || match self.header.preamble.compact {
                true => hatanaka::Decoder::default().epoch_line(line, &self.header).is_some(),
                false => EpochLine::parse(line, &self.header).is_some(),
            }
    }

    /// Returns about how many observations it passed.
    fn skip_to_next_header(&mut self) -> usize {
        let mut passed = 0;
        while self.lines.advance() {
            let line = self.lines.line();
            if starts_header(line) {
                self.lines.put_back();
                break;
            }
            passed += match EpochLine::parse(line, &self.header) {
                _ if self.header.preamble.compact => usize::from(hatanaka::has_values(line)),
                Some(EpochLine::Observations { count, .. }) => count,
                _ => 0,
            };
        }
        passed
    }

    /// Returns about how many satellites' lines it passed.
    fn skip_to_next_epoch(&mut self) -> usize {
        let mut passed = 0;
        while self.lines.advance() {
            if self.opens_epoch() {
                self.lines.put_back();
                break;
            }
            let compact = self.header.preamble.compact;
            passed += usize::from(!compact || hatanaka::has_values(self.lines.line()));
        }
        passed / self.lines_per_satellite()
    }
}
