//! Parsers for the values of flags.

use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tectomo_gnss::Region;

/// How help shows a region.
pub const REGION: &str = "lat=S:N,lon=W:E";

/// One of a library's named choices.
pub fn choice<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let find = move |text: String| {
        all.iter()
            .copied()
            .find(|&choice| name(choice).eq_ignore_ascii_case(&text))
            .ok_or("no such choice")
    };
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(find)
}

pub fn finite(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| "expected a finite number, with a point for decimals".to_owned())
}

pub fn positive(text: &str) -> Result<f64, String> {
    finite(text).and_then(|number| {
        if number > 0.0 { Ok(number) } else { Err("expected a positive number".to_owned()) }
    })
}

/// Exactly `N` values between commas.
pub fn several<T: FromStr, const N: usize>(text: &str) -> Result<[T; N], String> {
    let is_number = |part: &&str| finite(part).is_ok();
    let values: Option<Vec<T>> =
        text.split(',').map(|part| Some(part).filter(is_number)?.trim().parse().ok()).collect();
    values
        .and_then(|values| values.try_into().ok())
        .ok_or_else(|| format!("expected {N} numbers between commas"))
}

/// The west, east, south and north of a figure. Four bare numbers are in that order.
pub fn view(text: &str) -> Result<[f64; 4], String> {
    if let Ok([west, east, south, north]) = several::<f64, 4>(text) {
        // 170,-178 runs east across the antimeridian.
        let east = if east < 0.0 && west > 0.0 { east + 360.0 } else { east };
        return Ok([west, east, south, north]);
    }
    let region = text.parse::<Region>().map_err(|cause| cause.to_string())?;
    let ([south, north], [west, east]) = (region.lat(), region.lon());
    Ok([west, east, south, north])
}

/// Layers, rows and columns; or one number for all three.
pub fn block(text: &str) -> Result<[usize; 3], String> {
    text.trim().parse().map(|side| [side; 3]).or_else(|_| several(text))
}

/// A number and its unit, in lower case.
fn quantity(text: &str) -> Option<(f64, String)> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    Some((
        finite(number).ok().filter(|&number| number > 0.0)?,
        text.trim()[number.len()..].to_lowercase(),
    ))
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = quantity(text).and_then(|(number, unit)| match unit.as_str() {
        "ms" => Some(number / 1e3),
        "s" | "sec" | "secs" | "second" | "seconds" => Some(number),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(number * 60.0),
        "h" | "hr" | "hour" | "hours" => Some(number * 3600.0),
        "d" | "day" | "days" => Some(number * 86_400.0),
        _ => None,
    });
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| {
        "expected a positive time with its unit, such as 30s, 15min or 1.5h".to_owned()
    })
}

pub fn bytes(text: &str) -> Result<u64, String> {
    let bytes = quantity(text).and_then(|(number, unit)| {
        // A bare number may mean bytes or gigabytes, but only one of them is plausible.
        if unit == "b" || (unit.is_empty() && number >= 1e6) {
            return Some(number);
        }
        let power = 1 + "kmgt".find(unit.chars().next()?)? as i32;
        match &unit[1..] {
            "" | "i" | "ib" => Some(number * 1024_f64.powi(power)),
            "b" => Some(number * 1000_f64.powi(power)),
            _ => None,
        }
    });
    bytes
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "expected an amount with its unit, such as 8GiB or 500MB".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_need_their_units() {
        assert_eq!(
            ["8GiB", "1.5 g", "500MB", "2000000"].map(|text| bytes(text).unwrap()),
            [8 << 30, 3 << 29, 500_000_000, 2_000_000]
        );
        assert_eq!(
            ["30s", "15 min", "1.5h"].map(|text| duration(text).unwrap().as_secs()),
            [30, 900, 5400]
        );
        for text in ["8", "", "-1GiB", "GiB", "8 ギガ", "nan"] {
            assert!(bytes(text).is_err() && duration(text).is_err(), "{text}");
        }
        assert_eq!((block("3"), block("1, 2,3")), (Ok([3; 3]), Ok([1, 2, 3])));
        assert!(several::<f64, 2>("1,nan").is_err() && several::<f64, 2>("1").is_err());
    }
}
