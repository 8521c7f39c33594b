//! One epoch's observations, and the steps in reading them that plain and compact files share.

use std::ops::Range;

use super::header::Header;
use crate::error::{Fault, quoted};
use crate::source::Lines;
use crate::time::GpsTime;
use crate::{Satellite, columns};

pub(super) const CUT_SHORT: &str = "the file ends in the middle of an epoch";

/// One observable of one satellite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Field {
    /// In thousandths of its unit. Zero, like a blank, means missing.
    pub value: i64,
    /// Bit 0 of the loss-of-lock digit. The others tell of half cycles and anti-spoofing.
    pub lost_lock: bool,
}

/// The observations of one epoch.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Record {
    /// As the receiver's clock had it.
    pub time: GpsTime,
    pub power_failed: bool,
    /// `None` is a satellite of no known system.
    pub(super) satellites: Vec<(Option<Satellite>, Range<usize>)>,
    pub(super) fields: Vec<Field>,
}

impl Record {
    /// Each satellite, with its fields in the order of the header's types.
    pub fn satellites(&self) -> impl ExactSizeIterator<Item = (Option<Satellite>, &[Field])> {
        self.satellites.iter().map(|(satellite, range)| (*satellite, &self.fields[range.clone()]))
    }
}

#[inline]
pub(super) fn advance(lines: &mut Lines) -> Result<(), Fault> {
    if lines.advance() { Ok(()) } else { Err(lines.fault(CUT_SHORT)) }
}

#[inline(always)]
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
