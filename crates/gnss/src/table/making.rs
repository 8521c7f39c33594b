//! How a table was made, which its last columns say.
//!
//! A column goes wherever its rows go, through spreadsheets and data frames too. A line above the
//! header would not, and would break programs that expect the header first.

use super::Cell;
use super::layout::Layout;
use crate::Reference;

pub(super) const REFERENCE: &str = "reference";
pub(super) const SIMULATED: &str = "simulated";

/// How a table was made, as far as it says. The default says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Making {
    /// The reference that all its anomalies were taken from.
    pub reference: Reference,
    /// Whether any of its values are simulated.
    pub simulated: bool,
}

impl Making {
    /// Of the rows of two tables together.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        let agreed = self.reference == other.reference;
        Self {
            reference: if agreed { self.reference } else { Reference::default() },
            simulated: self.simulated || other.simulated,
        }
    }

    /// The columns that say it, each with its value.
    pub(super) fn columns(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let reference = self.reference != Reference::default();
        let reference = reference.then_some((REFERENCE, self.reference.name()));
        reference.into_iter().chain(self.simulated.then_some((SIMULATED, "1")))
    }
}

/// Where a table says it. A column of the user's that only shares a name is no fault.
#[derive(Clone, Copy)]
pub(super) struct MakingColumns {
    reference: Option<usize>,
    simulated: Option<usize>,
}

impl MakingColumns {
    pub fn of(layout: &Layout) -> Self {
        let place = |name| layout.columns.iter().position(|column| column.name == name);
        Self { reference: place(REFERENCE), simulated: place(SIMULATED) }
    }

    #[inline]
    pub fn read<'c>(self, cell: impl Fn(usize) -> Cell<'c>) -> Making {
        let says = |place: Option<usize>, words: &[&str]| match place.map(&cell) {
            Some(Cell::Text(text)) => {
                words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
            }
            _ => false,
        };
        let is_network = says(self.reference, &[Reference::Network.name()]);
        Making {
            reference: if is_network { Reference::Network } else { Reference::Arc },
            simulated: says(self.simulated, &["1", "1.0", "1,0", "true", "yes"]),
        }
    }
}
