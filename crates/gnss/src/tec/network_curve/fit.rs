//! One robust fit of all the arcs of a satellite.

use rayon::prelude::*;

use super::arc::SharedArc;
use super::curve::{Curve, SLOTS, Window};
use super::moments::Moments;
use super::neighbours::{Neighbour, neighbours};
use crate::Fit;
use crate::tec::Point;
use crate::tec::reference_curve::{biweight, deviation};

const REWEIGHTINGS: usize = 6;

/// A point below the curve is rejected only this many times as far out as one above it. Patches are
/// dense, so beside one it is the low points that show the background.
const PATIENCE_BELOW: f64 = 3.0;

/// The weight left to a rejected point, so that an arc that is all rejected still has an offset.
const LEAST_WEIGHT: f64 = 1e-3;

/// An arc's part in one fit.
struct Member {
    arc: usize,
    /// Each point with its slot.
    points: Vec<(usize, Point)>,
    /// By slot, and zero where it has no point.
    weights: [f64; SLOTS],
    residuals: [f64; SLOTS],
    curve: Curve,
}

/// Each arc's curve; `None` if it has no point in the window, or no neighbour.
pub(super) fn fit(arcs: &[SharedArc], window: Window, fit: Fit) -> Vec<Option<Curve>> {
    let mut members: Vec<Member> = arcs
        .iter()
        .enumerate()
        .filter_map(|(index, arc)| Member::new(index, arc, window))
        .collect();
    let neighbours =
        neighbours(&members.iter().map(|member| arcs[member.arc].place).collect::<Vec<_>>());
    fit_curves(&mut members, &neighbours, window);
    for _ in 0..if fit == Fit::Robust { REWEIGHTINGS } else { 0 } {
        reweight(&mut members, &neighbours);
        fit_curves(&mut members, &neighbours, window);
    }
    let mut curves: Vec<Option<Curve>> = arcs.iter().map(|_| None).collect();
    for (member, neighbours) in members.into_iter().zip(&neighbours) {
        curves[member.arc] = (!neighbours.is_empty()).then_some(member.curve);
    }
    curves
}

fn fit_curves(members: &mut [Member], neighbours: &[Vec<Neighbour>], window: Window) {
    let moments: Vec<Moments> = members
        .par_iter()
        .map(|member| Moments::of(&member.points, &member.weights, window))
        .collect();
    (members, &moments, neighbours).into_par_iter().for_each(|(member, own, neighbours)| {
        member.curve = own.curve(neighbours, &moments, window.terms);
        for (slot, point) in &member.points {
            member.residuals[*slot] = member.curve.residual(point, window);
        }
    });
}

/// Tukey's biweight, on what is left of each residual once the nearest stations' are taken off. Waves
/// are mostly broader than a patch, so without them the patch stands out and does not bend the curve.
fn reweight(members: &mut [Member], neighbours: &[Vec<Neighbour>]) {
    let detail =
        |(member, neighbours): (&Member, &Vec<Neighbour>)| member.detail(neighbours, members);
    let details: Vec<[f64; SLOTS]> = members.par_iter().zip(neighbours).map(detail).collect();
    let median = |(member, detail): (&Member, &[f64; SLOTS])| {
        let mut sizes: Vec<f64> =
            member.points.iter().map(|&(slot, _)| detail[slot].abs()).collect();
        let middle = sizes.len() / 2;
        (*sizes.select_nth_unstable_by(middle, f64::total_cmp).1, member.points.len() as f64)
    };
    let medians: Vec<(f64, f64)> = members.par_iter().zip(&details).map(median).collect();
    (members, &details, neighbours, &medians).into_par_iter().for_each(
        |(member, detail, neighbours, own)| {
            let (mut sum, mut count) = (own.0 * own.1, own.1);
            for neighbour in neighbours {
                let (median, points) = medians[neighbour.index];
                sum += neighbour.closeness * points * median;
                count += neighbour.closeness * points;
            }
            let deviation = deviation(sum / count);
            for &(slot, _) in &member.points {
                let patience = if detail[slot] < 0.0 { PATIENCE_BELOW } else { 1.0 };
                member.weights[slot] = biweight(detail[slot], patience * deviation) + LEAST_WEIGHT;
            }
        },
    );
}

impl Member {
    fn new(index: usize, arc: &SharedArc, window: Window) -> Option<Self> {
        let points: Vec<_> = arc
            .points
            .iter()
            .filter_map(|&point| Some((window.slot(point.time)?, point)))
            .collect();
        let mut weights = [0.0; SLOTS];
        points.iter().for_each(|&(slot, _)| weights[slot] = 1.0);
        let member =
            Self { arc: index, points, weights, residuals: [0.0; SLOTS], curve: Curve::default() };
        (!member.points.is_empty()).then_some(member)
    }

    /// Its residuals less those of the nearest stations at the same times, about their mean.
    fn detail(&self, neighbours: &[Neighbour], members: &[Self]) -> [f64; SLOTS] {
        // The count starts at 1, so that a few neighbours take off only a part.
        let (mut sums, mut counts) = ([0.0; SLOTS], [1.0; SLOTS]);
        for neighbour in neighbours.iter().filter(|neighbour| neighbour.nearness > 0.0) {
            let other = &members[neighbour.index];
            for slot in 0..SLOTS {
                let weight = neighbour.nearness * other.weights[slot];
                sums[slot] += weight * other.residuals[slot];
                counts[slot] += weight;
            }
        }
        let detail: [f64; SLOTS] =
            std::array::from_fn(|slot| self.residuals[slot] - sums[slot] / counts[slot]);
        let weighted: f64 =
            detail.iter().zip(&self.weights).map(|(detail, weight)| detail * weight).sum();
        let mean = weighted / self.weights.iter().sum::<f64>();
        detail.map(|detail| detail - mean)
    }
}
