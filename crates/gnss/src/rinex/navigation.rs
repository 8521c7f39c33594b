//! Broadcast orbits from navigation files.

use std::collections::{BTreeSet, HashSet};

use super::messages::{Message, Rows};
use super::preamble::{Preamble, read_header, starts_header};
use crate::Satellite;
use crate::columns::{self, columns, date_in_words, has_label, is_blank, is_point, real, words};
use crate::damage::Damage;
use crate::error::{Fault, quoted};
use crate::orbits::Ephemeris;
use crate::source::Lines;

/// Every value is D19.12.
const WIDTH: usize = 19;

/// Later versions may have kinds of record that are not known here.
const NEWEST_VERSION: u16 = 402;

pub(crate) struct Navigation {
    pub preamble: Preamble,
    /// Each with the line on which it begins.
    pub records: Vec<(Ephemeris, u64)>,
    pub damage: Damage,
    pub unread: Unread,
}

/// The sound records that give no orbit here: those of SBAS and NavIC, and RINEX 4's other kinds.
#[derive(Default)]
pub(crate) struct Unread {
    pub records: u64,
    pub satellites: BTreeSet<Satellite>,
}

impl Unread {
    fn note(&mut self, satellite: Option<Satellite>) {
        self.records += 1;
        self.satellites.extend(satellite);
    }
}

pub(crate) fn read_navigation(lines: &mut Lines) -> Result<Navigation, Fault> {
    let first_preamble = read_preamble(lines)?;
    let mut unread = Unread::default();
    let (mut records, mut civil, mut damage) = (Vec::new(), Vec::new(), Damage::default());
    let (mut preamble, mut wanted) = (first_preamble, Some(Message::Legacy));
    while lines.advance() {
        let (line, number) = (lines.line(), lines.number());
        if line.starts_with(b">") {
            let mut words = words(&line[1..]);
            let [kind, id, name] = [(); 3].map(|()| words.next().unwrap_or_default());
            wanted = Message::named(name).filter(|_| kind == b"EPH");
            if wanted.is_none() && is_unread(kind, name) {
                unread.note(columns::satellite(id, preamble.system).flatten());
            } else if wanted.is_none() && preamble.version <= NEWEST_VERSION {
                damage.note(lines.fault(format!("{} is no known record", quoted(line))), 0);
            }
        } else if starts_header(line) {
            lines.put_back();
            match read_preamble(lines) {
                Ok(next) => (preamble, wanted) = (next, Some(Message::Legacy)),
                Err(fault) => damage.note(fault, 0),
            }
        } else if let Some(message) = wanted
            && !is_blank(line)
            && !has_label(line, "COMMENT")
        {
            let list = if message == Message::Legacy { &mut records } else { &mut civil };
            let satellite = parse_opening(line, preamble).and_then(|opening| opening.0);
            match read_record(lines, preamble, message) {
                Ok(Some(record)) => list.push((record, number)),
                Ok(None) => unread.note(satellite),
                Err(fault) => damage.note(fault, 0),
            }
        }
    }
    damage.note_failure(lines.failure());
    // Civil messages repeat the legacy orbits, and have fewer stations to hear them.
    let served: HashSet<Satellite> = records.iter().map(|entry| entry.0.satellite).collect();
    records.extend(civil.into_iter().filter(|entry| !served.contains(&entry.0.satellite)));
    Ok(Navigation { preamble: first_preamble, records, damage, unread })
}

/// Whether a record of RINEX 4 is sound, but of no use for TEC.
fn is_unread(kind: &[u8], message: &[u8]) -> bool {
    matches!(
        (kind, message),
        (b"STO" | b"EOP" | b"ION", _) | (b"EPH", b"SBAS" | b"L1NV" | b"L1OC" | b"L3OC")
    )
}

fn read_preamble(lines: &mut Lines) -> Result<Preamble, Fault> {
    read_header(lines, |_| (), |(), _| Ok(())).map(|((), preamble)| preamble)
}

/// Reads from the current line to the last that is indented under it. `None` is a record of another
/// system, or a placeholder flagged unhealthy.
fn read_record(
    lines: &mut Lines,
    preamble: Preamble,
    message: Message,
) -> Result<Option<Ephemeris>, Fault> {
    let first = lines.number();
    let opening = parse_opening(lines.line(), preamble).ok_or_else(|| {
        lines.fault(format!("expected a satellite and a time, found {}", quoted(lines.line())))
    });
    let (mut rows, mut count, mut filled, mut fault) = (Rows::default(), 0, 0, None);
    while lines.advance() {
        let line = lines.line();
        if !is_blank(columns(line, 0..3)) || line.len() > 60 && starts_header(line) {
            lines.put_back();
            break;
        }
        match (parse_row(line, preamble), rows.get_mut(count)) {
            (Some(values), Some(row)) => *row = values,
            (None, _) if !lines.is_terminated() => fault = fault.or(Some(lines.fault(CUT_SHORT))),
            (None, _) => {
                let cause = || format!("expected up to four numbers, found {}", quoted(line));
                fault = fault.or_else(|| Some(lines.fault(cause())));
            }
            (Some(_), None) => {}
        }
        count += 1;
        filled = if is_blank(line) { filled } else { count };
    }
    let (Some(satellite), calendar) = opening? else { return Ok(None) };
    let Some(expected) = message.rows(satellite.system()) else { return Ok(None) };
    let (least, most) = expected.into_inner();
    if let Some(fault) = fault {
        return Err(fault);
    } else if count < least || filled > most {
        let cause = format!("the record of {satellite} has {} lines, not {}", count + 1, least + 1);
        return Err(Fault::new(first, cause));
    }
    let Some(ephemeris) = message.ephemeris(satellite, calendar, &rows) else { return Ok(None) };
    match ephemeris {
        _ if ephemeris.motion.is_plausible() => Ok(Some(ephemeris)),
        Ephemeris { healthy: false, .. } => Ok(None),
        _ => Err(Fault::new(first, format!("the record of {satellite} is not a possible orbit"))),
    }
}

const CUT_SHORT: &str = "the file ends in the middle of a record";

/// The satellite, and the epoch on its system's calendar.
fn parse_opening(line: &[u8], preamble: Preamble) -> Option<(Option<Satellite>, i64)> {
    // The ID is ` 5`, `G05`, `J 1`, `193` or `J193`; it ends with its last digit.
    let digit = line.iter().take(3).position(u8::is_ascii_digit)?;
    let id_end = digit + line[digit..].iter().position(|byte| !byte.is_ascii_digit())?;
    let satellite = columns::satellite(&line[..id_end], preamble.system)?;
    Some((satellite, date_in_words(columns(line, id_end..id_end + 20))?))
}

/// Four values, of which any may be blank or left off.
fn parse_row(line: &[u8], preamble: Preamble) -> Option<[f64; 4]> {
    // RINEX 2 indents by three, but by four where it has system letters. The point is third in a value.
    let indent = match line.iter().take(7).position(|&byte| is_point(byte)) {
        Some(point @ (5 | 6)) if preamble.version < 300 => point - 2,
        _ => 3 + usize::from(preamble.version >= 300),
    };
    let mut row = [0.0; 4];
    for (index, value) in row.iter_mut().enumerate() {
        let text = columns(line, indent + WIDTH * index..indent + WIDTH * (index + 1));
        if !is_blank(text) {
            match real(text).filter(|_| text.len() == WIDTH) {
                Some(parsed) => *value = parsed,
                None => return parse_free_row(line),
            }
        }
    }
    Some(row)
}

/// Values that have left their columns, as `E+004` makes them. Each must end in a whole exponent,
/// unless it is a small whole number such as a flag.
#[cold]
fn parse_free_row(line: &[u8]) -> Option<[f64; 4]> {
    let mut spaced = Vec::new();
    for (index, &byte) in line.iter().enumerate() {
        if byte == b'-' && columns(line, index + 1..index + 3).iter().copied().any(is_point) {
            spaced.push(b' ');
        }
        spaced.push(byte);
    }
    let mut row = [0.0; 4];
    for (index, word) in words(&spaced).enumerate() {
        let exponent = word.iter().rposition(|byte| b"+-".contains(byte));
        let whole = exponent.is_some_and(|sign| sign > 0 && word.len() - sign > 2);
        *row.get_mut(index)? =
            real(word).filter(|value| whole || word.len() <= 3 && value.fract() == 0.0)?;
    }
    Some(row)
}
