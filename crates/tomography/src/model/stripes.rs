//! The direction in which one satellite's anomalies are drawn out.
//!
//! A short wave shows only along rays that run within its wave fronts, so each satellite sees stripes
//! of its own. A prior that expects them leaves less for a patch to be mistaken for.

use super::plane::{Place, near_pairs};
use crate::fitted::stripes;
use crate::small_matrix::{Matrix, Vector};

#[derive(Clone, Copy)]
pub(super) struct Stripes {
    /// The unit vector across the stripes.
    across: Place,
    /// How many times longer features are along them.
    stretch: f64,
}

impl Stripes {
    const NONE: Self = Self { across: [1.0, 0.0], stretch: 1.0 };

    /// Fits a + b cos 2θ + c sin 2θ to the slopes between near places, over their directions θ.
    pub fn of(places: &[Place], anomalies: &[f64]) -> Self {
        let (mut directions, mut slopes) = (Vec::new(), Vec::new());
        for [a, b] in near_pairs(places, stripes::FARTHEST_KM) {
            let [x, y] = [0, 1].map(|axis| places[b][axis] - places[a][axis]);
            let square = x * x + y * y;
            if square > stripes::NEAREST_KM.powi(2) {
                directions.push([1.0, (x * x - y * y) / square, 2.0 * x * y / square]);
                slopes
                    .push((anomalies[b] - anomalies[a]).abs() / square.powf(0.5 * stripes::GROWTH));
            }
        }
        if slopes.len() < stripes::FEWEST_PAIRS {
            return Self::NONE;
        }
        let median = *slopes.clone().select_nth_unstable_by(slopes.len() / 2, f64::total_cmp).1;
        let (mut normal, mut right) = (Matrix::zeros(3, 3), Vector::zeros(3));
        for (terms, slope) in directions.iter().zip(slopes) {
            let terms = Vector::from_column_slice(terms);
            normal += &terms * terms.transpose();
            right += terms * slope.min(stripes::STEEPEST * median);
        }
        let fit = normal.cholesky().map(|factor| factor.solve(&right));
        let Some(fit) = fit.filter(|fit| fit[0] > 0.0) else { return Self::NONE };
        let swing = fit[1].hypot(fit[2]);
        let ratio = (fit[0] + swing) / (fit[0] - swing).max(f64::MIN_POSITIVE);
        let (sin, cos) = (0.5 * fit[2].atan2(fit[1])).sin_cos();
        Self {
            across: [cos, sin],
            stretch: ratio.powf(stripes::STRETCH_POWER).min(stripes::LONGEST_STRETCH),
        }
    }

    /// A place in axes across and along the stripes, in which features are round and as large in area.
    pub fn unstretched(self, [east, north]: Place) -> Place {
        let ([cos, sin], root) = (self.across, self.stretch.sqrt());
        [(east * cos + north * sin) * root, (north * cos - east * sin) / root]
    }
}
