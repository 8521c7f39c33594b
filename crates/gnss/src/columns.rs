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

/// Whether a line has some label, unlike any epoch or values: only words have two letters in a row.
pub fn has_any_label(line: &[u8]) -> bool {
    columns(line, 60..80).windows(2).any(|pair| pair.iter().all(u8::is_ascii_alphabetic))
}

#[inline]
pub fn is_point(byte: u8) -> bool {
    matches!(byte, b'.' | b',')
}

#[inline]
pub fn integer(field: &[u8]) -> Option<i64> {
    let field = field.trim_ascii();
    let digits = field.strip_prefix(b"-").or(field.strip_prefix(b"+")).unwrap_or(field);
    if digits.is_empty() || digits.len() > 18 {
        return None;
    }
    let value = append_digits(0, digits)?;
    Some(if field[0] == b'-' { -value } else { value })
}

/// A finite number. Its exponent may follow `D` or `E`, or only its sign, as in `0.5-269`. Its point
/// may be a comma, as programs write it under some languages.
pub fn real(field: &[u8]) -> Option<f64> {
    let field = field.trim_ascii();
    short_real(field).or_else(|| any_real(field))
}

/// Up to 15 digits and a power of ten up to 22 are both exact, so one operation rounds correctly.
fn short_real(field: &[u8]) -> Option<f64> {
    const POWERS: [f64; 23] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
        1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
    ];
    let (mantissa, exponent) = match field {
        [mantissa @ .., b'D' | b'E' | b'e', b'+' | b'-', _, _] => {
            (mantissa, integer(&field[field.len() - 3..])?)
        }
        _ => (field, 0),
    };
    let unsigned = mantissa.strip_prefix(b"-").unwrap_or(mantissa);
    let point = unsigned.iter().position(|&byte| byte == b'.')?;
    let (whole, decimals) = (&unsigned[..point], &unsigned[point + 1..]);
    if !(2..=16).contains(&unsigned.len()) {
        return None;
    }
    let digits = append_digits(append_digits(0, whole)?, decimals)? as f64;
    let exponent = exponent - decimals.len() as i64;
    let power = POWERS.get(exponent.unsigned_abs() as usize)?;
    let value = if exponent < 0 { digits / power } else { digits * power };
    Some(if unsigned.len() < mantissa.len() { -value } else { value })
}

#[inline]
fn append_digits(start: i64, digits: &[u8]) -> Option<i64> {
    let push =
        |sum: i64, byte: &u8| byte.is_ascii_digit().then(|| 10 * sum + i64::from(byte - b'0'));
    digits.iter().try_fold(start, push)
}

fn any_real(field: &[u8]) -> Option<f64> {
    let (mut text, mut length) = ([0; 64], 0);
    if field.len() > 32 {
        return None;
    }
    for &byte in field {
        if matches!(byte, b'+' | b'-') && length > 0 && text[length - 1] != b'E' {
            text[length] = b'E';
            length += 1;
        }
        text[length] = match byte {
            b'D' | b'd' | b'e' => b'E',
            b',' => b'.',
            _ => byte,
        };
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
#[inline(always)]
pub fn satellite(id: &[u8], unlettered: System) -> Option<Option<Satellite>> {
    // Nearly every ID is one of these, and a file has one for each line of values.
    match *id {
        [letter @ (b'G' | b'R' | b'E' | b'C'), tens @ b'0'..=b'9', units @ b'0'..=b'9'] => {
            Some(Satellite::new(System::from_letter(letter)?, 10 * (tens - b'0') + (units - b'0')))
        }
        _ => any_satellite(id, unlettered),
    }
}

fn any_satellite(id: &[u8], unlettered: System) -> Option<Option<Satellite>> {
    let (system, digits) = match id {
        [letter @ b'A'..=b'Z', digits @ ..] => (System::from_letter(*letter), digits),
        _ => (Some(unlettered), id),
    };
    let number = match *digits {
        [tens @ (b' ' | b'0'..=b'9'), units @ b'0'..=b'9'] => 10 * (tens & 0xF) + (units & 0xF),
        _ => u8::try_from(integer(digits)?).ok()?,
    };
    Some(system.and_then(|system| match (system, number) {
        (System::Gps, 193..) => Satellite::new(System::Qzss, number),
        (System::Gps, 120..) => Satellite::new(System::Sbas, number),
        // Two digits of a PRN from 193.
        (System::Qzss, 93..100) => Satellite::new(system, number - 92),
        _ => Satellite::new(system, number),
    }))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 4000,
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn reals_read_as_the_standard_library_reads_them(
            text in "-?[0-9]{0,3}\\.[0-9]{0,14}([DE][+-][0-3][0-9])?",
        ) {
            prop_assert_eq!(super::real(text.as_bytes()), text.replace('D', "E").parse().ok());
        }
    }
}
