//! An arc's weighted sums, and the curve that follows from them and its neighbours'.

use super::curve::{Curve, MAX_TERMS, SLOTS, Window};
use super::neighbours::Neighbour;
use crate::tec::Point;
use crate::tec::basis::NormalEquations;

/// The share of an arc's own information that holds P₁ and P₂ to zero. It matters only among stations
/// within a few km of each other, or in a line.
const SLOPE_DAMPING: f64 = 1e-3;

/// An arc's weighted sums, with its offset taken out.
pub(super) struct Moments {
    mean_basis: [f64; MAX_TERMS],
    mean_stec: f64,
    /// For each term in turn, its products with the terms up to itself and then with the TEC.
    products: Vec<f64>,
}

/// The pairs of the factors 1, east and north, and the weight of an arc's own products in each.
const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];
const OWN_SHARES: [f64; 6] = [1.0, 0.0, SLOPE_DAMPING, 0.0, 0.0, SLOPE_DAMPING];

/// The products are padded to a multiple of this.
const LANES: usize = 4;

/// Where a term's products start.
fn start_of(term: usize) -> usize {
    term * (term + 3) / 2
}

impl Moments {
    /// `points` come with their slots, and `weights` are by slot.
    pub fn of(points: &[(usize, Point)], weights: &[f64; SLOTS], window: Window) -> Self {
        let total: f64 = weights.iter().sum();
        let (mut mean_basis, mut mean_stec) = ([0.0; MAX_TERMS], 0.0);
        for (slot, point) in points {
            let share = weights[*slot] / total;
            mean_basis
                .iter_mut()
                .zip(window.basis(point))
                .for_each(|(mean, basis)| *mean += share * basis);
            mean_stec += share * point.stec;
        }
        let mut products = vec![0.0; start_of(window.terms).next_multiple_of(LANES)];
        for (slot, point) in points {
            let mut basis = window.basis(point);
            basis.iter_mut().zip(mean_basis).for_each(|(basis, mean)| *basis -= mean);
            for term in 0..window.terms {
                let weighted = weights[*slot] * basis[term];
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

    /// For each of [`PAIRS`], the products of this arc and its neighbours, times both factors.
    fn shared_sums(&self, neighbours: &[Neighbour], all: &[Self]) -> [Vec<f64>; 6] {
        let mut sums = PAIRS.map(|_| Vec::with_capacity(self.products.len()));
        // A few products at a time, so that their sums stay in registers.
        for (chunk, own) in self.products.as_chunks::<LANES>().0.iter().enumerate() {
            let mut lanes = OWN_SHARES.map(|share| own.map(|product| share * product));
            for &Neighbour { index, closeness, east, north, .. } in neighbours {
                let products = &all[index].products.as_chunks::<LANES>().0[chunk];
                let factors = [1.0, east, north];
                for (lanes, (a, b)) in lanes.iter_mut().zip(PAIRS) {
                    let weight = closeness * factors[a] * factors[b];
                    (0..LANES).for_each(|lane| lanes[lane] += weight * products[lane]);
                }
            }
            sums.iter_mut().zip(lanes).for_each(|(sums, lanes)| sums.extend(lanes));
        }
        sums
    }

    pub fn curve(&self, neighbours: &[Neighbour], all: &[Self], terms: usize) -> Curve {
        let sums = self.shared_sums(neighbours, all);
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
