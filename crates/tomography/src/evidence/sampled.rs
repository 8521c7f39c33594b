//! Traces and determinants from random probes, where no factor fits. The probes are the same at
//! every set of weights, so that a search sees a smooth function.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_solver::{Iterative, Matrix, Operator, Problem};

use super::Evaluator;
use super::evaluation::rough_settings;
use crate::small_matrix::dot;
use crate::{Prior, Result};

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

/// Fewer probes do on a large problem, whose traces are sums of more terms.
fn probe_count(most: usize, problem: &Problem) -> usize {
    if problem.unknowns() < 20_000 { 4 * most } else { most }
}

fn generator(evaluator: &Evaluator<'_>) -> Xoshiro256PlusPlus {
    // Apart from the streams of the simulator, whose noise would otherwise be a probe.
    Xoshiro256PlusPlus::seed_from_u64(!evaluator.model.settings.seed)
}

/// tr(N⁻¹AᵀA): by layer under the layered prior, and otherwise in all.
pub(super) fn determined(evaluator: &Evaluator<'_>) -> Result<Vec<f64>> {
    let count = probe_count(PROBES, evaluator.problem);
    if evaluator.model.settings.prior == Prior::Layered {
        return determined_by_layer(evaluator, count);
    }
    let mut sum = 0.0;
    for probe in sign_probes(evaluator, count) {
        sum += dot(&probe, &evaluator.problem.predict(&evaluator.solve_roughly(&probe)?));
    }
    Ok(vec![evaluator.stencil.nullity() as f64 + sum / count as f64])
}

/// For data simulated from the model itself, the mean of ‖R x‖² in a layer is that layer's trace.
/// Unlike Hutchinson's estimate it is never negative, and stays as precise in a faint layer.
fn determined_by_layer(evaluator: &Evaluator<'_>, count: usize) -> Result<Vec<f64>> {
    let prior =
        Problem::new(Matrix::zero((0, evaluator.stencil.cells())), evaluator.stencil.clone())?;
    let mut prior_solver =
        Iterative::on_operator(&prior, Some(&evaluator.stencil.normal_diagonal()))?;
    let mut random = generator(evaluator);
    let mut sums = vec![0.0; evaluator.stencil.layers().len()];
    for _ in 0..count {
        let virtual_noise: Vec<f64> =
            (0..prior.shape().0).map(|_| random.sample(StandardNormal)).collect();
        let field = prior_solver.solve(&virtual_noise, None, &rough_settings())?.estimate;
        let mut y = evaluator.problem.predict(&field);
        y.iter_mut().for_each(|y| *y += random.sample::<f64, _>(StandardNormal));
        let roughness = evaluator.roughness(&evaluator.solve_roughly(&y)?);
        sums.iter_mut().zip(roughness).for_each(|(sum, term)| *sum += term / count as f64);
    }
    Ok(sums)
}

/// Random signs, one for each ray, less any part that a constant field would fit for nothing.
fn sign_probes(evaluator: &Evaluator<'_>, count: usize) -> Vec<Vec<f64>> {
    let constant = constant_response(evaluator);
    let mut random = generator(evaluator);
    let probe = |_| {
        let mut probe: Vec<f64> = (0..evaluator.problem.observations())
            .map(|_| if random.random() { 1.0 } else { -1.0 })
            .collect();
        if let Some(constant) = &constant {
            let share = dot(&probe, constant) / dot(constant, constant);
            probe.iter_mut().zip(constant).for_each(|(probe, constant)| *probe -= share * constant);
        }
        probe
    };
    (0..count).map(probe).collect()
}

/// A·1, if the prior leaves a constant field free.
fn constant_response(evaluator: &Evaluator<'_>) -> Option<Vec<f64>> {
    (evaluator.stencil.nullity() > 0)
        .then(|| evaluator.problem.predict(&vec![1.0; evaluator.stencil.cells()]))
}

/// ln det N − ln det P, as the data are turned up from nothing. With A scaled by u², its
/// derivative in u is 4/u times the number of parameters determined.
pub(super) fn log_determinant_ratio(evaluator: &Evaluator<'_>) -> Result<f64> {
    let probes = sign_probes(evaluator, probe_count(DETERMINANT_PROBES, evaluator.problem));
    let mut ratio = constant_response(evaluator).map_or(0.0, |response| {
        (dot(&response, &response) / evaluator.stencil.cells() as f64).ln()
    });
    for (node, weight) in
        QUADRATURE.iter().flat_map(|&(node, weight)| [(-node, weight), (node, weight)])
    {
        let u = 0.5 * (1.0 + node);
        let faint = Problem::new(
            evaluator.problem.data().map(|entry| entry * u * u),
            evaluator.stencil.clone(),
        )?;
        let mut solver = Iterative::new(&faint)?;
        for probe in &probes {
            let fit = faint.predict(&solver.solve(probe, None, &rough_settings())?.estimate);
            ratio += 0.5 * weight * 4.0 / u * dot(probe, &fit) / probes.len() as f64;
        }
    }
    Ok(ratio)
}
