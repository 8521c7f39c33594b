//! The satellites of one epoch in plain RINEX.

use super::columns::{self, columns, is_blank, real};
use super::observations::CUT_SHORT;
use super::{Field, Header, Record};
use crate::Satellite;
use crate::error::{Fault, quoted};
use crate::source::Lines;

/// A value in F14.3, its loss-of-lock digit and its signal strength.
const WIDTH: usize = 16;

/// Reads on from the epoch's own line, which is the current one.
pub fn read(
    lines: &mut Lines,
    header: &Header,
    count: usize,
    record: &mut Record,
) -> Result<(), Fault> {
    if header.is_version_2() {
        read_version_2(lines, header, count, record)
    } else {
        read_version_3(lines, header, count, record)
    }
}

/// Twelve satellites are listed to a line; then each has five values to a line.
fn read_version_2(
    lines: &mut Lines,
    header: &Header,
    count: usize,
    record: &mut Record,
) -> Result<(), Fault> {
    let types = header.types(b' ').len();
    let mut list = Vec::with_capacity(count);
    for index in 0..count {
        if index > 0 && index % 12 == 0 {
            advance(lines)?;
            if !is_blank(columns(lines.line(), 0..32)) {
                return Err(lines.fault("expected the rest of the list of satellites"));
            }
        }
        let start = 32 + 3 * (index % 12);
        list.push(satellite(columns(lines.line(), start..start + 3), header, lines)?);
    }
    for satellite in list {
        let start = record.fields.len();
        for first in (0..types).step_by(5) {
            advance(lines)?;
            let text = columns(lines.line(), 0..5 * WIDTH);
            push_fields(text, (types - first).min(5), &mut record.fields, lines)?;
        }
        record.satellites.push((satellite, start..record.fields.len()));
    }
    Ok(())
}

/// Each satellite has one line, which begins with its ID.
fn read_version_3(
    lines: &mut Lines,
    header: &Header,
    count: usize,
    record: &mut Record,
) -> Result<(), Fault> {
    for _ in 0..count {
        advance(lines)?;
        let line = lines.line();
        if line.starts_with(b">") {
            return Err(
                lines.fault(format!("the epoch before has fewer than its {count} satellites"))
            );
        }
        let long_id = matches!(line, [b'J', b'1' | b'2', b'0'..=b'9', b'0'..=b'9', b' ', ..]);
        let (id, text) = line.split_at(line.len().min(3 + usize::from(long_id)));
        let satellite = satellite(id, header, lines)?;
        let (start, types) = (record.fields.len(), header.types(id[0]).len());
        if types > 0 {
            push_fields(text, types, &mut record.fields, lines)?;
        }
        record.satellites.push((satellite, start..record.fields.len()));
    }
    Ok(())
}

#[inline]
pub(super) fn advance(lines: &mut Lines) -> Result<(), Fault> {
    if lines.advance() { Ok(()) } else { Err(lines.fault(CUT_SHORT)) }
}

#[inline]
pub(super) fn satellite(
    id: &[u8],
    header: &Header,
    lines: &Lines,
) -> Result<Option<Satellite>, Fault> {
    columns::satellite(id, header.preamble.system)
        .filter(|_| id.len() >= 3)
        .ok_or_else(|| complaint(lines, id, "a satellite"))
}

#[cold]
pub(super) fn complaint(lines: &Lines, found: &[u8], wanted: &str) -> Fault {
    if lines.is_terminated() {
        lines.fault(format!("expected {wanted}, found {}", quoted(found)))
    } else {
        lines.fault(CUT_SHORT)
    }
}

/// Whether a line of RINEX 2 looks like observations.
pub fn has_values(line: &[u8]) -> bool {
    line.chunks(WIDTH).any(|text| text.get(10) == Some(&b'.'))
}

#[inline(always)]
fn push_fields(
    text: &[u8],
    count: usize,
    fields: &mut Vec<Field>,
    lines: &Lines,
) -> Result<(), Fault> {
    let (text, surplus) = text.split_at(text.len().min(count * WIDTH));
    if !is_blank(surplus) {
        return Err(complaint(lines, surplus, "no more values than the header has types"));
    }
    if !lines.is_terminated() && (1..14).contains(&(text.len() % WIDTH)) {
        return Err(lines.fault(CUT_SHORT));
    }
    let start = fields.len();
    fields.resize(start + count, Field::default());
    for (slot, text) in fields[start..].iter_mut().zip(text.chunks(WIDTH)) {
        *slot = field(text).ok_or_else(|| complaint(lines, text, "a number in F14.3"))?;
    }
    Ok(())
}

/// A field that the end of its line cuts short must be blank.
#[inline(always)]
fn field(text: &[u8]) -> Option<Field> {
    let Some((number, flags)) = text.split_first_chunk::<14>() else {
        return is_blank(text).then(Field::default);
    };
    let lost_lock = match flags.first() {
        None | Some(b' ') => false,
        Some(digit @ b'0'..=b'9') => digit & 1 == 1,
        Some(_) => return None,
    };
    let value = thousandths(number).or_else(|| unusual_thousandths(number))?;
    Some(Field { value, lost_lock })
}

const fn each_byte(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// A blank field, or blanks, a sign, digits, a point and three digits. Eight columns are taken at
/// once, as the bytes of one integer: this is most of the time that reading a plain file takes.
#[inline(always)]
fn thousandths(text: &[u8; 14]) -> Option<i64> {
    let (head, tail) =
        (u64::from_le_bytes(*text.first_chunk()?), u64::from_le_bytes(*text.last_chunk()?));
    if text[10] != b'.' {
        return (head == each_byte(b' ') && tail == each_byte(b' ')).then_some(0);
    }
    // `leading` has the blanks and the sign; `trailing` only digits, in its highest bytes.
    let decimals = (tail ^ each_byte(b'0')) & 0xFFFF_FF00_0000_0000;
    let (leading, trailing, scale) = if text[8] >= b'0' {
        (head, decimals | ((tail ^ each_byte(b'0')) & 0xFFFF_0000) << 8, 100_000)
    } else if head == each_byte(b' ') {
        (head >> 16 | tail << 32, decimals, 1000)
    } else {
        return None;
    };
    // Digits have bit 4 set; a blank and a minus do not.
    let prefix = (!leading >> 4 & each_byte(1)) * 0xFF;
    let digits = (leading ^ each_byte(b'0')) & !prefix;
    let sign = (leading ^ each_byte(b' ')) & prefix;
    let minus = (prefix ^ prefix >> 8) & each_byte(b'-' ^ b' ');
    let above_nine = |word: u64| (word | word.wrapping_add(each_byte(0x76))) & each_byte(0x80);
    let faults = above_nine(digits) | above_nine(trailing) | prefix & prefix.wrapping_add(1);
    if faults != 0 || (sign != 0) & (sign != minus) {
        return None;
    }
    let value = (eight_digits(digits) * scale + eight_digits(trailing)) as i64;
    Some(if sign == 0 { value } else { -value })
}

/// The number whose digits are these bytes, the lowest byte leading: pairs, then fours, then all.
#[inline]
fn eight_digits(bytes: u64) -> u64 {
    let pairs = (bytes * 10 + (bytes >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours & 0xFFFF) * 10_000 + (fours >> 32)
}

/// A zero written anyhow, Fortran's stars for overflow, or a plus sign or fewer decimals. A point
/// in another column means that the line has gained or lost characters.
#[cold]
fn unusual_thousandths(text: &[u8]) -> Option<i64> {
    if is_blank(text) || text.iter().all(|&byte| byte == b'*') {
        return Some(0);
    }
    let plain = text.trim_ascii().iter().skip(1).all(|&byte| byte.is_ascii_digit() || byte == b'.');
    let value = real(text).filter(|&value| plain && (value == 0.0 || text[10] == b'.'))?;
    Some((value * 1000.0).round() as i64)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 20_000,
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn fields_read_as_the_standard_library_reads_them(
            number in "-?[0-9]{0,9}\\.[0-9]{3}",
            stray in proptest::option::of((0..14_usize, any::<u8>())),
        ) {
            let mut text = format!("{number:>14}").into_bytes();
            if let Some((column, byte)) = stray {
                text[column] = byte;
            }
            let parsed = str::from_utf8(text.trim_ascii()).ok().and_then(|t| t.parse::<f64>().ok());
            let expected = parsed.map(|value| (value * 1e3).round() as i64);
            match field(&text) {
                Some(found) => prop_assert_eq!(Some(found.value), expected),
                None => prop_assert!(stray.is_some()),
            }
        }
    }
}
