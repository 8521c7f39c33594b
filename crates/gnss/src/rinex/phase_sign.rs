//! Finds phases of the wrong sign.
//!
//! RINEX has a phase grow with the range. Some converters keep the receiver's opposite sign, which
//! would negate every anomaly. The pseudorange shows it: from one epoch to the next, each phase must
//! move the same way.

use std::collections::BTreeMap;
use std::ops::Range;

use super::header::{Header, ObservationType};
use super::record::{Field, Record};
use crate::System;

/// So many epochs at the start are compared with the one before, and then one in so many.
const STRIDE: u64 = 32;

/// The changes of range that count, in millimetres: from well above a code's noise to half of what
/// a receiver's clock adds when it steps by a millisecond.
const TELLING: Range<i64> = 20_000..150_000_000;

const FEWEST_VOTES: u64 = 4;

/// One system's phase of one type.
pub(crate) type Phase = (System, ObservationType);

#[derive(Default)]
pub(crate) struct PhaseSigns {
    epochs: u64,
    /// The epoch before one that is compared, and its header's revision.
    previous: Option<(Record, u64)>,
    votes: BTreeMap<Phase, Votes>,
}

#[derive(Default)]
struct Votes {
    opposite: u64,
    all: u64,
}

impl PhaseSigns {
    #[inline]
    pub fn add(&mut self, header: &Header, record: &Record) {
        if let Some((earlier, revision)) = self.previous.take()
            && revision == header.revision
        {
            self.compare(header, &earlier, record);
        }
        if self.epochs < STRIDE || self.epochs.is_multiple_of(STRIDE) {
            self.previous = Some((record.clone(), header.revision));
        }
        self.epochs += 1;
    }

    fn compare(&mut self, header: &Header, earlier: &Record, later: &Record) {
        for (satellite, now) in later.satellites() {
            let before = earlier.satellites().find(|entry| entry.0 == satellite);
            let (Some(satellite), Some((_, before))) = (satellite, before) else { continue };
            let system = satellite.system();
            let types = header.types(system.letter() as u8);
            let changes = || {
                let fields = types.iter().zip(before.iter().zip(now));
                fields.filter_map(|(kind, (before, now))| Some((*kind, change(before, now)?)))
            };
            let range = changes().find(|(kind, _)| matches!(kind[0], b'C' | b'P'));
            let Some((_, range)) = range.filter(|(_, range)| TELLING.contains(&range.abs())) else {
                continue;
            };
            for (kind, phase) in changes().filter(|(kind, _)| kind[0] == b'L') {
                let votes = self.votes.entry((system, kind)).or_default();
                votes.opposite += u64::from(phase.signum() == -range.signum());
                votes.all += 1;
            }
        }
    }

    /// The phases that nearly always move against the range.
    pub fn reversed(&self) -> Vec<Phase> {
        self.opposite_in(0.9..f64::INFINITY)
    }

    /// The phases that do so in a part of the file only.
    pub fn wavering(&self) -> Vec<Phase> {
        self.opposite_in(0.1..0.9)
    }

    fn opposite_in(&self, shares: Range<f64>) -> Vec<Phase> {
        let chosen = self.votes.iter().filter(|(_, votes)| {
            votes.opposite >= FEWEST_VOTES
                && shares.contains(&(votes.opposite as f64 / votes.all as f64))
        });
        chosen.map(|(&phase, _)| phase).collect()
    }
}

fn change(before: &Field, now: &Field) -> Option<i64> {
    (before.value != 0 && now.value != 0 && !now.lost_lock).then(|| now.value - before.value)
}
