//! GPS time, the other systems' times, and leap seconds.

use serde::{Deserialize, Serialize};

use super::{DAY, SECOND, UtcTime};
use crate::TimeScale;

/// Days from 1970 to the midnight after each leap second since GPS time began.
const LEAP_DAYS: [i64; 18] = [
    4199, 4564, 4929, 5660, 6574, 7305, 7670, 8217, 8582, 8947, 9496, 10043, 10592, 13149, 14245,
    15522, 16617, 17167,
];

/// How far GPS time is ahead of UTC after the last of them, in seconds.
pub(crate) const LEAP_SECONDS: i64 = LEAP_DAYS.len() as i64;

/// 1980-01-06, a Sunday.
const FIRST_WEEK: i64 = 3657 * DAY;

/// An instant on the GPS scale, as nanoseconds since that scale read 1970-01-01 00:00.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct GpsTime(pub i64);

impl GpsTime {
    pub fn from_utc(time: UtcTime) -> Self {
        let utc = time.unix_nanoseconds();
        let leaps = LEAP_DAYS.partition_point(|day| day * DAY <= utc);
        Self(utc).shifted(leaps as i64 * SECOND)
    }

    /// An instant within a leap second comes out in the second after it.
    pub fn to_utc(self) -> UtcTime {
        let passed =
            (1..).zip(LEAP_DAYS).take_while(|(leaps, day)| day * DAY + leaps * SECOND <= self.0);
        UtcTime::from_unix_nanoseconds(self.0 - passed.count() as i64 * SECOND)
    }

    pub fn is_in_leap_second(self) -> bool {
        Self::from_utc(self.to_utc()) != self
    }

    pub fn shifted(self, nanoseconds: i64) -> Self {
        Self(self.0.saturating_add(nanoseconds))
    }

    pub fn seconds_since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 * 1e-9
    }

    pub fn second_of_week(self) -> f64 {
        (self.0 - FIRST_WEEK).rem_euclid(7 * DAY) as f64 / 1e9
    }

    /// The instant nearest to this one at which a week is `seconds` old.
    pub fn nearest_at_second_of_week(self, seconds: f64) -> Self {
        let week = 7 * DAY;
        let ahead = ((seconds * 1e9).round() as i64 - (self.0 - FIRST_WEEK)).rem_euclid(week);
        self.shifted(if ahead > week / 2 { ahead - week } else { ahead })
    }
}

impl TimeScale {
    /// The instant at which this clock reads `reading` nanoseconds since 1970.
    pub(crate) fn instant(self, reading: i64) -> GpsTime {
        match self {
            Self::Utc => TimeSystem::Utc.to_gps(reading),
            Self::Gps => GpsTime(reading),
        }
    }

    pub(crate) fn reading(self, instant: GpsTime) -> i64 {
        match self {
            Self::Utc => instant.to_utc().unix_nanoseconds(),
            Self::Gps => instant.0,
        }
    }
}

/// The scale on which a file gives its times.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum TimeSystem {
    /// Also Galileo's, QZSS's and NavIC's, which are steered to it.
    #[default]
    Gps,
    /// Also what RINEX and SP3 call GLONASS time.
    Utc,
    BeiDou,
    Tai,
}

impl TimeSystem {
    pub fn from_name(name: &[u8]) -> Option<Self> {
        match name {
            b"GPS" | b"GAL" | b"QZS" | b"IRN" => Some(Self::Gps),
            b"GLO" | b"UTC" => Some(Self::Utc),
            b"BDT" | b"BDS" => Some(Self::BeiDou),
            b"TAI" => Some(Self::Tai),
            _ => None,
        }
    }

    /// The instant at which this scale reads `calendar` nanoseconds since 1970.
    pub fn to_gps(self, calendar: i64) -> GpsTime {
        match self {
            Self::Gps => GpsTime(calendar),
            Self::Utc => GpsTime::from_utc(UtcTime::from_unix_nanoseconds(calendar)),
            Self::BeiDou => GpsTime(calendar + 14 * SECOND),
            Self::Tai => GpsTime(calendar - 19 * SECOND),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_leap_second_falls_where_the_iers_put_it() {
        let dates = "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 \
            1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01";
        for (count, month) in (1..).zip(dates.split(' ')) {
            let after: UtcTime = format!("{month}-01").parse().unwrap();
            for (time, lead) in [(after, count), (after.add_seconds(-1.0), count - 1)] {
                let gps = GpsTime::from_utc(time);
                assert_eq!(gps.0 - time.unix_nanoseconds(), lead * SECOND, "{time}");
                assert_eq!(gps.to_utc(), time);
                assert!(!gps.is_in_leap_second());
            }
            assert!(GpsTime::from_utc(after).shifted(-SECOND).is_in_leap_second());
        }
    }

    #[test]
    fn a_second_of_the_week_may_lie_in_the_next_week() {
        let reading = |text: &str| GpsTime(text.parse::<UtcTime>().unwrap().unix_nanoseconds());
        let saturday = reading("2005-04-02 23:59:44");
        assert_eq!(saturday.nearest_at_second_of_week(0.0), reading("2005-04-03"));
        assert_eq!(saturday.nearest_at_second_of_week(597_600.0), reading("2005-04-02 22:00"));
    }
}
