//! Spellings of times, and selections from a list of them.

use std::time::Duration;

use tectomo_gnss::{Selection, UtcTime};

use crate::folder::*;

#[test]
fn the_usual_spellings_are_one_instant() {
    for text in [
        "2015-12-31T15:30:00Z",
        "2015-12-31 15:30",
        "2015-12-31t15:30:00.000z",
        "20151231T153000Z",
        "20151231153000",
        "2015/12/31 15:30:00 UTC",
        "2016-01-01T00:30:00+09:00",
        "2016/1/1 0:30 JST",
        "2015-12-31 10:30:00-0500",
        "31.12.2015 15:30:00",
        "31/12/2015 15:30",
        "12/31/2015 3:30:00 PM",
        "31-Dec-2015 15:30:00",
        "December 31st, 2015, 3:30 pm",
        "Thu, 31 Dec 2015 15:30:00 GMT",
        "2015年12月31日 15時30分00秒",
        "2015-365T15:30",
        " 2015-12-31\u{A0}15:30:00,0 ",
    ] {
        assert_eq!(time(text).unix_seconds(), 1_451_575_800.0, "{text}");
    }
    assert_eq!(time("2015-12-31 24:00"), time("2016-01-01"));
    assert_eq!(time("1/1/2016 12:00 AM"), time("2016-01-01"));
}

#[test]
fn what_is_ambiguous_or_impossible_is_named() {
    for (text, cause) in [
        ("05/06/2010 08:23", "day or the month"),
        ("10-05-14 08:23", "two digits"),
        ("40312.349", "spreadsheet"),
        ("2015-02-29", "calendar"),
        ("2015-366", "calendar"),
        ("2015-12-31 25:00", "calendar"),
        ("2015-12-31 03:30 EST", "zone"),
        ("2015-12-31 03:30+1é1", "zone"),
        ("03:30", "not a date"),
        ("", "not a date"),
    ] {
        assert_mentions(text.parse::<UtcTime>().unwrap_err(), &[text, cause]);
    }
}

#[test]
fn times_survive_text_and_unix_seconds() {
    let instant = time("2020-06-25T03:00:18.25Z");
    assert_eq!(instant.to_string(), "2020-06-25T03:00:18.25Z");
    assert_eq!(UtcTime::from_unix_seconds(instant.unix_seconds()), Some(instant));
    assert_eq!(UtcTime::from_unix_seconds(f64::NAN), None);
    assert_eq!(instant.add_seconds(-86_400.5).seconds_since(instant), -86_400.5);
}

#[test]
fn selections_apply_to_any_list_of_times() {
    let at = |seconds: f64| time("2020-01-01").add_seconds(seconds);
    let available = [0.0, 120.0, 240.0, 1000.0].map(at);
    let chosen = Selection::At([1050.0, 60.0, 10.0].map(at).to_vec()).apply(&available);
    assert_eq!(chosen.unwrap(), [0.0, 1000.0].map(at));
    assert!(Selection::At(vec![at(301.0)]).apply(&available).is_err());

    let range = |from: f64, to: f64, every| {
        Selection::Range { from: Some(at(from)), to: Some(at(to)), every }.apply(&available)
    };
    assert_eq!(range(100.0, 1000.0, None).unwrap(), available[1..]);
    assert_mentions(range(400.0, 800.0, None).unwrap_err(), &["no data from"]);
    assert_mentions(range(5.0, 0.0, None).unwrap_err(), &["before it starts"]);
    assert_mentions(range(0.0, 5.0, Some(Duration::ZERO)).unwrap_err(), &["zero"]);
    assert_mentions(range(0.0, 5.0, Some(Duration::from_nanos(1))).unwrap_err(), &["limit"]);
}
