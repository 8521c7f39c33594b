//! Stage 2: which pieces of the files are one station's, and when the stations observe.
//!
//! [`grouping`] sorts the pieces by the receiver that made them, [`naming`] makes each group a
//! station with an ID and a position, and [`timeline`] finds the epochs at which the stations meet.

mod grouping;
mod in_table;
mod naming;
mod sampling;
mod timeline;

use std::sync::Arc;

use tectomo_geometry::Ecef;

pub use in_table::TableStations;
pub use naming::gather;
pub use sampling::Sampling;
pub use timeline::{Attendance, Stretch, Timeline, TimelineBuilder};

use crate::DropReason;
use crate::rinex::Phase;
use crate::source::Location;
use crate::tec::Horizon;
use crate::time::GpsTime;

/// Positions further apart than this, in metres, are different sites. A header's is approximate.
const SAME_SITE: f64 = 2000.0;

pub fn has_moved(from: Option<Ecef>, to: Option<Ecef>) -> bool {
    from.zip(to).is_some_and(|(from, to)| (to - from).norm() > SAME_SITE)
}

/// One station's observations in one file.
#[derive(Debug)]
pub struct Piece {
    pub location: Location,
    /// The station's name in the file, or failing that the start of the file's own.
    pub name: Arc<str>,
    /// Whether the file itself names its station.
    pub marked: bool,
    pub position: Option<Ecef>,
    /// Its first and last nominal epochs.
    pub span: (GpsTime, GpsTime),
    pub sampling: Sampling,
    pub origin: Origin,
}

#[derive(Debug)]
pub enum Origin {
    Rinex {
        /// Whether it is undamaged and its epochs ascend, so that part of it can be read alone.
        sound: bool,
        reversed: Vec<Phase>,
    },
    /// A table of slant TEC, and the station among its own, by their numbers.
    Table { table: usize, number: usize },
}

impl Piece {
    pub fn is_rinex(&self) -> bool {
        matches!(self.origin, Origin::Rinex { .. })
    }

    pub fn is_sound(&self) -> bool {
        !matches!(self.origin, Origin::Rinex { sound: false, .. })
    }

    pub fn reversed_phases(&self) -> &[Phase] {
        match &self.origin {
            Origin::Rinex { reversed, .. } => reversed,
            Origin::Table { .. } => &[],
        }
    }

    pub fn overlaps(&self, (from, to): (GpsTime, GpsTime)) -> bool {
        self.span.0 <= to && self.span.1 >= from
    }
}

/// The earliest header's position. A table's comes second, as it may lack the height.
pub fn position_of(pieces: &[Piece]) -> Option<Ecef> {
    let stated = pieces.iter().filter(|piece| piece.is_rinex()).chain(pieces);
    stated.into_iter().find_map(|piece| piece.position)
}

/// One receiver at one place.
#[derive(Debug)]
pub struct Station {
    pub id: Arc<str>,
    pub horizon: Option<Horizon>,
    /// Why the settings leave it out, if they do.
    pub unwanted: Option<DropReason>,
    /// The longest step within one of its arcs.
    pub longest_gap: i64,
    /// By first epoch.
    pub pieces: Vec<Piece>,
}
