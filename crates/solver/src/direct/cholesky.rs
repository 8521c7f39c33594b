//! A factored problem, and what can be had from it.

use std::borrow::Cow;
use std::fmt;

use rayon::prelude::*;

use super::selected_inverse::SelectedInverse;
use super::{Analysis, DirectSettings, Form, block_substitution, factor, substitution, system};
use crate::buffer::Buffer;
use crate::error::{check_tolerance, check_vectors};
use crate::sparse::row;
use crate::{Error, Matrix, Operator, Problem, Solution, StopReason, vector};

const MAX_REFINEMENTS: usize = 10;

/// The functionals that [`Factor::variances`] writes out at once.
const FUNCTIONALS_AT_ONCE: usize = 64;

/// The Cholesky factor of a problem. It solves for any number of right-hand sides.
///
/// One from [`Analysis::factor`] borrows the analysis and the problem. One from [`Factor::new`] or
/// [`into_owned`](Factor::into_owned) owns them, and can be kept anywhere.
pub struct Factor<'a> {
    analysis: Cow<'a, Analysis>,
    problem: Cow<'a, Problem>,
    precision: Matrix,
    system: Matrix,
    panels: Buffer<f64>,
}

/// Exact diagonals that follow from N⁻¹.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Covariance {
    /// diag(N⁻¹): the square of each unknown's formal error.
    pub variances: Vec<f64>,
    /// diag(A N⁻¹ Aᵀ): how far each observation's fit follows that observation, from 0 to 1.
    pub leverages: Vec<f64>,
    /// diag(N⁻¹ AᵀA): the share of a spike in one unknown that the estimate returns there.
    pub resolution: Vec<f64>,
    /// fᵀN⁻¹f for each of the problem's [functionals](Problem::with_functionals).
    pub functionals: Vec<f64>,
}

impl Analysis {
    /// Factors a problem that has the analysed pattern.
    pub fn factor<'a>(&'a self, problem: &'a Problem) -> Result<Factor<'a>, Error> {
        Factor::compute(Cow::Borrowed(self), Cow::Borrowed(problem))
    }
}

impl Factor<'static> {
    /// Analyses and factors a problem, and keeps it.
    pub fn new(problem: Problem, settings: &DirectSettings) -> Result<Self, Error> {
        let analysis = Analysis::new(&problem, settings)?;
        let needed = analysis.cost().factor_bytes;
        if settings.max_memory.is_some_and(|limit| needed > limit) {
            return Err(Error::Memory { needed });
        }
        Self::compute(Cow::Owned(analysis), Cow::Owned(problem))
    }
}

impl<'a> Factor<'a> {
    fn compute(analysis: Cow<'a, Analysis>, problem: Cow<'a, Problem>) -> Result<Self, Error> {
        if problem.data().shape() != analysis.shape {
            return Err(factor::pattern_changed());
        }
        let precision = system::scaled(system::precision(&problem), &problem);
        let system = system::assemble(analysis.form, &precision, problem.data());
        let panels = factor::factorise(&analysis.symbolic, &system)?;
        Ok(Self { analysis, problem, precision, system, panels })
    }

    /// The same factor, with its own copy of the problem and a share in the analysis.
    pub fn into_owned(self) -> Factor<'static> {
        Factor {
            analysis: Cow::Owned(self.analysis.into_owned()),
            problem: Cow::Owned(self.problem.into_owned()),
            precision: self.precision,
            system: self.system,
            panels: self.panels,
        }
    }

    /// The problem that was factored.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The estimate for the observations `y`, refined until its true residual meets `tolerance`.
    pub fn solve(&self, y: &[f64], tolerance: f64) -> Result<Solution, Error> {
        check_tolerance(tolerance)?;
        let b = self.problem.right_hand_side(y)?;
        self.refine(&b, self.substitute(&b), tolerance)
    }

    /// N⁻¹b for any vectors b that lie one after another, each with a value for each unknown. The
    /// results lie likewise, and each meets `tolerance`. Many take far less time each than one.
    pub fn apply_inverse(&self, vectors: &[f64], tolerance: f64) -> Result<Vec<f64>, Error> {
        check_tolerance(tolerance)?;
        let unknowns = self.problem.unknowns();
        check_vectors(vectors, unknowns)?;
        let mut solved =
            block_substitution::solve(&self.analysis.symbolic, &self.panels, unknowns, vectors);
        solved.par_chunks_mut(unknowns).zip(vectors.par_chunks(unknowns)).try_for_each(
            |(x, b)| {
                x.copy_from_slice(&self.refine(b, x.to_vec(), tolerance)?.estimate);
                Ok(())
            },
        )?;
        Ok(solved)
    }

    /// The variance fᵀN⁻¹f of each row f of `functionals`, at the price of a solve for each. Many
    /// short ones are cheaper as [the problem's own](Problem::with_functionals).
    pub fn variances(&self, functionals: &Matrix) -> Result<Vec<f64>, Error> {
        let functionals = self.problem.check_functionals(functionals.clone())?.matrix;
        let unknowns = self.problem.unknowns();
        let mut variances = Vec::with_capacity(functionals.rows());
        for first in (0..functionals.rows()).step_by(FUNCTIONALS_AT_ONCE) {
            let rows = first..functionals.rows().min(first + FUNCTIONALS_AT_ONCE);
            let mut vectors = vec![0.0; rows.len() * unknowns];
            for (index, f) in rows.zip(vectors.chunks_mut(unknowns)) {
                let (columns, values) = row(&functionals, index);
                columns.iter().zip(values).for_each(|(&j, &value)| f[j as usize] = value);
            }
            let solved = block_substitution::solve(
                &self.analysis.symbolic,
                &self.panels,
                unknowns,
                &vectors,
            );
            let pairs = vectors.chunks(unknowns).zip(solved.chunks(unknowns));
            variances.extend(pairs.map(|(f, x)| vector::dot(f, x)));
        }
        Ok(variances)
    }

    /// N⁻¹b, to whatever accuracy the factor has.
    pub(crate) fn substitute(&self, b: &[f64]) -> Vec<f64> {
        substitution::solve(&self.analysis.symbolic, &self.panels, b)
    }

    /// Corrects x until N x = b holds to the tolerance, or no longer improves.
    fn refine(&self, b: &[f64], mut x: Vec<f64>, tolerance: f64) -> Result<Solution, Error> {
        let size = vector::norm(b);
        if size == 0.0 {
            return Ok(Solution::zero(b.len()));
        }
        let (mut residual, mut scratch) = (vec![0.0; b.len()], Vec::new());
        let mut history: Vec<f64> = Vec::new();
        let stop = loop {
            self.problem.multiply_normal(&x, &mut residual, &mut scratch);
            let relative = vector::combine(1.0, b, -1.0, &mut residual).sqrt() / size;
            let improved = relative < 0.5 * history.last().unwrap_or(&f64::INFINITY);
            history.push(relative);
            if relative <= tolerance {
                break StopReason::Converged;
            } else if !improved || history.len() > MAX_REFINEMENTS {
                break StopReason::Stagnated;
            }
            vector::combine(1.0, &self.substitute(&residual), 1.0, &mut x);
        };
        Solution::new(x, history, stop).within(tolerance)
    }

    /// The natural logarithm of det N.
    pub fn log_determinant(&self) -> f64 {
        // |det K| = det N, so both forms give the same sum.
        let supernodes = self.analysis.symbolic.supernodes.iter();
        let pivots = supernodes
            .flat_map(|node| (0..node.width).map(move |j| node.panel + j * (node.front() + 1)));
        2.0 * pivots.map(|pivot| self.panels[pivot].ln()).sum::<f64>()
    }

    /// Exact variances, leverages and resolution, by selected inversion. The factor is unchanged.
    pub fn covariance(&self) -> Covariance {
        let inverse = SelectedInverse::new(&self.analysis.symbolic, &self.panels, &self.system);
        let (observations, unknowns) = self.analysis.shape;
        let leverage = |observation: usize| match self.analysis.form {
            Form::Augmented => 1.0 + inverse.get(unknowns + observation, unknowns + observation),
            Form::Normal => inverse.quadratic(row(self.problem.data(), observation)),
        };
        // Σ AᵀA = I − Σ RᵀR
        let resolution = |i: usize| 1.0 - inverse.product(i, row(&self.precision, i));
        let of_functionals = |functionals: &Matrix| {
            let rows = (0..functionals.rows()).into_par_iter();
            rows.map(|index| inverse.quadratic(row(functionals, index))).collect()
        };
        Covariance {
            variances: (0..unknowns).into_par_iter().map(|i| inverse.get(i, i)).collect(),
            leverages: (0..observations)
                .into_par_iter()
                .map(|i| leverage(i).clamp(0.0, 1.0))
                .collect(),
            resolution: (0..unknowns).into_par_iter().map(resolution).collect(),
            functionals: (self.problem.functionals.as_ref())
                .map_or_else(Vec::new, |functionals| of_functionals(&functionals.matrix)),
        }
    }
}

impl fmt::Debug for Factor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factor")
            .field("problem", &self.problem)
            .field("analysis", &self.analysis)
            .finish_non_exhaustive()
    }
}
