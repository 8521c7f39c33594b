//! The first line of a RINEX file, and the walk through its header.

use crate::System;
use crate::columns::{columns, has_label, integer, is_blank, real, words};
use crate::error::{Fault, quoted};
use crate::limits::HEADER_LINES;
use crate::source::Lines;
use crate::time::LEAP_SECONDS;

const VERSION: &str = "RINEX VERSION / TYPE";
const COMPACT_VERSION: &str = "CRINEX VERS   / TYPE";

pub fn starts_header(line: &[u8]) -> bool {
    has_label(line, VERSION) || has_label(line, COMPACT_VERSION)
}

/// The kinds of RINEX file that are read.
pub(crate) enum Content {
    Observations,
    Navigation,
}

/// What the file with this first line holds.
pub(crate) fn content_of(line: &[u8]) -> Option<Content> {
    match line.get(20).map(u8::to_ascii_uppercase) {
        _ if has_label(line, COMPACT_VERSION) => Some(Content::Observations),
        _ if !has_label(line, VERSION) => None,
        Some(b'O') => Some(Content::Observations),
        Some(b'N' | b'G' | b'H' | b'J' | b'Q' | b'E' | b'L') => Some(Content::Navigation),
        // Clock files and SBAS broadcasts have these letters too.
        Some(b'B' | b'C') if says(line, "NAV") && system_of(line) == System::BeiDou => {
            Some(Content::Navigation)
        }
        _ => None,
    }
}

/// Whether the type and system of a first line have this word in them.
fn says(line: &[u8], word: &str) -> bool {
    columns(line, 20..60).windows(word.len()).any(|text| text.eq_ignore_ascii_case(word.as_bytes()))
}

/// The one system of a file, or GPS. RINEX 2 has no letter for the newer ones, so writers spell
/// them out.
fn system_of(line: &[u8]) -> System {
    const NAMES: [(&str, System); 6] = [
        ("GLONASS", System::Glonass),
        ("GALILEO", System::Galileo),
        ("BEIDOU", System::BeiDou),
        ("BDS", System::BeiDou),
        ("COMPASS", System::BeiDou),
        ("QZS", System::Qzss),
    ];
    let named = NAMES.iter().find(|(name, _)| says(line, name)).map(|entry| entry.1);
    let lettered = line.get(40).and_then(|&letter| System::from_letter(letter));
    match line.get(20).map(u8::to_ascii_uppercase) {
        Some(b'G') if !says(line, "GPS") => named.unwrap_or(System::Glonass),
        Some(b'H') => System::Sbas,
        Some(b'J' | b'Q') => System::Qzss,
        Some(b'E' | b'L') => System::Galileo,
        Some(b'C') => System::BeiDou,
        _ if line.get(40) == Some(&b'M') => System::Gps,
        _ => named.filter(|_| !says(line, "GPS")).or(lettered).unwrap_or(System::Gps),
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Preamble {
    /// In hundredths: 211 for 2.11.
    pub version: u16,
    pub compact: bool,
    /// The system of a satellite that is given without a letter.
    pub system: System,
    /// The line on which the header counts more leap seconds than are known here.
    pub unknown_leap: Option<u64>,
}

impl Preamble {
    /// Reads up to and including the line that gives the version.
    fn read(lines: &mut Lines) -> Result<Self, Fault> {
        let mut compact = false;
        loop {
            if !lines.advance() {
                return Err(ended(lines));
            }
            let line = lines.line();
            if has_label(line, COMPACT_VERSION) {
                compact = true;
            } else if has_label(line, VERSION) {
                break;
            } else if !is_blank(line) && !has_label(line, "CRINEX PROG / DATE") {
                return Err(lines.fault(format!("expected {VERSION}")));
            }
        }
        let line = lines.line();
        let written = words(columns(line, 0..20)).next().unwrap_or_default();
        let Some(version) = real(written).filter(|version| (2.0..5.0).contains(version)) else {
            let cause = format!("RINEX version {} is not read, only 2, 3 and 4", quoted(written));
            return Err(lines.fault(cause));
        };
        let version = (version * 100.0).round() as u16;
        Ok(Self { version, compact, system: system_of(line), unknown_leap: None })
    }

    pub fn version_text(self) -> String {
        format!("{}.{:02}", self.version / 100, self.version % 100)
    }
}

/// Reads a header into what `start` makes and `apply` fills. A header that is cut short by another,
/// in files joined end to end, had no data under it: the next takes its place.
pub fn read_header<T>(
    lines: &mut Lines,
    start: impl Fn(Preamble) -> T,
    apply: impl Fn(&mut T, &[u8]) -> Result<(), String>,
) -> Result<(T, Preamble), Fault> {
    let mut preamble = Preamble::read(lines)?;
    let mut header = start(preamble);
    for _ in 0..HEADER_LINES {
        if !lines.advance() {
            return Err(ended(lines));
        } else if has_label(lines.line(), "END OF HEADER") {
            return Ok((header, preamble));
        } else if starts_header(lines.line()) {
            lines.put_back();
            preamble = Preamble::read(lines)?;
            header = start(preamble);
            continue;
        } else if !lines.is_terminated() {
            continue;
        } else if has_label(lines.line(), "LEAP SECONDS") {
            // A lower count is a stale header, and a much higher one is TAI's.
            let newer = |count| (LEAP_SECONDS + 1..LEAP_SECONDS + 10).contains(&count);
            preamble.unknown_leap =
                integer(columns(lines.line(), 0..6)).is_some_and(newer).then(|| lines.number());
        }
        apply(&mut header, lines.line()).map_err(|cause| lines.fault(cause))?;
    }
    Err(lines.fault(format!("no END OF HEADER within the limit of {HEADER_LINES} lines")))
}

fn ended(lines: &Lines) -> Fault {
    lines.failure().unwrap_or_else(|| lines.fault("the file ends before END OF HEADER"))
}
