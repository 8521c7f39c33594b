//! The stations of one table of slant TEC.

use std::collections::HashMap;
use std::sync::Arc;

use tectomo_geometry::Ecef;

use super::has_moved;
use crate::limits::NAMESAKES;
use crate::table::SlantRow;

/// Stations by number, in the order in which they first come. A table of the world has namesakes.
#[derive(Debug, Default)]
pub struct TableStations {
    stations: Vec<(Arc<str>, Option<Ecef>)>,
    numbers: HashMap<Arc<str>, Vec<usize>>,
}

impl TableStations {
    /// Each one's name and its first position.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Arc<str>, Option<Ecef>)> {
        self.stations.iter().map(|(name, position)| (name, *position))
    }

    #[inline]
    pub fn find(&self, row: &SlantRow) -> Option<usize> {
        let mut namesakes = self.numbers.get(row.station)?.iter().copied();
        namesakes.find(|&number| !has_moved(self.stations[number].1, row.receiver))
    }

    /// The number of a row's station, which is added if it is new.
    pub fn enrol(&mut self, row: &SlantRow) -> Result<usize, String> {
        if let Some(number) = self.find(row) {
            let position = &mut self.stations[number].1;
            *position = position.or(row.receiver);
            return Ok(number);
        }
        let name = Arc::<str>::from(row.station);
        let namesakes = self.numbers.entry(name.clone()).or_default();
        if namesakes.len() == NAMESAKES {
            return Err(format!(
                "station {name} has stood at more than {NAMESAKES} places; its position must be \
                 that of a fixed receiver, and not of the pierce point"
            ));
        }
        namesakes.push(self.stations.len());
        self.stations.push((name, row.receiver));
        Ok(self.stations.len() - 1)
    }
}
