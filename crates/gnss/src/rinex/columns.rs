//! Values in Fortran's fixed columns.

use std::ops::Range;

use crate::time::calendar_nanoseconds;
use crate::{Satellite, System};

/// As much of `range` as the line has: writers leave off trailing blanks.
#[inline]
pub fn columns(line: &[u8], range: Range<usize>) -> &[u8] {
    line.get(range.start..range.end.min(line.len())).unwrap_or_default()
}

#[inline]
pub fn is_blank(field: &[u8]) -> bool {
    field.iter().all(|&byte| byte == b' ' || byte == b'\t')
}

pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Whether a header line has this label. Characters wider than a byte push it past its column.
pub fn has_label(line: &[u8], label: &str) -> bool {
    let label = label.as_bytes();
    let same = |found: &[u8]| found.eq_ignore_ascii_case(label);
    let line = line.trim_ascii_end();
    let last = || line.len().checked_sub(label.len()).is_some_and(|start| same(&line[start..]));
    let comment = label != b"COMMENT" && columns(line, 60..67) == b"COMMENT";
    !comment && (same(columns(line, 60..60 + label.len())) || last())
}

#[inline]
pub fn integer(field: &[u8]) -> Option<i64> {
    let field = field.trim_ascii();
    let digits = field.strip_prefix(b"-").or(field.strip_prefix(b"+")).unwrap_or(field);
    if digits.is_empty() || digits.len() > 18 {
        return None;
    }
    let push =
        |sum: i64, byte: &u8| byte.is_ascii_digit().then(|| 10 * sum + i64::from(byte - b'0'));
    let value = digits.iter().try_fold(0, push)?;
    Some(if field[0] == b'-' { -value } else { value })
}

/// A finite number. Its exponent may follow `D` or `E`, or only its sign, as in `0.5-269`.
pub fn real(field: &[u8]) -> Option<f64> {
    let field = field.trim_ascii();
    let (mut text, mut length) = ([0; 64], 0);
    if field.len() > 32 {
        return None;
    }
    for &byte in field {
        if matches!(byte, b'+' | b'-') && length > 0 && text[length - 1] != b'E' {
            text[length] = b'E';
            length += 1;
        }
        text[length] = if matches!(byte, b'D' | b'd' | b'e') { b'E' } else { byte };
        length += 1;
    }
    str::from_utf8(&text[..length]).ok()?.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Nanoseconds since 1970 from year, month, day, hour, minute and second.
pub fn date([year, month, day, hour, minute, second]: [&[u8]; 6]) -> Option<i64> {
    let year = match integer(year)? {
        year @ 0..80 => year + 2000,
        year @ 80..100 => year + 1900,
        year => year,
    };
    let fields = [year, integer(month)?, integer(day)?, integer(hour)?, integer(minute)?];
    calendar_nanoseconds(fields, (real(second)? * 1e9).round() as i64)
}

/// [`date`] from the first six words of `text`.
pub fn date_in_words(text: &[u8]) -> Option<i64> {
    let mut words = words(text);
    date([(); 6].map(|()| words.next().unwrap_or_default()))
}

/// The satellite with an ID such as `G05`, `G 5`, `  5` or `193`: `Some(None)` if the ID is well
/// formed but of no known system, and `None` if it is not an ID.
#[inline]
pub fn satellite(id: &[u8], unlettered: System) -> Option<Option<Satellite>> {
    let (system, digits) = match id {
        [letter @ b'A'..=b'Z', digits @ ..] => (System::from_letter(*letter), digits),
        _ => (Some(unlettered), id),
    };
    let number = u8::try_from(integer(digits)?).ok()?;
    Some(system.and_then(|system| match (system, number) {
        (System::Gps, 193..) => Satellite::new(System::Qzss, number),
        (System::Gps, 120..) => Satellite::new(System::Sbas, number),
        // Two digits of a PRN from 193.
        (System::Qzss, 93..100) => Satellite::new(system, number - 92),
        _ => Satellite::new(system, number),
    }))
}
