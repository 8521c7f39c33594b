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

use rayon::prelude::*;

use super::Point;
use super::basis::NormalEquations;
use super::neighbours::{Neighbour, Station, neighbours};
use super::reference_curve::{KNOTS_PER_WINDOW, biweight, deviation};
use crate::settings::MAX_DEGREE;
use crate::time::GpsTime;
use crate::{Fit, Settings};

/// A fit takes one point from each of this many parts of the window: all of them at the usual 30 s.
const SLOTS: usize = 180;

const REWEIGHTINGS: usize = 6;

/// A point below the curve is rejected only this many times as far out as one above it. Patches are
/// dense, so beside one it is the low points that show the background.
const PATIENCE_BELOW: f64 = 3.0;

/// The weight left to a rejected point, so that an arc that is all rejected still has an offset.
const LEAST_WEIGHT: f64 = 1e-3;

/// The share of an arc's own information that holds P₁ and P₂ to zero. It matters only among stations
/// within a few km of each other, or in a line.
const SLOPE_DAMPING: f64 = 1e-3;

const MAX_TERMS: usize = MAX_DEGREE + 1;

/// An arc of one satellite, and the anomalies that are wanted of it.
pub(crate) struct SharedArc {
    pub station: Station,
    points: Vec<Point>,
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

/// Replaces the anomalies of one satellite's arcs with those from shared curves.
///
/// As for an arc's own curve, fits are made at fixed times and the two around an epoch are blended.
pub(crate) fn share_curves(arcs: &mut [SharedArc], settings: &Settings) {
    let spacing = Window::new(0, settings).spacing;
    let wanted = arcs.iter().flat_map(|arc| &arc.wanted);
    let before = wanted.map(|(point, _)| point.time.0.div_euclid(spacing));
    let knots: std::collections::BTreeSet<i64> = before.flat_map(|knot| [knot, knot + 1]).collect();
    let fits: std::collections::BTreeMap<i64, Vec<Option<Curve>>> = knots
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

/// The span of time of one fit.
#[derive(Clone, Copy)]
struct Window {
    centre: i64,
    spacing: i64,
    slot_width: i64,
    terms: usize,
}

impl Window {
    fn new(knot: i64, settings: &Settings) -> Self {
        let length = settings.window.as_nanos() as i64;
        let spacing = length / KNOTS_PER_WINDOW;
        Self {
            centre: knot * spacing,
            spacing,
            slot_width: length / SLOTS as i64,
            terms: settings.degree + 1,
        }
    }

    fn slot(self, time: GpsTime) -> Option<usize> {
        let slot = time.0.div_euclid(self.slot_width) - self.centre.div_euclid(self.slot_width);
        usize::try_from(slot + SLOTS as i64 / 2).ok().filter(|&slot| slot < SLOTS)
    }

    /// Chebyshev's polynomials over the window, over cos ζ.
    fn basis(self, point: &Point) -> [f64; MAX_TERMS] {
        let t = (point.time.0 - self.centre) as f64 / (self.slot_width * SLOTS as i64 / 2) as f64;
        let mut basis = [point.obliquity; MAX_TERMS];
        basis[1] *= t;
        (2..self.terms).for_each(|k| basis[k] = 2.0 * t * basis[k - 1] - basis[k - 2]);
        basis
    }
}

#[derive(Default)]
struct Curve {
    coefficients: [f64; MAX_TERMS],
    offset: f64,
}

impl Curve {
    fn residual(&self, point: &Point, window: Window) -> f64 {
        let terms = window.basis(point).into_iter().zip(self.coefficients).take(window.terms);
        point.stec
            - self.offset
            - terms.map(|(basis, coefficient)| basis * coefficient).sum::<f64>()
    }
}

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
fn fit(arcs: &[SharedArc], window: Window, fit: Fit) -> Vec<Option<Curve>> {
    let mut members: Vec<Member> = arcs
        .iter()
        .enumerate()
        .filter_map(|(index, arc)| Member::new(index, arc, window))
        .collect();
    let neighbours =
        neighbours(&members.iter().map(|member| arcs[member.arc].station).collect::<Vec<_>>());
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
    let moments: Vec<Moments> =
        members.par_iter().map(|member| Moments::of(member, window)).collect();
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

/// An arc's weighted sums, with its offset taken out.
struct Moments {
    mean_basis: [f64; MAX_TERMS],
    mean_stec: f64,
    /// For each term in turn, its products with the terms up to itself and then with the TEC.
    products: Vec<f64>,
}

/// Where a term's products start.
fn start_of(term: usize) -> usize {
    term * (term + 3) / 2
}

impl Moments {
    fn of(member: &Member, window: Window) -> Self {
        let total: f64 = member.weights.iter().sum();
        let (mut mean_basis, mut mean_stec) = ([0.0; MAX_TERMS], 0.0);
        for (slot, point) in &member.points {
            let share = member.weights[*slot] / total;
            mean_basis
                .iter_mut()
                .zip(window.basis(point))
                .for_each(|(mean, basis)| *mean += share * basis);
            mean_stec += share * point.stec;
        }
        let mut products = vec![0.0; start_of(window.terms)];
        for (slot, point) in &member.points {
            let mut basis = window.basis(point);
            basis.iter_mut().zip(mean_basis).for_each(|(basis, mean)| *basis -= mean);
            for term in 0..window.terms {
                let weighted = member.weights[*slot] * basis[term];
                let row = &mut products[start_of(term)..start_of(term + 1)];
                row[..=term]
                    .iter_mut()
                    .zip(basis)
                    .for_each(|(sum, other)| *sum += weighted * other);
                row[term + 1] += weighted * (point.stec - mean_stec);
            }
        }
        Self { mean_basis, mean_stec, products }
    }

    fn curve(&self, neighbours: &[Neighbour], all: &[Self], terms: usize) -> Curve {
        // For each pair of the factors 1, east and north: the neighbours' products times both.
        const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];
        let own_share = |(a, b)| {
            if a != b {
                0.0
            } else if a == 0 {
                1.0
            } else {
                SLOPE_DAMPING
            }
        };
        let mut sums = PAIRS.map(|pair| {
            self.products.iter().map(|sum| own_share(pair) * sum).collect::<Vec<f64>>()
        });
        for neighbour in neighbours {
            let factors = [1.0, neighbour.east, neighbour.north];
            for (sums, (a, b)) in sums.iter_mut().zip(PAIRS) {
                let weight = neighbour.closeness * factors[a] * factors[b];
                sums.iter_mut()
                    .zip(&all[neighbour.index].products)
                    .for_each(|(sum, product)| *sum += weight * product);
            }
        }

        let mut equations = NormalEquations::<{ 3 * MAX_TERMS }>::of_size(3 * terms);
        for (sums, (a, b)) in sums.iter().zip(PAIRS) {
            for p in 0..terms {
                for q in 0..terms {
                    equations.matrix[a * terms + p][b * terms + q] =
                        sums[start_of(p.max(q)) + p.min(q)] / SLOTS as f64;
                }
                if b == 0 {
                    equations.right[a * terms + p] = sums[start_of(p) + p + 1] / SLOTS as f64;
                }
            }
        }
        let mut curve = Curve { offset: self.mean_stec, ..Curve::default() };
        for (term, coefficient) in equations.solve().into_iter().enumerate().take(terms) {
            curve.coefficients[term] = coefficient;
            curve.offset -= coefficient * self.mean_basis[term];
        }
        curve
    }
}
