//! Reference curves that neighbouring stations share.
//!
//! An arc's own curve swallows a patch that drifts along with its line of sight. The background is
//! smooth from station to station and a patch is not, so each arc's curve is fitted to its
//! neighbours' arcs of the same satellite as well:
//!
//! ```text
//! stec(t) = (P₀(t) + east P₁(t) + north P₂(t)) / cos ζ + d
//! ```
//!
//! with an offset d for each arc, and the neighbours weighted by their closeness. The arc's own curve
//! is P₀. Up to three stations can each have any curve, so a sparse network keeps its own.

mod arc;
mod curve;
mod fit;
mod moments;
mod neighbours;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

pub(crate) use self::arc::SharedArc;
use self::curve::{Curve, Window};
use self::fit::fit;
pub(crate) use self::neighbours::Place;
use crate::Settings;

/// Replaces the anomalies of one satellite's arcs with those from shared curves.
///
/// As for an arc's own curve, fits are made at fixed times and the two around an epoch are blended.
pub(crate) fn share_curves(arcs: &mut [SharedArc], settings: &Settings) {
    let spacing = Window::new(0, settings).spacing;
    let wanted = arcs.iter().flat_map(|arc| &arc.wanted);
    let before = wanted.map(|(point, _)| point.time.0.div_euclid(spacing));
    let knots: BTreeSet<i64> = before.flat_map(|knot| [knot, knot + 1]).collect();
    let fits: BTreeMap<i64, Vec<Option<Curve>>> = knots
        .into_par_iter()
        .map(|knot| (knot, fit(arcs, Window::new(knot, settings), settings.fit)))
        .collect();
    for (index, arc) in arcs.iter_mut().enumerate() {
        for (point, anomaly) in &mut arc.wanted {
            let knot = point.time.0.div_euclid(spacing);
            let share = point.time.0.rem_euclid(spacing) as f64 / spacing as f64;
            let at = |knot: i64| {
                let curve = fits[&knot][index].as_ref();
                curve.map_or(*anomaly, |curve| curve.residual(point, Window::new(knot, settings)))
            };
            *anomaly = (1.0 - share) * at(knot) + share * at(knot + 1);
        }
    }
}
