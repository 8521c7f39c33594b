//! An instant in UTC.

use std::fmt;
use std::ops::Add;
use std::str::FromStr;
use std::time::Duration;

use super::SECOND;
use crate::Error;

/// An instant in UTC, to a nanosecond. As in Unix time, a leap second has no value of its own.
///
/// It prints as ISO 8601 and parses from the usual spellings; one without a zone is UTC.
///
/// ```
/// use tectomo_gnss::UtcTime;
///
/// let time: UtcTime = "2011/3/11 14:46 +09:00".parse()?;
/// assert_eq!(time.to_string(), "2011-03-11T05:46:00Z");
/// assert!("03/11/2011 05:46".parse::<UtcTime>().is_err()); // March or November?
/// # Ok::<(), tectomo_gnss::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UtcTime(i64);

impl UtcTime {
    /// The instant this many nanoseconds after 1970-01-01T00:00:00Z.
    pub const fn from_unix_nanoseconds(nanoseconds: i64) -> Self {
        Self(nanoseconds)
    }

    /// Nanoseconds since 1970-01-01T00:00:00Z.
    pub const fn unix_nanoseconds(self) -> i64 {
        self.0
    }

    /// The instant this many seconds after 1970-01-01T00:00:00Z, to the nearest microsecond, which
    /// is all that an `f64` holds. `None` if it is not finite or is beyond the years 1678 to 2261.
    pub fn from_unix_seconds(seconds: f64) -> Option<Self> {
        (seconds.abs() < 9.2e9).then(|| Self((seconds * 1e6).round() as i64 * 1000))
    }

    /// Seconds since 1970-01-01T00:00:00Z.
    pub fn unix_seconds(self) -> f64 {
        self.seconds_since(Self(0))
    }

    /// This instant moved by `seconds`, which may be negative. It stops at the ends of the range.
    #[must_use]
    pub fn add_seconds(self, seconds: f64) -> Self {
        let whole = (seconds.trunc() as i64).saturating_mul(SECOND);
        Self(self.0.saturating_add(whole).saturating_add((seconds.fract() * 1e9).round() as i64))
    }

    /// Seconds from `earlier` to this instant, not counting leap seconds.
    pub fn seconds_since(self, earlier: Self) -> f64 {
        let whole = self.0 / SECOND - earlier.0 / SECOND;
        whole as f64 + (self.0 % SECOND - earlier.0 % SECOND) as f64 / 1e9
    }
}

impl Add<Duration> for UtcTime {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_nanos().try_into().unwrap_or(i64::MAX)))
    }
}

impl fmt::Display for UtcTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let timestamp = jiff::Timestamp::from_nanosecond(self.0.into()).map_err(|_| fmt::Error)?;
        f.pad(&timestamp.to_string())
    }
}

impl fmt::Debug for UtcTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for UtcTime {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        super::spelling::parse(text).map(Self).map_err(|cause| {
            let shown = crate::error::quoted(text.as_bytes());
            Error::Invalid(format!("the time {shown} {cause}; write it as 2015-12-31T03:30:00Z"))
        })
    }
}
