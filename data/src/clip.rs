//! Cuts polylines to a rectangle of latitude and longitude.

use std::ops::RangeInclusive;

use crate::rings::Polyline;

type Point = (f64, f64);

pub(crate) struct Region {
    pub(crate) lat: RangeInclusive<f64>,
    pub(crate) lon: RangeInclusive<f64>,
}

impl Region {
    /// The parts of a line inside the region, at every whole turn of longitude that reaches it.
    pub(crate) fn pieces_of(&self, line: &[Point]) -> Vec<Polyline> {
        let west = line.iter().map(|point| point.0).fold(f64::INFINITY, f64::min);
        let east = line.iter().map(|point| point.0).fold(f64::NEG_INFINITY, f64::max);
        let first_turn = ((self.lon.start() - east) / 360.0).ceil() as i32;
        let last_turn = ((self.lon.end() - west) / 360.0).floor() as i32;

        let mut pieces: Vec<Polyline> = Vec::new();
        for turn in first_turn..=last_turn {
            let shift = |(lon, lat): Point| (lon + 360.0 * f64::from(turn), lat);
            let inside =
                line.windows(2).filter_map(|ends| self.cut(shift(ends[0]), shift(ends[1])));
            for (from, to) in inside {
                match pieces.last_mut() {
                    Some(piece) if piece.last() == Some(&from) => piece.push(to),
                    _ => pieces.push(vec![from, to]),
                }
            }
        }
        pieces
    }

    /// The part of a segment inside the region, by the method of Liang and Barsky.
    fn cut(&self, from: Point, to: Point) -> Option<(Point, Point)> {
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for (start, end, range) in [(from.0, to.0, &self.lon), (from.1, to.1, &self.lat)] {
            if start != end {
                let [a, b] =
                    [range.start(), range.end()].map(|edge| (edge - start) / (end - start));
                enter = enter.max(a.min(b));
                leave = leave.min(a.max(b));
            } else if !range.contains(&start) {
                return None;
            }
        }
        let at = |t: f64| {
            let lon = (1.0 - t) * from.0 + t * to.0;
            let lat = (1.0 - t) * from.1 + t * to.1;
            (
                lon.clamp(*self.lon.start(), *self.lon.end()),
                lat.clamp(*self.lat.start(), *self.lat.end()),
            )
        };
        (enter < leave).then(|| (at(enter), at(leave)))
    }
}
