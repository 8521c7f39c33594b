//! Traces and determinants from random probes, where no factor fits. The probes are the same at
//! every set of weights, so that a search sees a smooth function.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_solver::{
    Iterative, IterativeSettings, Matrix, Operator, Penalty, Problem, Solution, Stencil,
};

use super::terms;
use crate::model::{Model, Posed, Strength};
use crate::small_matrix::dot;
use crate::solving::{self, ROUGH_TOLERANCE};
use crate::{Error, Result};

const PROBES: usize = 12;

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
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Model<'a>, posed: &'a Posed) -> Result<Self> {
        let Penalty::Stencil(stencil) = &posed.penalty else {
            return Err(Error::Setting("this model's weights need a factor".to_owned()));
        };
        let solver = solving::iterative(&posed.problem, model.settings)?;
        Ok(Self { model, posed, stencil, solver })
    }

    pub fn solve(&mut self, y: &[f64]) -> Result<Solution> {
        let settings = self.model.settings;
        Ok(self.solver.solve(y, None, &solving::iterative_settings(settings, settings.solver))?)
    }

    pub fn solve_roughly(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        Ok(self.solver.solve(y, None, &solving::rough_settings(self.model.settings))?.estimate)
    }

    /// tr(N⁻¹AᵀA): by layer where layers have strengths, and otherwise in all.
    pub fn determined(&mut self) -> Result<Vec<f64>> {
        let count = self.probe_count(PROBES);
        if self.model.layers.iter().all(|layer| layer.strength != Strength::None) {
            return self.determined_by_layer(count);
        }
        let mut sum = 0.0;
        for probe in self.sign_probes(count) {
            sum += dot(&probe, &self.posed.problem.predict(&self.solve_roughly(&probe)?));
        }
        Ok(vec![self.stencil.nullity() as f64 + sum / count as f64])
    }

    /// For data simulated from the model itself, the mean of ‖R x‖² in a layer is that layer's trace.
    /// Unlike Hutchinson's estimate it is never negative, and stays as precise in a faint layer.
    fn determined_by_layer(&mut self, count: usize) -> Result<Vec<f64>> {
        // A draw from the prior has no rays in it. Its system is well conditioned, and is always
        // solved in this way, whatever the settings say of the inversion's.
        let prior = Problem::new(Matrix::zero((0, self.stencil.cells())), self.stencil.clone())?;
        let mut prior_solver =
            Iterative::on_operator(&prior, Some(&self.stencil.normal_diagonal()))?;
        let mut roughly = IterativeSettings::default();
        roughly.tolerance = ROUGH_TOLERANCE;

        let mut random = self.generator();
        let mut sums = vec![0.0; self.model.layers.len()];
        for _ in 0..count {
            let virtual_noise: Vec<f64> =
                (0..prior.shape().0).map(|_| random.sample(StandardNormal)).collect();
            let field = prior_solver.solve(&virtual_noise, None, &roughly)?.estimate;
            let mut y = self.posed.problem.predict(&field);
            y.iter_mut().for_each(|y| *y += random.sample::<f64, _>(StandardNormal));
            let estimate = self.solve_roughly(&y)?;
            let roughness =
                terms::by_layer(&self.model.layers, &terms::energy(self.posed, &estimate));
            sums.iter_mut().zip(roughness).for_each(|(sum, term)| *sum += term / count as f64);
        }
        Ok(sums)
    }

    /// ln det N − ln det P, as the data are turned up from nothing. With A scaled by u², its
    /// derivative in u is 4/u times the number of parameters determined.
    pub fn log_determinant_ratio(&self) -> Result<f64> {
        let probes = self.sign_probes(self.probe_count(DETERMINANT_PROBES));
        let roughly = solving::rough_settings(self.model.settings);
        let mut ratio = self
            .constant_response()
            .map_or(0.0, |response| (dot(&response, &response) / self.stencil.cells() as f64).ln());
        for (node, weight) in
            QUADRATURE.iter().flat_map(|&(node, weight)| [(-node, weight), (node, weight)])
        {
            let u = 0.5 * (1.0 + node);
            let faint_data = self.posed.problem.data().map(|entry| entry * u * u);
            let faint = Problem::new(faint_data, self.stencil.clone())?;
            let mut solver = solving::iterative(&faint, self.model.settings)?;
            for probe in &probes {
                let fit = faint.predict(&solver.solve(probe, None, &roughly)?.estimate);
                ratio += 0.5 * weight * 4.0 / u * dot(probe, &fit) / probes.len() as f64;
            }
        }
        Ok(ratio)
    }

    fn probe_count(&self, usual: usize) -> usize {
        if self.stencil.cells() < SMALL_PROBLEM { SMALL_PROBLEM_FACTOR * usual } else { usual }
    }

    fn generator(&self) -> Xoshiro256PlusPlus {
        // Apart from the streams of the simulator, whose noise would otherwise be a probe.
        Xoshiro256PlusPlus::seed_from_u64(!self.model.settings.seed)
    }

    /// Random signs, one for each ray, less any part that a constant field would fit for nothing.
    fn sign_probes(&self, count: usize) -> Vec<Vec<f64>> {
        let mut random = self.generator();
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
