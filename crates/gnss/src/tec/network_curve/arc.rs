//! An arc, as the shared fits take it.

use super::curve::Window;
use super::neighbours::Station;
use crate::Settings;
use crate::tec::Point;

/// An arc of one satellite, and the anomalies that are wanted of it.
pub(crate) struct SharedArc {
    pub station: Station,
    pub(super) points: Vec<Point>,
    /// Each starts as the anomaly from the arc's own curve.
    pub wanted: Vec<(Point, f64)>,
}

impl SharedArc {
    pub fn new(
        station: Station,
        points: &[Point],
        wanted: Vec<(Point, f64)>,
        settings: &Settings,
    ) -> Self {
        let width = Window::new(0, settings).slot_width;
        let mut points = points.to_vec();
        points.dedup_by_key(|point| point.time.0.div_euclid(width));
        Self { station, points, wanted }
    }
}
