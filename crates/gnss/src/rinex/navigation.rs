//! Broadcast orbits from navigation files.

use tectomo_geometry::Ecef;

use super::Damage;
use super::columns::{self, columns, date_in_words, has_label, is_blank, real, words};
use super::preamble::{Preamble, read_to_end_of_header, starts_header};
use crate::error::{Fault, quoted};
use crate::orbits::{Ephemeris, GlonassState, Kepler, Motion};
use crate::source::Lines;
use crate::time::TimeSystem;
use crate::{Satellite, System};

/// Every value is D19.12.
const WIDTH: usize = 19;

/// The messages of RINEX 4 that have the layout of RINEX 3. Satellites send one of these whatever
/// else they send.
const MESSAGES: [&[u8]; 6] = [b"LNAV", b"INAV", b"FNAV", b"D1", b"D2", b"FDMA"];

pub(crate) struct Navigation {
    pub version: String,
    /// Each with the line on which it begins.
    pub records: Vec<(Ephemeris, u64)>,
    pub damage: Damage,
}

pub(crate) fn read_navigation(lines: &mut Lines) -> Result<Navigation, Fault> {
    let mut preamble = read_header(lines)?;
    let version = preamble.version_text();
    let (mut records, mut damage) = (Vec::new(), Damage::default());
    let mut wanted = true;
    while lines.advance() {
        let (line, number) = (lines.line(), lines.number());
        if line.starts_with(b">") {
            let mut words = words(&line[1..]);
            wanted =
                words.next() == Some(b"EPH") && words.nth(1).is_some_and(|m| MESSAGES.contains(&m));
        } else if starts_header(line) {
            lines.put_back();
            match read_header(lines) {
                Ok(next) => (preamble, wanted) = (next, true),
                Err(fault) => damage.note(fault, 0),
            }
        } else if wanted && !is_blank(line) && !has_label(line, "COMMENT") {
            match read_record(lines, preamble) {
                Ok(record) => records.extend(record.map(|record| (record, number))),
                Err(fault) => damage.note(fault, 0),
            }
        }
    }
    damage.note_failure(lines.failure());
    Ok(Navigation { version, records, damage })
}

fn read_header(lines: &mut Lines) -> Result<Preamble, Fault> {
    let preamble = Preamble::read(lines)?;
    read_to_end_of_header(lines, |_| Ok(())).map(|()| preamble)
}

/// Reads from the current line to the last that is indented under it. `None` is a record of another
/// system, or a placeholder flagged unhealthy.
fn read_record(lines: &mut Lines, preamble: Preamble) -> Result<Option<Ephemeris>, Fault> {
    let first = lines.number();
    let opening = parse_opening(lines.line(), preamble).ok_or_else(|| {
        lines.fault(format!("expected a satellite and a time, found {}", quoted(lines.line())))
    });
    let (mut rows, mut count, mut filled, mut fault) = ([[0.0; 4]; 7], 0, 0, None);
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
    let (least, most) = match satellite.system() {
        System::Navic | System::Sbas => return Ok(None),
        System::Glonass => (3, 4),
        _ => (7, 7),
    };
    if let Some(fault) = fault {
        return Err(fault);
    } else if count < least || filled > most {
        let cause = format!("the record of {satellite} has {} lines, not {}", count + 1, least + 1);
        return Err(Fault::new(first, cause));
    }
    let ephemeris = match satellite.system() {
        System::Glonass => glonass(satellite, calendar, &rows),
        _ => keplerian(satellite, calendar, &rows),
    };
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
    let indent = match line.iter().take(7).position(|&byte| byte == b'.') {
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
        if byte == b'-' && columns(line, index + 1..index + 3).contains(&b'.') {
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

fn keplerian(satellite: Satellite, calendar: i64, rows: &[[f64; 4]; 7]) -> Ephemeris {
    let [[_, crs, delta_n, m0], [cuc, e, cus, sqrt_a], [toe, cic, node0, cis], ..] = *rows;
    let [.., [i0, crc, perigee, node_rate], [i_rate, ..], [_, health, ..], _] = *rows;
    let system = satellite.system();
    let lag = if system == System::BeiDou { TimeSystem::BeiDou.to_gps(0).0 } else { 0 };
    // The clock's epoch gives the week: writers disagree on how to number it.
    let time =
        TimeSystem::Gps.to_gps(calendar).nearest_at_second_of_week(toe.clamp(0.0, 604_800.0));
    let health = health.round();
    let healthy = match system {
        // QZSS sends either L1C/A or L1C/B, and flags the other; bit 0 once stood for LEX.
        System::Qzss => [0.0, 1.0, 16.0].contains(&health),
        _ => health == 0.0,
    };
    let kepler = Kepler {
        sqrt_a,
        e,
        m0,
        delta_n,
        perigee,
        i0,
        i_rate,
        node0,
        node_rate,
        toe,
        latitude_terms: [cuc, cus],
        radius_terms: [crc, crs],
        inclination_terms: [cic, cis],
    };
    Ephemeris {
        satellite,
        time: time.shifted(lag),
        healthy,
        channel: None,
        motion: Motion::Kepler(kepler),
    }
}

fn glonass(satellite: Satellite, calendar: i64, rows: &[[f64; 4]; 7]) -> Ephemeris {
    let metres = |column: usize| Ecef::new(rows[0][column], rows[1][column], rows[2][column]) * 1e3;
    let state = GlonassState { position: metres(0), velocity: metres(1), lunisolar: metres(2) };
    // Some writers give a negative channel as an unsigned byte.
    let channel = if rows[1][3] > 128.0 { rows[1][3] - 256.0 } else { rows[1][3] };
    Ephemeris {
        satellite,
        time: TimeSystem::Utc.to_gps(calendar),
        healthy: rows[0][3].round() == 0.0,
        channel: (-7.0..=24.0).contains(&channel).then_some(channel as i8),
        motion: Motion::Glonass(state),
    }
}
