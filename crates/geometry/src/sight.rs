//! A straight line of sight.

use crate::earth::Vertical;
use crate::{Earth, Ecef, Geodetic};

/// The straight line from a receiver to a transmitter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sight {
    pub(crate) origin: Ecef,
    /// Of unit length.
    pub(crate) direction: Ecef,
    /// In metres.
    pub(crate) length: f64,
}

impl Sight {
    /// The line between two points.
    pub fn new(receiver: Ecef, transmitter: Ecef) -> Self {
        let length = (transmitter - receiver).norm();
        Self { origin: receiver, direction: (transmitter - receiver) * length.recip(), length }
    }

    /// The point `distance` metres from the receiver.
    #[inline]
    pub fn at(&self, distance: f64) -> Ecef {
        self.origin + self.direction * distance
    }

    /// Whether the line has no direction, or dips more than a kilometre below the ellipsoid on its
    /// way. No signal travels so, and such a line crosses no cell.
    pub fn is_blocked(&self) -> bool {
        self.lowest_if_clear(Earth::Wgs84).is_none()
    }

    /// The distance of the lowest point, unless the line is blocked.
    pub(crate) fn lowest_if_clear(&self, earth: Earth) -> Option<f64> {
        if !(self.origin.is_finite() && self.direction.is_finite() && self.length.is_finite()) {
            return None;
        }
        // Nearly every sight climbs from the start, by more than the vertical can lean (0.0034).
        let radius = self.origin.norm();
        if radius > 6.3e6 && self.origin.dot(self.direction) > 0.01 * radius {
            return Some(0.0);
        }
        let lowest = self.lowest(Earth::Wgs84);
        let height = Earth::Wgs84.vertical(self.at(lowest)).height;
        (height >= if lowest > 0.0 { -1e3 } else { -100e3 }).then(|| self.lowest(earth))
    }

    /// The distance in metres at which the line rises through `height` metres, if it does.
    pub fn rises_through(&self, earth: Earth, height: f64) -> Option<f64> {
        let mut climb = Climb::new(self, earth, self.lowest_if_clear(earth)?, self.length);
        (climb.height <= height && height <= climb.top).then(|| climb.reach([height])[0])
    }

    /// Where the line rises through `height` metres, if it does.
    pub fn pierce_point(&self, earth: Earth, height: f64) -> Option<Geodetic> {
        self.rises_through(earth, height).map(|distance| earth.to_geodetic(self.at(distance)))
    }

    /// The distance of the lowest point. Height is convex along a line, so there is only one.
    fn lowest(&self, earth: Earth) -> f64 {
        let rises = |distance| earth.vertical(self.at(distance)).up.dot(self.direction) >= 0.0;
        if rises(0.0) { 0.0 } else { first_true(0.0, self.length, rises) }
    }
}

/// Where `test` turns true between `near` and `far`, by bisection; `far` if it never does.
pub(crate) fn first_true(mut near: f64, mut far: f64, test: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..48 {
        let middle = 0.5 * (near + far);
        if test(middle) {
            far = middle;
        } else {
            near = middle;
        }
    }
    far
}

/// A walk along a sight, from its lowest point toward one of its ends.
pub(crate) struct Climb<'a> {
    sight: &'a Sight,
    earth: Earth,
    end: f64,
    /// +1 toward the transmitter, −1 toward the receiver.
    sense: f64,
    distance: f64,
    /// The sine of the elevation, in the sense of the walk.
    slope: f64,
    /// The height here, in metres.
    pub height: f64,
    /// The height at the end.
    pub top: f64,
}

impl<'a> Climb<'a> {
    pub fn new(sight: &'a Sight, earth: Earth, start: f64, end: f64) -> Self {
        let sense = (end - start).signum();
        let Vertical { height, up } = earth.vertical(sight.at(start));
        let top = earth.vertical(sight.at(end)).height;
        let slope = (sense * up.dot(sight.direction)).max(0.0);
        Self { sight, earth, end, sense, distance: start, slope, height, top }
    }

    /// Walks on through ascending `targets`, in metres of height, and returns their distances from
    /// the receiver. They are found side by side, since each alone is a chain of slow square roots.
    pub fn reach<const N: usize>(&mut self, targets: [f64; N]) -> [f64; N] {
        let room = (self.end - self.distance).abs();
        let radius = self.earth.radius() + self.height;
        let along = radius * self.slope;
        // On a sphere of radius r, (r + rise)² = r² + 2 r slope s + s².
        let mut strides = targets.map(|target| {
            let rise = target - self.height;
            (along * along + rise * (2.0 * radius + rise)).max(0.0).sqrt() - along
        });
        let mut slopes = [0.0; N];
        for _ in 0..40 {
            let mut is_settled = true;
            for ((stride, slope), target) in strides.iter_mut().zip(&mut slopes).zip(targets) {
                let Vertical { height, up } =
                    self.earth.vertical(self.sight.at(self.distance + self.sense * *stride));
                *slope = (self.sense * up.dot(self.sight.direction)).max(1e-9);
                let step = (target - height) / *slope;
                *stride = (*stride + step).max(0.0).min(room);
                // Newton's step leaves an error of step² / (2 r slope): here under 5 micrometres.
                is_settled &= step * step < 1e-5 * radius * *slope;
            }
            if is_settled {
                break;
            }
        }
        let distances = strides.map(|stride| self.distance + self.sense * stride);
        (self.height, self.distance, self.slope) =
            (targets[N - 1], distances[N - 1], slopes[N - 1]);
        distances
    }
}
