//! What the rows of each kind of navigation message mean.

use std::ops::RangeInclusive;

use tectomo_geometry::Ecef;

use crate::orbits::{Ephemeris, GlonassState, Kepler, Motion};
use crate::time::TimeSystem;
use crate::{Satellite, System};

/// The values under a record's first line. Those left blank are zero.
pub type Rows = [[f64; 4]; 9];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message {
    /// Any that RINEX 2 and 3 can hold.
    Legacy,
    /// The civil messages of RINEX 4, whose orbits have two more rates.
    Cnav,
    Cnv1,
    Cnv2,
    Cnv3,
}

impl Message {
    /// By the name that RINEX 4 gives it.
    pub fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"LNAV" | b"INAV" | b"FNAV" | b"D1" | b"D2" | b"FDMA" => Some(Self::Legacy),
            b"CNAV" => Some(Self::Cnav),
            b"CNV1" => Some(Self::Cnv1),
            b"CNV2" => Some(Self::Cnv2),
            b"CNV3" => Some(Self::Cnv3),
            _ => None,
        }
    }

    /// How many rows it has, if it is read from that system.
    pub fn rows(self, system: System) -> Option<RangeInclusive<usize>> {
        match (self, system) {
            (_, System::Navic | System::Sbas) => None,
            (Self::Legacy, System::Glonass) => Some(3..=4),
            (Self::Legacy, _) => Some(7..=7),
            (Self::Cnav, System::Gps | System::Qzss) | (Self::Cnv3, System::BeiDou) => Some(8..=8),
            (Self::Cnv2, System::Gps | System::Qzss)
            | (Self::Cnv1 | Self::Cnv2, System::BeiDou) => Some(9..=9),
            _ => None,
        }
    }

    /// `calendar` is the record's epoch on its own system's calendar. `None` is a civil message of a
    /// geostationary BeiDou satellite: no real one has been checked, and D2 gives the same orbit.
    pub fn ephemeris(self, satellite: Satellite, calendar: i64, rows: &Rows) -> Option<Ephemeris> {
        if satellite.system() == System::Glonass {
            return Some(glonass(satellite, calendar, rows));
        }
        let ephemeris = self.keplerian(satellite, calendar, rows);
        let geostationary = matches!(ephemeris.motion,
            Motion::Kepler(orbit) if orbit.is_beidou_geostationary(satellite));
        (self == Self::Legacy || !geostationary).then_some(ephemeris)
    }

    fn keplerian(self, satellite: Satellite, calendar: i64, rows: &Rows) -> Ephemeris {
        let [[a_rate, crs, delta_n, m0], [cuc, e, cus, sqrt_a], [toe, cic, node0, cis], ..] = *rows;
        let [_, _, _, [i0, crc, perigee, node_rate], [i_rate, delta_n_rate, ..], ..] = *rows;
        let (system, civil) = (satellite.system(), self != Self::Legacy);
        // The clock's epoch gives the week: writers disagree on how to number it.
        let clock = TimeSystem::Gps.to_gps(calendar);
        // GPS and QZSS have one reference time for both, and a time of prediction in the orbit's place.
        let toe = if civil && system != System::BeiDou { clock.second_of_week() } else { toe };
        let lag = if system == System::BeiDou { TimeSystem::BeiDou.to_gps(0).0 } else { 0 };
        let kepler = Kepler {
            sqrt_a,
            a_rate: if civil { a_rate } else { 0.0 },
            e,
            m0,
            delta_n,
            delta_n_rate: if civil { delta_n_rate } else { 0.0 },
            perigee,
            i0,
            i_rate,
            node0,
            node_rate,
            toe,
            latitude_terms: [cuc, cus],
            radius_terms: [crc, crs],
            inclination_terms: [cic, cis],
        };
        Ephemeris {
            satellite,
            time: clock.nearest_at_second_of_week(toe.clamp(0.0, 604_800.0)).shifted(lag),
            healthy: self.is_healthy(system, rows),
            channel: None,
            motion: Motion::Kepler(kepler),
        }
    }

    /// Where each signal has a bit, a satellite flags those that it does not send. It is healthy if
    /// it has L1 and a second frequency.
    fn is_healthy(self, system: System, rows: &Rows) -> bool {
        let row = match (self, system) {
            (Self::Cnv1 | Self::Cnv2, System::BeiDou) => 7,
            (Self::Cnv3, _) => 6,
            _ => 5,
        };
        let health = rows[row][1].round();
        let lacks = |signals: u8| health as u8 & signals == signals;
        match (self, system) {
            // From the highest bit: L1, L1C/A, L2, L5, L1C, L1C/B.
            (Self::Legacy, System::Qzss) => {
                (0.0..32.0).contains(&health) && !lacks(0b1_0001) && !lacks(0b1100)
            }
            // L1, L2, L5.
            (Self::Cnav, _) => (0.0..4.0).contains(&health) && !lacks(0b11),
            _ => health == 0.0,
        }
    }
}

fn glonass(satellite: Satellite, calendar: i64, rows: &Rows) -> Ephemeris {
    let metres = |column: usize| Ecef::new(rows[0][column], rows[1][column], rows[2][column]) * 1e3;
    let state = GlonassState { position: metres(0), velocity: metres(1), lunisolar: metres(2) };
    // Some writers give a negative channel as an unsigned byte.
    let channel = if rows[1][3] > 128.0 { rows[1][3] - 256.0 } else { rows[1][3] };
    Ephemeris {
        satellite,
        time: TimeSystem::Utc.to_gps(calendar),
        healthy: rows[0][3].round() == 0.0,
        channel: (-7.0..=24.0).contains(&channel).then_some(channel as i8),
        motion: Motion::Glonass(state),
    }
}
