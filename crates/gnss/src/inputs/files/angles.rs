//! Compares the directions that a table gives with those of the orbits that replace them.
//!
//! A satellite moves 0.15° in the 18 s between GPS time and UTC, so they also show the table's clock.

use std::collections::BTreeSet;

use crate::table::{Format, SlantRow, Toward};
use crate::tec::Horizon;
use crate::{Orbits, Satellite, TimeScale};

/// The most rows that are kept of one table.
const MOST_ROWS: usize = 1 << 14;

/// Misses in degrees that are reported. Rounding and a signal's travel time make 0.01.
const MEDIAN_MISS: f64 = 0.05;
const WORST_MISS: f64 = 0.5;

/// A smaller difference between the clocks, in degrees, may be rounding: a geostationary satellite
/// hardly moves.
const LEAST_TELLING_MISS: f64 = 0.02;

#[derive(Clone, Copy)]
struct Sighting {
    station: usize,
    satellite: Satellite,
    reading: i64,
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
                reading: row.reading,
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

    /// How far the angles are from the orbits if the table keeps this clock, given the horizon of
    /// each of its stations.
    pub fn misses<'a>(
        &self,
        scale: TimeScale,
        orbits: &Orbits,
        horizon: impl Fn(usize) -> Option<&'a Horizon>,
    ) -> Misses {
        let mut misses = Misses::default();
        for row in &self.rows {
            let Some(horizon) = horizon(row.station) else { continue };
            let Ok(position) = orbits.position_at(row.satellite, scale.instant(row.reading)) else {
                misses.without_orbit.insert(row.satellite);
                continue;
            };
            let sight = position - horizon.position;
            let cosine = horizon.direction(row.elevation, row.azimuth).dot(sight) / sight.norm();
            misses.degrees.push(cosine.clamp(-1.0, 1.0).acos().to_degrees());
        }
        misses.degrees.sort_unstable_by(f64::total_cmp);
        misses
    }
}

#[derive(Default)]
pub struct Misses {
    /// Ascending.
    degrees: Vec<f64>,
    without_orbit: BTreeSet<Satellite>,
}

impl Misses {
    pub fn rows(&self) -> usize {
        self.degrees.len()
    }

    fn median(&self) -> Option<f64> {
        self.degrees.get(self.degrees.len() / 2).copied()
    }

    /// Whether these, by one clock, are so much smaller than those by the other as to settle it.
    ///
    /// The clock of most formats is known, and only a clear sign overturns it. Madrigal's is in
    /// doubt, and its real angles are off by more than the clocks differ.
    pub fn are_clearly_below(&self, other: &Self, format: Format) -> bool {
        let share = if format == Format::Madrigal { 0.8 } else { 0.5 };
        self.median()
            .zip(other.median())
            .is_some_and(|(own, other)| own < share * other && other - own > LEAST_TELLING_MISS)
    }

    /// What the table's owner should know.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some((median, &worst)) = self.median().zip(self.degrees.last())
            && (median > MEDIAN_MISS || worst > WORST_MISS)
        {
            remarks.push(format!(
                "its azimuths and elevations disagree with the orbits, by {median:.2}° in the median \
                 and {worst:.2}° at worst over {} rows; the orbits are used",
                self.degrees.len()
            ));
        }
        if !self.without_orbit.is_empty() {
            let mut names = Vec::from_iter(self.without_orbit.iter().map(Satellite::to_string));
            names.sort();
            remarks.push(format!(
                "its own angles are used where the orbits have no position, for {}",
                names.join(" ")
            ));
        }
        remarks
    }
}
