//! GLONASS frequency numbers, for observation files whose headers have none.

use std::collections::BTreeMap;

use crate::Satellite;
use crate::time::{DAY, GpsTime};

/// Channels are reassigned when satellites are replaced, so an old one is not trusted.
const TRUSTED_DAYS: i64 = 7;

/// What navigation files and other headers say, by satellite and day.
#[derive(Debug, Default)]
pub struct Channels(BTreeMap<(Satellite, i64), i8>);

impl Channels {
    pub fn add(&mut self, satellite: Satellite, time: GpsTime, channel: i8) {
        self.0.entry((satellite, time.0 / DAY)).or_insert(channel);
    }

    pub fn get(&self, satellite: Satellite, time: GpsTime) -> Option<i8> {
        let day = time.0 / DAY;
        let near = self.0.range((satellite, day - TRUSTED_DAYS)..=(satellite, day + TRUSTED_DAYS));
        near.min_by_key(|((_, known), _)| known.abs_diff(day)).map(|(_, &channel)| channel)
    }
}
