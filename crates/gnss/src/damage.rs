//! The account of the faults in one file.

use crate::error::Fault;

/// The faults of a file whose sound part is used.
#[derive(Debug, Default)]
pub(crate) struct Damage {
    pub first: Option<Fault>,
    pub places: u64,
    /// Observations lost.
    pub lost: u64,
}

impl Damage {
    pub fn note(&mut self, fault: Fault, lost: usize) {
        self.first.get_or_insert(fault);
        self.places += 1;
        self.lost += lost as u64;
    }

    /// Adds a failure to read. It explains a fault on the same line, and so replaces it.
    pub fn note_failure(&mut self, failure: Option<Fault>) {
        match (failure, &mut self.first) {
            (Some(failure), Some(first)) if first.line + 1 >= failure.line => *first = failure,
            (Some(failure), _) => self.note(failure, 0),
            (None, _) => {}
        }
    }
}
