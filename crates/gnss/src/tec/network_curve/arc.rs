//! An arc, as the shared fits take it.

use super::curve::Window;
use super::neighbours::Place;
use crate::Settings;
use crate::tec::Point;

/// An arc of one satellite, and the anomalies that are wanted of it.
pub(crate) struct SharedArc {
    pub place: Place,
    pub(super) points: Vec<Point>,
    /// Each starts as the anomaly from the arc's own curve.
    pub wanted: Vec<(Point, f64)>,
}

impl SharedArc {
    pub fn new(
        place: Place,
        mut points: Vec<Point>,
        wanted: Vec<(Point, f64)>,
        settings: &Settings,
    ) -> Self {
        let width = Window::new(0, settings).slot_width;
        points.dedup_by_key(|point| point.time.0.div_euclid(width));
        points.shrink_to_fit();
        Self { place, points, wanted }
    }
}
