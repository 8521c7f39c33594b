//! An orthonormal basis for reference curves over some points, and small solves in it.
//!
//! The columns 1 and tᵏ / cos ζ are nearly collinear, and exactly so under a geostationary
//! satellite. They are orthonormalised once (QR by Gram–Schmidt); a fit with other weights, or to
//! most of the points, is then a small system that is well conditioned.

use super::Point;
use crate::settings::MAX_DEGREE;

pub const MAX_COLUMNS: usize = MAX_DEGREE + 2;

pub type Vector = [f64; MAX_COLUMNS];

pub struct Basis {
    points: usize,
    /// Column after column.
    values: Vec<f64>,
}

impl Basis {
    /// The basis over `points`, which ascend in time, and their least-squares residuals.
    pub fn new(points: &[Point], degree: usize) -> (Self, Vec<f64>) {
        let (first, last) = (points[0], points[points.len() - 1]);
        let per_second = 2.0 / last.time.seconds_since(first.time).max(1e-9);
        let mut basis =
            Self { points: points.len(), values: Vec::with_capacity(points.len() * (degree + 2)) };
        let mut power: Vec<f64> = points.iter().map(|point| point.obliquity).collect();
        let mut column = vec![1.0; points.len()];
        basis.extend(&mut column);
        for _ in 0..=degree {
            column.copy_from_slice(&power);
            basis.extend(&mut column);
            for (value, point) in power.iter_mut().zip(points) {
                *value *= point.time.seconds_since(first.time) * per_second - 1.0;
            }
        }
        for (value, point) in column.iter_mut().zip(points) {
            *value = point.stec - first.stec;
        }
        basis.project_out(&mut column);
        (basis, column)
    }

    /// Adds what is new in `column`, if anything is.
    fn extend(&mut self, column: &mut [f64]) {
        let before = dot(column, column);
        self.project_out(column);
        let after = dot(column, column);
        if after > 1e-20 * before {
            // Heavy cancellation leaves rounding errors that lie along the earlier columns.
            if after < 1e-8 * before {
                self.project_out(column);
            }
            let scale = 1.0 / dot(column, column).sqrt();
            self.values.extend(column.iter().map(|value| value * scale));
        }
    }

    fn project_out(&self, vector: &mut [f64]) {
        for column in self.columns() {
            subtract(vector, dot(column, vector), column);
        }
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.values.chunks_exact(self.points)
    }

    pub fn row(&self, point: usize) -> Vector {
        let mut row = Vector::default();
        row.iter_mut().zip(self.columns()).for_each(|(value, column)| *value = column[point]);
        row
    }
}

/// Qᵀ W Q c = Qᵀ W y, of which only the lower triangle is kept.
pub struct NormalEquations<const MOST: usize = MAX_COLUMNS> {
    pub size: usize,
    pub matrix: [[f64; MOST]; MOST],
    pub right: [f64; MOST],
}

impl NormalEquations {
    pub fn new(basis: &Basis) -> Self {
        Self::of_size(basis.columns().len())
    }
}

impl<const MOST: usize> NormalEquations<MOST> {
    pub fn of_size(size: usize) -> Self {
        Self { size, matrix: [[0.0; MOST]; MOST], right: [0.0; MOST] }
    }

    /// Solves by Cholesky. A direction that the weighted points do not determine gets no coefficient.
    pub fn solve(self) -> [f64; MOST] {
        let Self { size, matrix: mut l, right: mut c } = self;
        let mut inverse = [0.0; MOST];
        for i in 0..size {
            for j in 0..=i {
                let rest = l[i][j] - (0..j).map(|k| l[i][k] * l[j][k]).sum::<f64>();
                if j < i {
                    l[i][j] = rest * inverse[j];
                } else if rest > 1e-12 {
                    inverse[i] = 1.0 / rest.sqrt();
                }
            }
            c[i] = (c[i] - (0..i).map(|k| l[i][k] * c[k]).sum::<f64>()) * inverse[i];
        }
        for i in (0..size).rev() {
            c[i] = (c[i] - (i + 1..size).map(|k| l[k][i] * c[k]).sum::<f64>()) * inverse[i];
        }
        c
    }
}

/// Summed in eight lanes, which the compiler keeps in vector registers.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[inline]
pub fn subtract(vector: &mut [f64], multiple: f64, column: &[f64]) {
    vector.iter_mut().zip(column).for_each(|(value, entry)| *value -= multiple * entry);
}
