//! Dates and times as people and spreadsheets write them.

use super::{DAY, HOUR, MINUTE, SECOND, calendar_nanoseconds};

const UNKNOWN: &str = "is not a date and time";
const IMPOSSIBLE: &str = "is not on the calendar between 1900 and 2199";
const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

type Parsed<T> = Result<T, &'static str>;

/// Nanoseconds since 1970 in UTC, or the end of a sentence that says why not.
pub fn parse(text: &str) -> Parsed<i64> {
    let text = normalise(text);
    let (date, clock) = split_date_from_clock(&text);
    let digits = clock.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
    let (clock, suffix) = clock.split_at(digits.unwrap_or(clock.len()));
    let (mut hour, minute, nanoseconds) = parse_clock(clock)?;
    let mut zone = suffix.trim();
    for (half, offset) in [("am", 0), ("pm", 12)] {
        if let Some(rest) = zone.strip_prefix(half) {
            if !(1..=12).contains(&hour) {
                return Err(IMPOSSIBLE);
            }
            (hour, zone) = (hour % 12 + offset, rest.trim());
        }
    }
    let midnight = parse_date(date)?;
    let ends_day = (hour, minute, nanoseconds) == (24, 0, 0);
    if (hour > 23 && !ends_day) || minute > 59 || nanoseconds >= 61 * SECOND {
        return Err(IMPOSSIBLE);
    }
    Ok(midnight + hour * HOUR + minute * MINUTE + nanoseconds - parse_zone(zone)?)
}

/// Lower case, with Japanese units and full-width forms as their ASCII counterparts.
fn normalise(text: &str) -> String {
    let plain = |c: char| match c {
        '年' | '月' | '−' | '–' => '-',
        '時' | '分' => ':',
        '日' | '秒' | '_' => ' ',
        '！'..='～' => char::from((u32::from(c) - 0xFEE0) as u8).to_ascii_lowercase(),
        _ if c.is_whitespace() => ' ',
        _ => c.to_ascii_lowercase(),
    };
    text.chars().map(plain).collect::<String>().trim().to_owned()
}

fn split_date_from_clock(text: &str) -> (&str, &str) {
    let bytes = text.as_bytes();
    let iso = bytes
        .windows(3)
        .position(|w| w[0].is_ascii_digit() && w[1] == b't' && w[2].is_ascii_digit());
    if let Some(at) = iso {
        return (&text[..=at], &text[at + 2..]);
    }
    match text.find(':') {
        Some(colon) => {
            text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len())
        }
        None if bytes.len() == 14 && bytes.iter().all(u8::is_ascii_digit) => text.split_at(8),
        None => (text.strip_suffix('z').unwrap_or(text), ""),
    }
}

fn number(digits: &str) -> Parsed<i64> {
    let plain = digits.len() <= 9 && digits.bytes().all(|b| b.is_ascii_digit());
    digits.parse().ok().filter(|_| plain).ok_or(UNKNOWN)
}

fn position_in(names: &str, word: &str) -> Option<usize> {
    names.split(' ').position(|name| word.len() >= 3 && name.starts_with(word))
}

fn parse_date(text: &str) -> Parsed<i64> {
    let words = text.split([' ', '-', '/', '.', ',']);
    let mut words: Vec<&str> =
        words.filter(|word| !word.is_empty() && position_in(WEEKDAYS, word).is_none()).collect();
    let named = words.iter().enumerate().find_map(|(i, w)| Some((i, position_in(MONTHS, w)?)));
    if let Some((index, _)) = named {
        words.remove(index);
        for word in &mut words {
            *word = ["st", "nd", "rd", "th"].iter().fold(*word, |w, end| w.trim_end_matches(end));
        }
    }
    let numbers = words.iter().map(|word| number(word)).collect::<Parsed<Vec<i64>>>()?;
    let widths: Vec<usize> = words.iter().map(|word| word.len()).collect();
    let day =
        |year, month, day| calendar_nanoseconds([year, month, day, 0, 0], 0).ok_or(IMPOSSIBLE);
    match (named.map(|(_, month)| month as i64 + 1), &numbers[..], &widths[..]) {
        (Some(m), &[y, d], [4, _]) | (Some(m), &[d, y], [_, 4]) => day(y, m, d),
        (None, &[packed], [8]) => day(packed / 10_000, packed / 100 % 100, packed % 100),
        (None, &[y, ordinal], [4, 3]) => {
            let midnight = day(y, 1, 1)? + (ordinal - 1) * DAY;
            (ordinal >= 1 && midnight <= day(y, 12, 31)?).then_some(midnight).ok_or(IMPOSSIBLE)
        }
        (None, &[y, m, d], [4, _, _]) => day(y, m, d),
        // Every country that writes dates with full stops puts the day first.
        (None, &[d, m, y], [_, _, 4]) if d > 12 || d == m || text.contains('.') => day(y, m, d),
        (None, &[m, d, y], [_, _, 4]) if d > 12 => day(y, m, d),
        (None, _, [_, _, 4]) => Err("is ambiguous: either the day or the month could come first"),
        (None, _, [1 | 2, 1 | 2, 1 | 2]) | (Some(_), _, [1 | 2, 1 | 2]) => {
            Err("is ambiguous: its year has two digits")
        }
        (None, _, [5] | [5, _]) => Err("looks like a spreadsheet's count of days"),
        _ => Err(UNKNOWN),
    }
}

/// Hours, minutes and nanoseconds.
fn parse_clock(text: &str) -> Parsed<(i64, i64, i64)> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let parts: Vec<&str> = match whole.len() {
        0 | 4 | 6 if whole.bytes().all(|byte| byte.is_ascii_digit()) => {
            (0..whole.len()).step_by(2).map(|i| &whole[i..i + 2]).collect()
        }
        _ => whole.trim_end_matches(':').split(':').collect(),
    };
    let misplaced_fraction = !fraction.is_empty() && parts.len() < 3;
    if parts.len() > 3 || parts.iter().any(|part| part.len() > 2) || misplaced_fraction {
        return Err(UNKNOWN);
    }
    let part = |index: usize| parts.get(index).map_or(Ok(0), |digits| number(digits));
    Ok((part(0)?, part(1)?, part(2)? * SECOND + number(&format!("{fraction:0<9.9}"))?))
}

/// How far the zone is ahead of UTC.
fn parse_zone(text: &str) -> Parsed<i64> {
    const ZONE: &str = "has a zone that is not Z, UTC, JST or an offset such as +09:00";
    let text = text.trim_matches(['(', ')']);
    if text == "jst" {
        return Ok(9 * HOUR);
    }
    let names = ["utc", "gmt", "ut", "z"];
    let offset = names.iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text).trim();
    let (sign, digits) = match offset.split_at_checked(1) {
        _ if offset.is_empty() => return Ok(0),
        Some(("+", digits)) => (1, digits),
        Some(("-", digits)) => (-1, digits),
        _ => return Err(ZONE),
    };
    match parse_clock(digits.trim_end_matches(" utc")) {
        Ok((hours @ 0..=18, minutes @ 0..60, 0)) if !digits.is_empty() => {
            Ok(sign * (hours * HOUR + minutes * MINUTE))
        }
        _ => Err(ZONE),
    }
}
