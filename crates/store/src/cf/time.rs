//! Times as CF encodes them: a count of some unit since some date.

use jiff::civil::{DateTime, date};
use tectomo_gnss::UtcTime;

use crate::Result;
use crate::netcdf::{Kind, Variable};

const SECOND: i128 = 1_000_000_000;

/// In the order in which they are stored.
pub(crate) fn read_times(variable: &Variable) -> Result<Vec<UtcTime>> {
    let units = variable.text("units").unwrap_or_default();
    let (unit, origin) = parse_units(units).ok_or_else(|| {
        variable.invalid(format!(
            "its units, {units:?}, are not days, hours, minutes or seconds since a date"
        ))
    })?;
    let calendar = variable.text("calendar").unwrap_or("standard").to_lowercase();
    // Until then the standard calendar is the Julian one.
    let is_julian = origin < since_1970(date(1582, 10, 15).into());
    if calendar != "proleptic_gregorian"
        && (is_julian || !["standard", "gregorian"].contains(&&*calendar))
    {
        return Err(variable
            .invalid(format!("{units:?} in the calendar {calendar:?} is not Gregorian time")));
    }
    let precision = match variable.kind() {
        Some(Kind::F32) => f32::EPSILON.into(),
        _ => f64::EPSILON,
    };
    let time = |count: f64| {
        let nanoseconds = count * unit as f64;
        if !(0.0..1e21).contains(&nanoseconds.abs()) {
            return Err(variable.invalid("one of its times is missing or out of range"));
        }
        let blur = nanoseconds.abs() * precision;
        // Digits beyond what the number can hold are only rounding.
        let mut steps = (3..=9).map(|digits| 10_i128.pow(digits));
        let step = steps.find(|&step| step as f64 >= blur).ok_or_else(|| {
            variable.invalid(format!(
                "in single precision, {units:?} can be {:.0} s off; save it as float64",
                0.5e-9 * blur
            ))
        })?;
        let exact = origin + count as i128 * unit + (count.fract() * unit as f64) as i128;
        let rounded = i64::try_from((exact + step / 2).div_euclid(step) * step);
        rounded
            .map(UtcTime::from_unix_nanoseconds)
            .map_err(|_| variable.invalid(format!("{count} {units} is out of range")))
    };
    variable.read_unpacked()?.into_iter().map(time).collect()
}

/// The unit, and the origin since 1970, both in nanoseconds.
fn parse_units(units: &str) -> Option<(i128, i128)> {
    let units = units.to_lowercase();
    let (unit, origin) = units.split_once(" since ")?;
    let unit = match unit.trim() {
        "days" | "day" | "d" => 86_400 * SECOND,
        "hours" | "hour" | "hrs" | "hr" | "h" => 3_600 * SECOND,
        "minutes" | "minute" | "mins" | "min" => 60 * SECOND,
        "seconds" | "second" | "secs" | "sec" | "s" => SECOND,
        "milliseconds" | "millisecond" | "ms" => 1_000_000,
        "microseconds" | "microsecond" | "us" => 1_000,
        "nanoseconds" | "nanosecond" | "ns" => 1,
        _ => return None,
    };
    Some((unit, parse_origin(origin.trim())?))
}

/// Looser than ISO 8601: `2024-6-1 3:0:0.5 +9` is such a date.
fn parse_origin(text: &str) -> Option<i128> {
    let text = text.trim_end_matches("utc").trim_end_matches("gmt").trim_end_matches('z').trim();
    let (day, rest) = text.split_once([' ', 't']).unwrap_or((text, ""));
    let (clock, zone) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let [year, month, day] = day.split('-').collect::<Vec<_>>()[..] else { return None };
    let midnight =
        DateTime::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?, 0, 0, 0, 0);
    let ahead = match zone.trim_start_matches(['+', '-']) {
        packed if packed.len() == 4 && !packed.contains(':') => {
            parse_clock(&format!("{}:{}", packed.get(..2)?, packed.get(2..)?))?
        }
        other => parse_clock(other)?,
    };
    let ahead = if zone.starts_with('-') { -ahead } else { ahead };
    Some(since_1970(midnight.ok()?) + parse_clock(clock.trim())? - ahead)
}

/// Hours, and perhaps minutes and seconds, in nanoseconds.
fn parse_clock(text: &str) -> Option<i128> {
    let mut parts = text.split_terminator(':');
    let mut seconds = 0.0;
    for (size, part) in [3600.0, 60.0, 1.0].into_iter().zip(&mut parts) {
        seconds += size * part.parse::<f64>().ok().filter(|part| (0.0..=60.0).contains(part))?;
    }
    parts.next().is_none().then_some(f64::round(seconds * 1e9) as i128)
}

fn since_1970(time: DateTime) -> i128 {
    time.duration_since(date(1970, 1, 1).into()).as_nanos()
}

#[cfg(test)]
mod tests {
    use super::{SECOND, parse_units};

    #[test]
    fn an_origin_is_read_in_each_spelling() {
        // From `date -ud 2024-06-01T03:00Z +%s`.
        let expected = Some((60 * SECOND, 1_717_210_800 * SECOND));
        for origin in [
            "2024-06-01 03:00:00",
            "2024-6-1 3:0:0.0",
            "2024-06-01T03:00:00Z",
            "2024-06-01 03:00 UTC",
            "2024-06-01T12:00:00+09:00",
            "2024-06-01 08:30 +0530",
            "2024-05-31 21:00:00 -6",
        ] {
            assert_eq!(parse_units(&format!("minutes since {origin}")), expected, "{origin}");
        }
        for units in
            ["months since 2024-01-01", "days since 2024-02-30", "s since 2024-1-1 3:00 JST"]
        {
            assert_eq!(parse_units(units), None, "{units}");
        }
    }
}
