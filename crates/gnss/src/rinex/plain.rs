//! The satellites of one epoch in plain RINEX.

use super::header::Header;
use super::record::{CUT_SHORT, Field, Record, advance, complaint, satellite};
use super::value::field;
use crate::columns::{columns, is_blank, is_point};
use crate::error::Fault;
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

/// Whether a line of RINEX 2 looks like observations.
pub fn has_values(line: &[u8]) -> bool {
    line.chunks(WIDTH).any(|text| text.get(10).copied().is_some_and(is_point))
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
    let (slots, (whole, last)) = (&mut fields[start..], text.as_chunks::<WIDTH>());
    let refuse = |text| complaint(lines, text, "a number in F14.3");
    for (slot, text) in slots.iter_mut().zip(whole) {
        *slot = field(text).ok_or_else(|| refuse(text))?;
    }
    if let Some(slot) = slots.get_mut(whole.len()) {
        *slot = field(last).ok_or_else(|| refuse(last))?;
    }
    Ok(())
}
