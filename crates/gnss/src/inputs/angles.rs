//! Compares the directions that a table gives with those of the orbits that replace them.

use std::collections::BTreeSet;

use crate::table::{SlantRow, Toward};
use crate::tec::Horizon;
use crate::time::GpsTime;
use crate::{Orbits, Satellite};

/// The most rows that are kept of one table.
const MOST_ROWS: usize = 1 << 14;

/// Misses in degrees that are reported. Rounding and a signal's travel time make 0.01, and taking
/// GPS time for UTC makes 0.15.
const MEDIAN_MISS: f64 = 0.05;
const WORST_MISS: f64 = 0.5;

#[derive(Clone, Copy)]
struct Sighting {
    station: usize,
    satellite: Satellite,
    time: GpsTime,
    elevation: f64,
    azimuth: f64,
}

/// Rows with angles, evenly spread through a table of any length.
#[derive(Default)]
pub struct AngleSample {
    rows: Vec<Sighting>,
    seen: u64,
    /// One row in 2 to this power is kept.
    halvings: u32,
}

impl AngleSample {
    #[inline]
    pub fn add(&mut self, station: usize, row: &SlantRow) {
        let (Some(satellite), Some(Toward::Angles { elevation, azimuth })) =
            (row.satellite, row.toward)
        else {
            return;
        };
        if self.seen.trailing_zeros() >= self.halvings {
            self.rows.push(Sighting {
                station,
                satellite,
                time: GpsTime::from_utc(row.time),
                elevation,
                azimuth,
            });
            self.thin_to(MOST_ROWS);
        }
        self.seen += 1;
    }

    pub fn thin_to(&mut self, most: usize) {
        while self.rows.len() > most {
            self.rows = self.rows.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// What the table's owner should know, given each of its stations' horizons.
    pub fn remarks<'a>(
        &self,
        orbits: &Orbits,
        horizon: impl Fn(usize) -> Option<&'a Horizon>,
    ) -> Vec<String> {
        let (mut misses, mut unknown) = (Vec::new(), BTreeSet::new());
        for row in &self.rows {
            let Some(horizon) = horizon(row.station) else { continue };
            let Ok(position) = orbits.position_at(row.satellite, row.time) else {
                unknown.insert(row.satellite.to_string());
                continue;
            };
            let sight = position - horizon.position;
            let cosine = horizon.direction(row.elevation, row.azimuth).dot(sight) / sight.norm();
            misses.push(cosine.clamp(-1.0, 1.0).acos().to_degrees());
        }
        misses.sort_unstable_by(f64::total_cmp);
        let mut remarks = Vec::new();
        if let Some((&median, &worst)) = misses.get(misses.len() / 2).zip(misses.last())
            && (median > MEDIAN_MISS || worst > WORST_MISS)
        {
            remarks.push(format!(
                "its azimuths and elevations disagree with the orbits, by {median:.2}° in the median \
                 and {worst:.2}° at worst over {} rows; the orbits are used",
                misses.len()
            ));
        }
        if !unknown.is_empty() {
            let names = Vec::from_iter(unknown).join(" ");
            remarks.push(format!(
                "its own angles are used where the orbits have no position, for {names}"
            ));
        }
        remarks
    }
}
