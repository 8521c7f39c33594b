//! Whether a fit that ignores the outside shows that it should not have.

use std::f64::consts::FRAC_PI_2;

use tectomo_geometry::{Grid, PathMatrix};

use super::spread::{rms, rms_leave_one_out};
use crate::grouping::by_satellite;
use crate::model::plane;
use crate::{FittedRay, OutsideSignal};

/// With fewer layers, the top one takes much of any fit.
const FEWEST_LAYERS: usize = 3;

/// A fit that explains less of the anomalies' power than this is mostly noise, wherever it lies.
const LEAST_EXPLAINED: f64 = 0.25;

/// The top layer stands out if it takes this share of the fit, and more than any other. Of seven
/// layers it takes up to 0.15 under white noise, and 0.39 under mild waves beside three strong patches.
const LEAST_ON_TOP: f64 = 1.0 / 3.0;

/// Stations are close within this many km. Real anomalies correlate by over 0.7 at 22 km.
const CLOSE_KM: f64 = 30.0;

/// Close stations' residuals agree if they correlate by this much, and by so many standard errors.
const AGREEMENT: f64 = 0.35;
const SIGNIFICANCE: f64 = 5.0;

/// In a sparse network, a station's nearest neighbour within this many km stands in. Their anomalies
/// agree if their signs correlate by this much, and by so many standard errors.
const NEAREST_KM: f64 = 150.0;
const SIGN_AGREEMENT: f64 = 0.15;
const SIGN_SIGNIFICANCE: f64 = 3.0;

/// Signal from within the grid lets the other rays predict about as much of one as neighbours share.
const LEAST_PREDICTED: f64 = 0.7;

/// Residuals under this share of σ are within what the user has called noise, whatever their pattern.
const LEAST_RESIDUAL: f64 = 0.25;

pub(super) fn find(
    grid: &Grid,
    anomaly: &[f64],
    paths: &PathMatrix,
    rays: &[FittedRay],
) -> Option<OutsideSignal> {
    if top_layer_takes_most(grid, anomaly, paths, rays) {
        Some(OutsideSignal::InTopLayer)
    } else {
        residuals_agree(rays).then_some(OutsideSignal::InResiduals)
    }
}

fn top_layer_takes_most(
    grid: &Grid,
    anomaly: &[f64],
    paths: &PathMatrix,
    rays: &[FittedRay],
) -> bool {
    let layers = grid.shape()[0];
    let area = grid.cells() / layers;
    let mut power = 0.0;
    let mut by_layer = vec![0.0; layers];
    for (row, FittedRay { ray, .. }) in paths.outer_iterator().zip(rays) {
        power += ray.anomaly * ray.anomaly;
        for (&cell, length) in row.indices().iter().zip(row.data()) {
            by_layer[(cell / area as u32) as usize] +=
                ray.anomaly * length * anomaly[cell as usize];
        }
    }
    let explained: f64 = by_layer.iter().sum();
    let on_top = by_layer[layers - 1];
    // With few layers, a third would be little more than an even share.
    let least_share = (2.0 / layers as f64).clamp(LEAST_ON_TOP, 0.5);
    layers >= FEWEST_LAYERS
        && explained > LEAST_EXPLAINED * power
        && on_top > least_share * explained
        && by_layer.iter().all(|&part| part <= on_top)
}

fn residuals_agree(rays: &[FittedRay]) -> bool {
    let close = pairs_within(rays, CLOSE_KM);
    if 2 * close.len() < rays.len() {
        return shared_part_is_unexplained(rays);
    }
    let (mut products, mut squares) = (0.0, 0.0);
    for pair in &close {
        let [a, b] = pair.map(|index| rays[index].residual / rays[index].sigma);
        products += a * b;
        squares += 0.5 * (a * a + b * b);
    }
    let pairs = close.len() as f64;
    squares > pairs * LEAST_RESIDUAL.powi(2)
        && products > squares * AGREEMENT.max(SIGNIFICANCE / pairs.sqrt())
}

/// A fit can follow each ray of a sparse network, and leave residuals that say nothing. But if
/// neighbours' anomalies agree and the other rays still fail to predict each one, what they share is
/// not in the grid.
fn shared_part_is_unexplained(rays: &[FittedRay]) -> bool {
    let mut pairs = pairs_within(rays, NEAREST_KM);
    let distance = |&[a, b]: &[usize; 2]| (rays[a].ray.receiver - rays[b].ray.receiver).norm();
    pairs.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
    let mut has_neighbour = vec![false; rays.len()];
    pairs.retain(|pair| {
        pair.map(|index| std::mem::replace(&mut has_neighbour[index], true)).contains(&false)
    });

    let product = |pair: &[usize; 2]| rays[pair[0]].ray.anomaly * rays[pair[1]].ray.anomaly;
    let signs = pairs.iter().map(product).filter(|&product| product != 0.0).map(f64::signum);
    let count = pairs.len().max(1) as f64;
    let agreement = signs.sum::<f64>() / count;
    // The correlation of normal values whose signs agree so far.
    let shared = (FRAC_PI_2 * agreement).sin();
    let missed = rms_leave_one_out(rays).unwrap_or_else(|| rms(rays, |fitted| fitted.residual));
    let predicted = 1.0 - (missed / rms(rays, |fitted| fitted.ray.anomaly)).powi(2);
    agreement > SIGN_AGREEMENT.max(SIGN_SIGNIFICANCE / count.sqrt())
        && predicted < LEAST_PREDICTED * shared
}

/// The pairs of rays to one satellite from stations within so many km.
fn pairs_within(rays: &[FittedRay], km: f64) -> Vec<[usize; 2]> {
    let places = plane::project(&rays.iter().map(|fitted| fitted.ray.receiver).collect::<Vec<_>>());
    let mut pairs = Vec::new();
    for indices in by_satellite(rays.iter().map(|fitted| &fitted.ray)) {
        let own: Vec<_> = indices.iter().map(|&index| places[index]).collect();
        pairs.extend(
            plane::near_pairs(&own, km).into_iter().map(|pair| pair.map(|own| indices[own])),
        );
    }
    pairs
}
