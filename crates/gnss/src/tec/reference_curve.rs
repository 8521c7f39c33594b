//! Anomalies: residuals from stec(t) = P(t) / cos ζ + d, fitted to a window of an arc.
//!
//! Knots lie at fixed times, six to a window. A plain fit is exactly that of the window centred on
//! its epoch, and only shares the basis of the stretch between two knots. A robust fit costs too
//! much to repeat at every epoch: it is made at the knots, and the two around an epoch are blended,
//! so that the curve has no jumps. Either way an anomaly does not depend on which others are wanted.

use std::ops::Range;

use super::basis::{Basis, NormalEquations, dot, subtract};
use crate::time::GpsTime;
use crate::{Fit, Settings};

pub(super) const KNOTS_PER_WINDOW: i64 = 6;

/// Tukey's biweight gives no weight beyond this many standard deviations.
const REJECTION: f64 = 3.5;

/// The least standard deviation, in TECU: about the noise of the phases, so that a curve that fits
/// well does not reject points for that alone.
const LEAST_DEVIATION: f64 = 0.02;

/// The most residuals, evenly spread, from which the standard deviation is taken.
const SCALE_POINTS: usize = 64;

const ITERATIONS: usize = 12;

/// Reweighting stops when the curve moves less than this many standard deviations, RMS.
const SETTLED: f64 = 0.03;

/// A sample above the mask.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub time: GpsTime,
    pub stec: f64,
    /// 1 / cos ζ.
    pub obliquity: f64,
}

/// The reference curves of one arc. Anomalies are cheapest when asked for in order.
pub(crate) struct ReferenceCurves<'a> {
    points: &'a [Point],
    fit: Fit,
    degree: usize,
    half_window: i64,
    spacing: i64,
    /// The last even and odd knots used.
    knots: [Option<Knot>; 2],
    /// The window of the last anomaly.
    window: Range<usize>,
}

struct Knot {
    number: i64,
    points: Range<usize>,
    basis: Basis,
    residuals: Vec<f64>,
}

impl<'a> ReferenceCurves<'a> {
    pub fn new(points: &'a [Point], settings: &Settings) -> Self {
        let window = settings.window.as_nanos() as i64;
        Self {
            points,
            fit: settings.fit,
            degree: settings.degree,
            half_window: window / 2,
            spacing: window / KNOTS_PER_WINDOW,
            knots: [None, None],
            window: 0..0,
        }
    }

    /// How far from an epoch a point can bear on its anomaly.
    pub fn reach(settings: &Settings) -> i64 {
        let curves = ReferenceCurves::new(&[], settings);
        curves.half_window + curves.spacing
    }

    /// Two for each parameter.
    pub fn fewest_points(degree: usize) -> usize {
        2 * (degree + 2)
    }

    /// The anomaly of a point; `None` if its window is under a third full, or has fewer than two
    /// points for each parameter. A curve would then follow the signal.
    pub fn anomaly(&mut self, index: usize) -> Option<f64> {
        let time = self.points[index].time;
        self.slide_window(time);
        let span = self.points[self.window.end - 1].time.0 - self.points[self.window.start].time.0;
        if 3 * span < 2 * self.half_window || self.window.len() < Self::fewest_points(self.degree) {
            return None;
        }
        let (number, past) = (time.0.div_euclid(self.spacing), time.0.rem_euclid(self.spacing));
        if self.fit == Fit::Plain {
            let window = self.window.clone();
            return Some(self.knot(number).residual_in_window(index, window));
        }
        let share = past as f64 / self.spacing as f64;
        let mut residual = |number| {
            let knot = self.knot(number);
            knot.residuals[index - knot.points.start]
        };
        Some((1.0 - share) * residual(number) + share * residual(number + 1))
    }

    fn slide_window(&mut self, centre: GpsTime) {
        let (from, to) = (centre.shifted(-self.half_window), centre.shifted(self.half_window));
        let Range { start, end } = &mut self.window;
        if *end > 0 && self.points[*end - 1].time > to
            || *start > 0 && self.points[*start - 1].time >= from
        {
            (*start, *end) = (0, 0);
        }
        *start += self.points[*start..].iter().take_while(|point| point.time < from).count();
        *end += self.points[*end..].iter().take_while(|point| point.time <= to).count();
    }

    fn knot(&mut self, number: i64) -> &Knot {
        let slot = &mut self.knots[(number & 1) as usize];
        slot.take_if(|knot| knot.number != number);
        slot.get_or_insert_with(|| {
            let from = GpsTime(number * self.spacing - self.half_window);
            let extra = if self.fit == Fit::Plain { self.spacing } else { 0 };
            let to = from.shifted(2 * self.half_window + extra);
            let points = self.points.partition_point(|point| point.time < from)
                ..self.points.partition_point(|point| point.time <= to);
            let (basis, mut residuals) = Basis::new(&self.points[points.clone()], self.degree);
            if self.fit == Fit::Robust {
                reweight(&basis, &mut residuals);
            }
            Knot { number, points, basis, residuals }
        })
    }
}

impl Knot {
    /// The least-squares residual of one point when only `window` is fitted. Over all the knot's
    /// points QᵀQ = I and Qᵀr = 0, so only those outside the window need be visited.
    fn residual_in_window(&self, index: usize, window: Range<usize>) -> f64 {
        let first = self.points.start;
        let (before, after) = (..window.start - first, window.end - first..);
        let outside = |a: &[f64], b: &[f64]| {
            dot(&a[before], &b[before]) + dot(&a[after.clone()], &b[after.clone()])
        };
        let mut equations = NormalEquations::new(&self.basis);
        for (i, column) in self.basis.columns().enumerate() {
            for (j, other) in self.basis.columns().enumerate().take(i + 1) {
                equations.matrix[i][j] = f64::from(i == j) - outside(column, other);
            }
            equations.right[i] = -outside(column, &self.residuals);
        }
        self.residuals[index - first] - dot(&equations.solve(), &self.basis.row(index - first))
    }
}

/// The standard deviation of normal residuals whose median size this is.
pub(super) fn deviation(median: f64) -> f64 {
    (1.4826 * median).max(LEAST_DEVIATION)
}

#[inline]
pub(super) fn biweight(residual: f64, deviation: f64) -> f64 {
    let closeness = 1.0 - (residual * (1.0 / (REJECTION * deviation))).powi(2);
    if closeness > 0.0 { closeness * closeness } else { 0.0 }
}

/// Turns least-squares residuals into those of a robust fit, by iteratively reweighted least
/// squares with the scale taken afresh from the median residual.
fn reweight(basis: &Basis, residuals: &mut [f64]) {
    let count = residuals.len();
    let (mut weights, mut weighted) = (vec![0.0; count], vec![0.0; count]);
    let stride = count.div_ceil(SCALE_POINTS);
    let mut sizes = vec![0; count.div_ceil(stride)];
    let middle = sizes.len() / 2;
    for _ in 0..ITERATIONS {
        // The bits of positive floats sort as the floats do, and compare faster.
        sizes
            .iter_mut()
            .zip(residuals.iter().step_by(stride))
            .for_each(|(size, r)| *size = r.abs().to_bits());
        let median = f64::from_bits(*sizes.select_nth_unstable(middle).1);
        let deviation = deviation(median);
        for (weight, residual) in weights.iter_mut().zip(&*residuals) {
            *weight = biweight(*residual, deviation);
        }
        let mut equations = NormalEquations::new(basis);
        for (i, column) in basis.columns().enumerate() {
            for ((product, weight), entry) in weighted.iter_mut().zip(&weights).zip(column) {
                *product = weight * entry;
            }
            for (j, other) in basis.columns().enumerate().take(i + 1) {
                equations.matrix[i][j] = dot(&weighted, other);
            }
            equations.right[i] = dot(&weighted, residuals);
        }
        let step = equations.solve();
        step.iter().zip(basis.columns()).for_each(|(&c, column)| subtract(residuals, c, column));
        if dot(&step, &step) < count as f64 * (SETTLED * deviation).powi(2) {
            break;
        }
    }
}
