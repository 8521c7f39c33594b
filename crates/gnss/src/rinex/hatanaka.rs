//! Compact RINEX 1.0, 3.0 and 3.1 (Hatanaka 2008), decoded straight to values.
//!
//! An epoch's line and each satellite's flags are given as their changes from the last epoch, and
//! each observable as a difference of some order along its arc. `3&123` starts an arc of order 3.

use super::epoch_line::EpochLine;
use super::header::Header;
use super::record::{CUT_SHORT, Field, Record, advance, complaint, satellite};
use crate::columns::{columns, words};
use crate::error::Fault;
use crate::source::Lines;

const MAX_ORDER: usize = 5;

#[derive(Default)]
pub struct Decoder {
    /// The last epoch's line, with its satellites.
    epoch: Vec<u8>,
    /// The satellites of the last epoch only: one that returns starts again.
    tracks: Vec<Track>,
    /// Whether this epoch's line for the clock has been passed already.
    past_clock: bool,
    /// The line of the last epoch's last satellite.
    last_line: Vec<u8>,
}

struct Track {
    id: [u8; 3],
    arcs: Vec<Option<Differences>>,
    flags: Vec<u8>,
}

/// The last value of an observable, and its differences up to `order`.
#[derive(Clone, Copy)]
struct Differences {
    terms: [i64; MAX_ORDER + 1],
    order: u8,
    final_order: u8,
}

impl Differences {
    #[inline]
    fn next(&mut self, difference: i64) -> i64 {
        self.order = self.final_order.min(self.order + 1);
        let order = usize::from(self.order);
        let mut sum = difference;
        self.terms[order] = sum;
        for term in self.terms[..order].iter_mut().rev() {
            sum = sum.wrapping_add(*term);
            *term = sum;
        }
        sum
    }
}

/// Whether an epoch's line is given whole, and owes nothing to the epochs before.
pub fn starts_afresh(line: &[u8]) -> bool {
    matches!(line.first(), Some(b'&' | b'>'))
}

/// Whether a line looks like a satellite's, and not like an epoch's or a clock's.
pub fn has_values(line: &[u8]) -> bool {
    !line.starts_with(b"    ") && words(line).nth(1).is_some()
}

/// One difference or none. From RINEX 4.02 a blank and the changes to five more digits of the second
/// may follow; they are far below what matters here.
fn is_clock(line: &[u8], header: &Header) -> bool {
    let line = line.trim_ascii_end();
    let most = if header.preamble.version >= 402 { 5 } else { 0 };
    line.iter().position(|&byte| byte == b' ').is_none_or(|blank| line.len() - blank - 1 <= most)
}

/// A blank keeps a character, and `&` blanks it.
#[inline]
fn apply_changes(text: &mut Vec<u8>, changes: &[u8]) {
    if text.len() < changes.len() {
        text.resize(changes.len(), b' ');
    }
    for (old, &change) in text.iter_mut().zip(changes) {
        *old = match change {
            b' ' => *old,
            b'&' => b' ',
            _ => change,
        };
    }
}

impl Decoder {
    pub fn epoch_line(&mut self, changes: &[u8], header: &Header) -> Option<EpochLine> {
        if starts_afresh(changes) {
            *self = Self::default();
        } else if self.epoch.is_empty() || !changes.starts_with(b" ") {
            return None;
        }
        apply_changes(&mut self.epoch, changes);
        let epoch = EpochLine::parse(&self.epoch, header);
        if !matches!(epoch, Some(EpochLine::Observations { .. })) {
            self.epoch.clear();
        }
        epoch
    }

    /// An epoch with the time and satellites of the last has an empty line, and so may its clock.
    /// `next` is the line after the empty ones.
    pub fn repeated_epoch(
        &mut self,
        empty_lines: usize,
        next: &[u8],
        header: &Header,
    ) -> Option<EpochLine> {
        // After a lost line, an epoch's line was taken for a satellite's, and this is its clock's.
        let mut swallowed = self.epoch.clone();
        apply_changes(&mut swallowed, &self.last_line);
        let line_lost =
            self.last_line.starts_with(b" ") && EpochLine::parse(&swallowed, header).is_some();
        if line_lost || empty_lines > 2 || empty_lines == 1 && !is_clock(next, header) {
            return None;
        }
        self.past_clock = empty_lines == 2;
        EpochLine::parse(&self.epoch, header)
    }

    /// Reads on from the epoch's own line.
    pub fn read(
        &mut self,
        lines: &mut Lines,
        header: &Header,
        count: usize,
        record: &mut Record,
    ) -> Result<(), Fault> {
        let list_start = if header.is_version_2() { 32 } else { 41 };
        let list = columns(&self.epoch, list_start..list_start + 3 * count).as_chunks::<3>().0;
        if list.len() < count {
            return Err(complaint(lines, lines.line(), &format!("a list of {count} satellites")));
        }
        if !std::mem::take(&mut self.past_clock) {
            advance(lines)?;
            if !is_clock(lines.line(), header) {
                return Err(complaint(lines, lines.line(), "the receiver's clock offset"));
            }
        }
        for (index, &id) in list.iter().enumerate() {
            let satellite = satellite(&id, header, lines)?;
            let types = header.types(id[0]).len();
            let known = self.tracks[index..].iter().position(|track| track.id == id);
            let place = known.map_or(self.tracks.len(), |offset| index + offset);
            if known.is_none() {
                self.tracks.push(Track {
                    id,
                    arcs: vec![None; types],
                    flags: vec![b' '; 2 * types],
                });
            }
            self.tracks.swap(index, place);
            advance(lines)?;
            // Any prefix of a line of differences is well formed, so only its ending shows it whole.
            if !lines.is_terminated() {
                return Err(lines.fault(CUT_SHORT));
            }
            let start = record.fields.len();
            if types > 0 {
                self.tracks[index]
                    .decode(lines.line(), header.is_version_2(), &mut record.fields)
                    .map_err(|cause| lines.fault(cause))?;
            }
            record.satellites.push((satellite, start..record.fields.len()));
        }
        self.tracks.truncate(count);
        lines.line().clone_into(&mut self.last_line);
        Ok(())
    }
}

impl Track {
    #[inline]
    fn decode(
        &mut self,
        line: &[u8],
        version_1: bool,
        fields: &mut Vec<Field>,
    ) -> Result<(), &'static str> {
        const MALFORMED: &str = "expected the differences of compact RINEX";
        let (start, mut rest) = (fields.len(), line);
        for arc in &mut self.arcs {
            let value = match *rest {
                [] | [b' ', ..] => {
                    *arc = None;
                    0
                }
                [order @ b'0'..=b'5', b'&', ..] => {
                    rest = &rest[2..];
                    let mut terms = [0; MAX_ORDER + 1];
                    terms[0] = take_integer(&mut rest).ok_or(MALFORMED)?;
                    *arc = Some(Differences { terms, order: 0, final_order: order - b'0' });
                    terms[0]
                }
                _ => {
                    let difference = take_integer(&mut rest).ok_or(MALFORMED)?;
                    arc.as_mut()
                        .ok_or("a difference comes before its arc has a value")?
                        .next(difference)
                }
            };
            if value.unsigned_abs() >= 10_u64.pow(14) {
                return Err("the differences add up to more than RINEX can hold");
            }
            fields.push(Field { value, lost_lock: false });
            rest = rest.get(1..).unwrap_or_default();
        }
        let changes = rest.trim_ascii_end();
        if changes.len() > self.flags.len() || changes.contains(&b'-') {
            return Err(MALFORMED);
        }
        apply_changes(&mut self.flags, changes);
        let flags = self.flags.as_chunks_mut::<2>().0;
        for ((field, flags), arc) in fields[start..].iter_mut().zip(flags).zip(&self.arcs) {
            // Version 1 does not record that the flags of a missing value are blank.
            if version_1 && arc.is_none() {
                *flags = [b' '; 2];
            }
            field.lost_lock = flags[0] & 1 == 1;
        }
        Ok(())
    }
}

/// Takes an integer that ends at a blank or at the end of the line.
#[inline]
fn take_integer(text: &mut &[u8]) -> Option<i64> {
    let negative = text.first() == Some(&b'-');
    let digits = &text[usize::from(negative)..];
    let (mut value, mut length) = (0_i64, 0);
    while let Some(digit @ 0..=9) = digits.get(length).map(|byte| byte.wrapping_sub(b'0')) {
        value = value.wrapping_mul(10).wrapping_add(digit.into());
        length += 1;
    }
    *text = &digits[length..];
    let sound = (1..=18).contains(&length) && matches!(text.first(), None | Some(b' '));
    sound.then(|| if negative { -value } else { value })
}
