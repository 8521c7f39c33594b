//! Traces and determinants from random probes, where no factor fits. The probes are the same at
//! every set of weights, so that a search sees a smooth function.

use rand::Rng;
use tectomo_solver::{Iterative, Penalty, Problem, Solution, Stencil};

use super::probes::{Effort, Probes, generator};
use super::terms;
use crate::model::{Model, Posed, Strength};
use crate::small_matrix::dot;
use crate::solving::{self, ROUGH_TOLERANCE};
use crate::{Error, Result, Solver};

/// The error of uᵀA N⁻¹Aᵀu is of second order in that of the solve, so this residual will do for it.
const PRODUCT_TOLERANCE: f64 = 1e-2;

/// One pass in single precision reaches this, and leaves −2 ln L right to 0.001.
const SEARCH_TOLERANCE: f64 = 3e-5;

/// Each costs a solve at every node of the quadrature.
const DETERMINANT_PROBES: usize = 4;

/// Gauss-Legendre nodes on −1..1, each also mirrored, and their weights.
const QUADRATURE: [(f64, f64); 4] = [
    (0.183_434_642_495_650, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887),
    (0.796_666_477_413_627, 0.222_381_034_453_374),
    (0.960_289_856_497_536, 0.101_228_536_290_376),
];

/// Below this many unknowns a trace is a sum of few terms, and takes so many times the probes.
const SMALL_PROBLEM: usize = 20_000;
const SMALL_PROBLEM_FACTOR: usize = 4;

/// An iterative solver, and what can be estimated with it.
pub(super) struct Sampler<'a> {
    model: &'a Model<'a>,
    posed: &'a Posed,
    stencil: &'a Stencil,
    solver: Iterative<'a>,
    probes: &'a Probes,
    effort: Effort,
}

impl<'a> Sampler<'a> {
    pub fn new(
        model: &'a Model<'a>,
        posed: &'a Posed,
        probes: &'a Probes,
        effort: Effort,
    ) -> Result<Self> {
        let Penalty::Stencil(stencil) = &posed.penalty else {
            return Err(Error::Setting("this model's weights need a factor".to_owned()));
        };
        let solver = solving::iterative(&posed.problem, model.settings)?;
        Ok(Self { model, posed, stencil, solver, probes, effort })
    }

    /// To the tolerance of the settings, or as far as a search needs.
    pub fn solve(&mut self, y: &[f64]) -> Result<Solution> {
        let mut settings =
            solving::iterative_settings(self.model.settings, self.model.settings.solver);
        if self.model.tunes() {
            settings.tolerance = settings.tolerance.max(SEARCH_TOLERANCE);
        }
        Ok(self.solver.solve(y, None, &settings)?)
    }

    /// What `reduce` makes of the estimate from each of some observations, where that is a product
    /// with such observations.
    pub fn solve_for_products<T: Send>(
        &self,
        observations: &[Vec<f64>],
        reduce: impl Fn(usize, &[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        self.solve_with(&self.solver, &self.posed.problem, PRODUCT_TOLERANCE, observations, reduce)
    }

    fn solve_with<T: Send>(
        &self,
        solver: &Iterative<'_>,
        problem: &Problem,
        tolerance: f64,
        observations: &[Vec<f64>],
        reduce: impl Fn(usize, &[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut roughly = solving::iterative_settings(self.model.settings, Solver::Cg);
        roughly.tolerance = tolerance;
        let vector = |index: usize| problem.back_project(&observations[index]);
        Ok(solver.apply_inverse_roughly(
            observations.len(),
            self.probes.lanes,
            &roughly,
            vector,
            reduce,
        )?)
    }

    /// The mean of uᵀA N⁻¹Aᵀu over some probes u.
    fn mean_response(
        &self,
        solver: &Iterative<'_>,
        problem: &Problem,
        probes: &[Vec<f64>],
    ) -> Result<f64> {
        let response = |index: usize, x: &[f64]| dot(&probes[index], &problem.predict(x));
        Ok(self
            .solve_with(solver, problem, PRODUCT_TOLERANCE, probes, response)?
            .iter()
            .sum::<f64>()
            / probes.len() as f64)
    }

    /// tr(N⁻¹AᵀA): by layer where layers have strengths, and otherwise in all.
    pub fn determined(&self) -> Result<Vec<f64>> {
        let count = self.probe_count(self.effort as usize);
        if self.model.layers.iter().all(|layer| layer.strength != Strength::None) {
            return self.determined_by_layer(count);
        }
        let seen =
            self.mean_response(&self.solver, &self.posed.problem, &self.sign_probes(count))?;
        Ok(vec![self.stencil.nullity() as f64 + seen])
    }

    /// For data simulated from the model itself, the mean of ‖R x‖² in a layer is that layer's trace.
    /// Unlike Hutchinson's estimate it is never negative, and stays as precise in a faint layer.
    fn determined_by_layer(&self, count: usize) -> Result<Vec<f64>> {
        let (posed, layers) = (self.posed, &self.model.layers);
        let observations = self.probes.observations(self.model, posed, self.stencil, count)?;
        let by_layer = |_, x: &[f64]| terms::by_layer(layers, &terms::energy(posed, x));
        let mut sums = vec![0.0; layers.len()];
        for roughness in
            self.solve_with(&self.solver, &posed.problem, ROUGH_TOLERANCE, &observations, by_layer)?
        {
            sums.iter_mut().zip(roughness).for_each(|(sum, term)| *sum += term / count as f64);
        }
        Ok(sums)
    }

    /// ln det N − ln det P, as the data are turned up from nothing. With A scaled by u², its
    /// derivative in u is 4/u times the number of parameters determined.
    pub fn log_determinant_ratio(&self) -> Result<f64> {
        let probes = self.sign_probes(self.probe_count(DETERMINANT_PROBES));
        let mut ratio = self
            .constant_response()
            .map_or(0.0, |response| (dot(&response, &response) / self.stencil.cells() as f64).ln());
        for (node, weight) in
            QUADRATURE.iter().flat_map(|&(node, weight)| [(-node, weight), (node, weight)])
        {
            let u = 0.5 * (1.0 + node);
            let faint_data = self.posed.problem.data().map(|entry| entry * u * u);
            let faint = Problem::new(faint_data, self.stencil.clone())?;
            let solver = solving::iterative(&faint, self.model.settings)?;
            ratio += 0.5 * weight * 4.0 / u * self.mean_response(&solver, &faint, &probes)?;
        }
        Ok(ratio)
    }

    fn probe_count(&self, usual: usize) -> usize {
        if self.stencil.cells() < SMALL_PROBLEM { SMALL_PROBLEM_FACTOR * usual } else { usual }
    }

    /// Random signs, one for each ray, less any part that a constant field would fit for nothing.
    fn sign_probes(&self, count: usize) -> Vec<Vec<f64>> {
        let mut random = generator(self.model.settings.seed, 0);
        let mut sign = || if random.random() { 1.0 } else { -1.0 };
        let mut probes: Vec<Vec<f64>> =
            (0..count).map(|_| self.posed.y.iter().map(|_| sign()).collect()).collect();
        if let Some(constant) = self.constant_response() {
            for probe in &mut probes {
                let share = dot(probe, &constant) / dot(&constant, &constant);
                probe.iter_mut().zip(&constant).for_each(|(sign, fit)| *sign -= share * fit);
            }
        }
        probes
    }

    /// A·1, if the prior leaves a constant field free.
    fn constant_response(&self) -> Option<Vec<f64>> {
        (self.stencil.nullity() > 0)
            .then(|| self.posed.problem.predict(&vec![1.0; self.stencil.cells()]))
    }
}
