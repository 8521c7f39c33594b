//! The span of time of one fit, and a curve over it.

use crate::Settings;
use crate::settings::MAX_DEGREE;
use crate::tec::Point;
use crate::tec::reference_curve::KNOTS_PER_WINDOW;
use crate::time::GpsTime;

/// A fit takes one point from each of this many parts of the window: all of them at the usual 30 s.
pub(super) const SLOTS: usize = 180;

pub(super) const MAX_TERMS: usize = MAX_DEGREE + 1;

/// The span of time of one fit.
#[derive(Clone, Copy)]
pub(super) struct Window {
    centre: i64,
    pub spacing: i64,
    pub slot_width: i64,
    pub terms: usize,
}

impl Window {
    pub fn new(knot: i64, settings: &Settings) -> Self {
        let length = settings.window.as_nanos() as i64;
        let spacing = length / KNOTS_PER_WINDOW;
        Self {
            centre: knot * spacing,
            spacing,
            slot_width: length / SLOTS as i64,
            terms: settings.degree + 1,
        }
    }

    pub fn slot(self, time: GpsTime) -> Option<usize> {
        let slot = time.0.div_euclid(self.slot_width) - self.centre.div_euclid(self.slot_width);
        usize::try_from(slot + SLOTS as i64 / 2).ok().filter(|&slot| slot < SLOTS)
    }

    /// Chebyshev's polynomials over the window, over cos ζ.
    pub fn basis(self, point: &Point) -> [f64; MAX_TERMS] {
        let t = (point.time.0 - self.centre) as f64 / (self.slot_width * SLOTS as i64 / 2) as f64;
        let mut basis = [point.obliquity; MAX_TERMS];
        basis[1] *= t;
        (2..self.terms).for_each(|k| basis[k] = 2.0 * t * basis[k - 1] - basis[k - 2]);
        basis
    }
}

#[derive(Default)]
pub(super) struct Curve {
    pub coefficients: [f64; MAX_TERMS],
    pub offset: f64,
}

impl Curve {
    pub fn residual(&self, point: &Point, window: Window) -> f64 {
        let terms = window.basis(point).into_iter().zip(self.coefficients).take(window.terms);
        point.stec
            - self.offset
            - terms.map(|(basis, coefficient)| basis * coefficient).sum::<f64>()
    }
}
