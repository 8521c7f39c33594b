//! A factored problem, and what can be had from it.

use std::borrow::Cow;
use std::fmt;

use rayon::prelude::*;

use super::dense::Real;
use super::factored::Factored;
use super::panels::Panels;
use super::selected_inverse::SelectedInverse;
use super::{Analysis, DirectSettings, Form, factor, substitution, system};
use crate::accuracy::{Accuracy, Excess};
use crate::error::{check_tolerance, check_vectors};
use crate::sparse::row;
use crate::{Error, Matrix, Operator, Problem, Solution, StopReason, vector};

const MAX_REFINEMENTS: usize = 10;

/// To a tolerance as loose as this, an application of the inverse is judged by its residual alone.
const ROUGH_TOLERANCE: f64 = 1e-4;

/// Rounding cannot spoil a covariance while no diagonal entry of N passes the lightest tie by more.
const HARMLESS_CONTRAST: f64 = 1e9;

/// The vectors that are written out for one pass over the factor.
const VECTORS_AT_ONCE: usize = 64;

/// The Cholesky factor of a problem. It solves for any number of right-hand sides.
///
/// One from [`Analysis::factor`] borrows the analysis and the problem. One from [`Factor::new`] or
/// [`into_owned`](Factor::into_owned) owns them, and can be kept anywhere.
pub struct Factor<'a> {
    analysis: Cow<'a, Analysis>,
    problem: Cow<'a, Problem>,
    precision: Matrix,
    system: Matrix,
    scales: Vec<f64>,
    panels: Values,
    log_determinant: f64,
    accuracy: Accuracy,
}

enum Values {
    Double(Panels<f64>),
    Single(Panels<f32>),
}

/// The floating-point numbers in which a factor is held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 64 bits.
    #[default]
    Double,
    /// 32 bits, in about half of the time and the memory. Solutions are refined to their tolerance
    /// all the same, but a determinant or a covariance keeps only some four digits. A badly
    /// conditioned problem fails as singular or unconverged, and then needs double precision.
    Single,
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
        self.factor_in(problem, Precision::Double)
    }

    /// The same, in a precision of the caller's choice.
    pub fn factor_in<'a>(
        &'a self,
        problem: &'a Problem,
        precision: Precision,
    ) -> Result<Factor<'a>, Error> {
        Factor::compute(Cow::Borrowed(self), Cow::Borrowed(problem), precision)
    }
}

impl Factor<'static> {
    /// Analyses and factors a problem, and keeps it.
    pub fn new(problem: Problem, settings: &DirectSettings) -> Result<Self, Error> {
        let analysis = Analysis::new(&problem, settings)?;
        analysis.cost().fits(settings.max_memory, false)?;
        Self::compute(Cow::Owned(analysis), Cow::Owned(problem), Precision::Double)
    }
}

impl<'a> Factor<'a> {
    fn compute(
        analysis: Cow<'a, Analysis>,
        problem: Cow<'a, Problem>,
        bits: Precision,
    ) -> Result<Self, Error> {
        if problem.data().shape() != analysis.shape {
            return Err(factor::pattern_changed());
        }
        let precision = system::scaled(problem.precision(), &problem);
        let system = system::assemble(analysis.form, &precision, problem.data());
        let (symbolic, scales) = (&analysis.symbolic, factor::scales(&system));
        let is_cancelled = || problem.is_cancelled();
        let (panels, log_determinant) = match bits {
            Precision::Double => {
                let (panels, logarithm) = factor::factorise(
                    symbolic,
                    &system,
                    &scales,
                    analysis.least_kept_flops,
                    &is_cancelled,
                )?;
                (Values::Double(panels), logarithm)
            }
            Precision::Single => {
                let (panels, logarithm) =
                    factor::factorise(symbolic, &system, &scales, 0.0, &is_cancelled)?;
                (Values::Single(panels), logarithm)
            }
        };
        let accuracy = Accuracy::new(&problem);
        Ok(Self { analysis, problem, precision, system, scales, panels, log_determinant, accuracy })
    }

    /// The same factor, with its own copy of the problem and a share in the analysis.
    pub fn into_owned(self) -> Factor<'static> {
        Factor {
            analysis: Cow::Owned(self.analysis.into_owned()),
            problem: Cow::Owned(self.problem.into_owned()),
            precision: self.precision,
            system: self.system,
            scales: self.scales,
            panels: self.panels,
            log_determinant: self.log_determinant,
            accuracy: self.accuracy,
        }
    }

    /// The precision in which it is held.
    pub fn precision(&self) -> Precision {
        match self.panels {
            Values::Double(_) => Precision::Double,
            Values::Single(_) => Precision::Single,
        }
    }

    /// The problem that was factored.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The estimate for the observations `y`, refined until its true residual meets `tolerance` and it
    /// is accurate.
    pub fn solve(&self, y: &[f64], tolerance: f64) -> Result<Solution, Error> {
        check_tolerance(tolerance)?;
        let b = self.problem.right_hand_side(y)?;
        self.refine(&b, self.substitute(&b), tolerance)
    }

    /// The same for several sets of observations, in far less time than one after another.
    pub fn solve_each(
        &self,
        observations: &[&[f64]],
        tolerance: f64,
    ) -> Result<Vec<Solution>, Error> {
        check_tolerance(tolerance)?;
        let mut solutions = Vec::with_capacity(observations.len());
        for some in observations.chunks(VECTORS_AT_ONCE) {
            let vectors = some
                .iter()
                .map(|y| self.problem.right_hand_side(y))
                .collect::<Result<Vec<_>, _>>()?;
            let solved = self.substitute(&vectors.concat());
            let pairs = vectors.par_iter().zip(solved.par_chunks(self.problem.unknowns()));
            solutions.extend(
                pairs
                    .map(|(b, x)| self.refine(b, x.to_vec(), tolerance))
                    .collect::<Result<Vec<_>, _>>()?,
            );
        }
        Ok(solutions)
    }

    /// N⁻¹b for any vectors b that lie one after another, each with a value for each unknown. The
    /// results lie likewise, and each meets `tolerance`; from 1e-4 up, by its residual alone. Many take
    /// far less time each than one.
    pub fn apply_inverse(&self, vectors: &[f64], tolerance: f64) -> Result<Vec<f64>, Error> {
        check_tolerance(tolerance)?;
        let unknowns = self.problem.unknowns();
        check_vectors(vectors, unknowns)?;
        let mut solved = self.substitute(vectors);
        solved.par_chunks_mut(unknowns).zip(vectors.par_chunks(unknowns)).try_for_each(
            |(x, b)| {
                let solution = if tolerance < ROUGH_TOLERANCE {
                    self.refine(b, x.to_vec(), tolerance)?
                } else {
                    self.correct(b, x.to_vec(), tolerance, &mut |_, _| Ok(0.0))?
                        .within(tolerance)?
                };
                x.copy_from_slice(&solution.estimate);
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
        for first in (0..functionals.rows()).step_by(VECTORS_AT_ONCE) {
            let rows = first..functionals.rows().min(first + VECTORS_AT_ONCE);
            let mut vectors = vec![0.0; rows.len() * unknowns];
            for (index, f) in rows.zip(vectors.chunks_mut(unknowns)) {
                let (columns, values) = row(&functionals, index);
                columns.iter().zip(values).for_each(|(&j, &value)| f[j as usize] = value);
            }
            let solved = self.substitute(&vectors);
            let pairs = vectors.chunks(unknowns).zip(solved.chunks(unknowns));
            variances.extend(pairs.map(|(f, x)| vector::dot(f, x)));
        }
        Ok(variances)
    }

    /// N⁻¹b for one vector or several, to whatever accuracy the factor has.
    pub(crate) fn substitute(&self, b: &[f64]) -> Vec<f64> {
        let unknowns = self.problem.unknowns();
        match &self.panels {
            Values::Double(panels) => substitution::solve(self.with(panels), unknowns, b),
            Values::Single(panels) => substitution::solve(self.with(panels), unknowns, b),
        }
    }

    fn with<'b, R: Real>(&'b self, panels: &'b Panels<R>) -> Factored<'b, R> {
        Factored {
            symbolic: &self.analysis.symbolic,
            system: &self.system,
            scales: &self.scales,
            panels,
        }
    }

    /// Corrects x until it meets the tolerance and is accurate, and fails if it cannot.
    fn refine(&self, b: &[f64], x: Vec<f64>, tolerance: f64) -> Result<Solution, Error> {
        let probe = |force: &[f64], excess: &mut Excess<'_>| self.solve_probe(force, excess);
        let mut excess = self.accuracy.excess(&self.problem, b, tolerance, &probe);
        self.correct(b, x, tolerance, &mut excess)?.within(tolerance)
    }

    /// A probe is judged by its `excess` alone.
    fn solve_probe(&self, force: &[f64], excess: &mut Excess<'_>) -> Result<Solution, Error> {
        self.correct(force, self.substitute(force), f64::MAX, excess)
    }

    /// Corrects x until N x = b holds to the tolerance without excess, or no longer improves.
    fn correct(
        &self,
        b: &[f64],
        mut x: Vec<f64>,
        tolerance: f64,
        excess_of: &mut Excess<'_>,
    ) -> Result<Solution, Error> {
        let size = vector::norm(b);
        if size == 0.0 {
            return Ok(Solution::zero(b.len()));
        }
        if self.problem.is_cancelled() {
            return Err(Error::Cancelled);
        }
        let (mut residual, mut scratch) = (vec![0.0; b.len()], Vec::new());
        let mut history: Vec<f64> = Vec::new();
        let mut last_excess = f64::INFINITY;
        let stop = loop {
            self.problem.multiply_normal(&x, &mut residual, &mut scratch);
            let relative = vector::combine(1.0, b, -1.0, &mut residual).sqrt() / size;
            let excess =
                if relative <= tolerance { excess_of(&residual, &x)? } else { f64::INFINITY };
            let improved = relative < 0.5 * history.last().unwrap_or(&f64::INFINITY)
                || excess < 0.5 * last_excess;
            history.push(relative);
            last_excess = excess;
            if excess <= 1.0 {
                break StopReason::Converged;
            } else if !improved || history.len() > MAX_REFINEMENTS {
                break StopReason::Stagnated;
            }
            vector::combine(1.0, &self.substitute(&residual), 1.0, &mut x);
        };
        Ok(Solution::new(x, history, stop))
    }

    /// The natural logarithm of det N.
    pub fn log_determinant(&self) -> f64 {
        // |det K| = det N, so both forms give the same.
        self.log_determinant
    }

    /// Exact variances, leverages and resolution, by selected inversion. The factor is unchanged.
    pub fn covariance(&self) -> Covariance {
        self.invert(&|| false)
    }

    /// The same, unless the problem is [cancelled](Problem::cancelled_by) meanwhile, or its weights
    /// are so uneven that rounding has spoilt the factor.
    pub fn try_covariance(&self) -> Result<Covariance, Error> {
        let heaviest = self.problem.normal_diagonal().into_iter().fold(0.0, f64::max);
        if heaviest > HARMLESS_CONTRAST * self.accuracy.stiffness.least() {
            self.accuracy.probe(&self.problem, &|force, excess| self.solve_probe(force, excess))?;
        }
        let covariance = self.invert(&|| self.problem.is_cancelled());
        if self.problem.is_cancelled() { Err(Error::Cancelled) } else { Ok(covariance) }
    }

    fn invert(&self, is_cancelled: &(dyn Fn() -> bool + Sync)) -> Covariance {
        let inverse = match &self.panels {
            Values::Double(panels) => SelectedInverse::new(self.with(panels), is_cancelled),
            Values::Single(panels) => SelectedInverse::new(self.with(panels), is_cancelled),
        };
        let (observations, unknowns) = self.analysis.shape;
        let leverage = |observation: usize| match self.analysis.form {
            Form::Augmented => 1.0 + inverse.get(unknowns + observation, unknowns + observation),
            Form::Normal => inverse.quadratic(row(self.problem.data(), observation)),
        };
        let resolution = |i: usize| match self.analysis.form {
            // The upper right block of K⁻¹ is N⁻¹Aᵀ.
            Form::Augmented => {
                let (columns, values) = row(&self.system, i);
                let ties = row(&self.precision, i).0.len();
                inverse.product(i, (&columns[ties..], &values[ties..]))
            }
            // Σ AᵀA = I − Σ RᵀR
            Form::Normal => 1.0 - inverse.product(i, row(&self.precision, i)),
        };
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
