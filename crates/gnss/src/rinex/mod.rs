//! RINEX 2, 3 and 4: observations, plain or compact, and navigation messages.

mod epoch_line;
mod hatanaka;
mod header;
mod messages;
mod navigation;
mod observations;
mod phase_sign;
mod plain;
mod preamble;
mod record;
#[cfg(test)]
mod twins;
mod value;

pub(crate) use header::{Header, ObservationType};
pub(crate) use navigation::read_navigation;
pub(crate) use observations::read_observations;
pub(crate) use phase_sign::{Phase, PhaseSigns};
pub(crate) use preamble::{Content, Preamble, content_of};
pub(crate) use record::{Field, Record};
