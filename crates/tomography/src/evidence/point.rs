//! The marginal likelihood at one set of weights, and the step that it proposes.
//!
//! The slope of −2 ln L in the logarithm of a variance is `expected − found`, where `found` is that
//! layer's ‖R x‖², or the misfit, and `expected` is the number of parameters determined there, or of
//! the rays left over. Its curvature is the average information (Gilmour, Thompson and Cullis, 1995).

use super::evaluation::{Evaluation, Evaluator, Judge};
use super::terms;
use super::variances::Variance;
use crate::Result;
use crate::model::{Model, Weights};
use crate::small_matrix::{Matrix, dot, minimise_in_box};

/// A Newton step that raises a variance by more than this share has started far below it.
const FAR_BELOW: f64 = 0.5;

/// A variance that may not fall by more than this factor is at its bound.
const AT_BOUND: f64 = 0.999;

pub(super) struct Point {
    pub weights: Weights,
    pub evaluation: Evaluation,
    /// −2 ln L, where it is exact.
    pub deviance: Option<f64>,
    pub slopes: Vec<f64>,
    /// The factor on each variance that MacKay's fixed point proposes: `found / expected`.
    pub fixed_point: Vec<f64>,
    /// The same for Newton's step, and the gain that it promises.
    pub newton: Vec<f64>,
    pub gain: f64,
}

/// What the data say of one variance.
struct Term {
    expected: f64,
    found: f64,
    /// Its share of y: what its layer adds to the fit, or the residual.
    share: Vec<f64>,
}

impl Point {
    pub fn visit(
        model: &Model<'_>,
        free: &[Variance],
        weights: Weights,
        judge: Judge<'_>,
        stride: f64,
    ) -> Result<Self> {
        let posed = model.pose(&weights)?;
        let mut evaluator = Evaluator::new(model, &posed, judge)?;
        let evaluation = evaluator.evaluate()?;
        let deviance = matches!(judge, Judge::Exact(..))
            .then(|| evaluator.deviance(&weights, &evaluation))
            .transpose()?;

        let mut fits = terms::fits_by_layer(&posed, &model.layers, &evaluation.solution.estimate);
        let terms: Vec<Term> =
            free.iter().map(|&variance| Term::new(variance, &mut fits, &evaluation)).collect();
        let slopes: Vec<f64> = terms.iter().map(|term| term.expected - term.found).collect();
        let fixed_point: Vec<f64> =
            terms.iter().map(|term| term.found.max(1e-300) / term.expected.max(1e-300)).collect();

        // A variance that presses against its lower bound stays there, and needs no solve.
        let limits: Vec<[f64; 2]> =
            free.iter().map(|variance| variance.limits(&weights, stride)).collect();
        let moves = |k: &usize| slopes[*k] < 0.0 || limits[*k][0] < AT_BOUND;
        let moving: Vec<usize> = (0..free.len()).filter(moves).collect();
        let shares: Vec<Vec<f64>> = moving.iter().map(|&k| terms[k].share.clone()).collect();
        let own_slopes: Vec<f64> = moving.iter().map(|&k| slopes[k]).collect();
        let own_limits: Vec<[f64; 2]> = moving.iter().map(|&k| limits[k]).collect();
        let (own_step, gain) = newton_step(&mut evaluator, &shares, &own_slopes, &own_limits)?;
        let mut step = vec![0.0; free.len()];
        moving.iter().zip(own_step).for_each(|(&k, own)| step[k] = own);

        // From far below, Newton's step only doubles a variance, and the fixed point's is the longer.
        let newton = (step.iter().zip(&fixed_point))
            .map(
                |(&step, &fixed)| if step > FAR_BELOW { fixed.max(1.0 + step) } else { 1.0 + step },
            )
            .collect();
        Ok(Self { weights, evaluation, deviance, slopes, fixed_point, newton, gain })
    }
}

/// The relative change in each variance, within the `limits` on its factor, and the gain that it promises.
fn newton_step(
    evaluator: &mut Evaluator<'_>,
    shares: &[Vec<f64>],
    slopes: &[f64],
    limits: &[[f64; 2]],
) -> Result<(Vec<f64>, f64)> {
    // The information is w_kᵀ C⁻¹ w_l for the shares w, and C⁻¹ w is w's own residual.
    let unexplained = evaluator.residuals_of(shares)?;
    let information = Matrix::from_fn(shares.len(), shares.len(), |k, l| {
        0.5 * (dot(&shares[k], &unexplained[l]) + dot(&shares[l], &unexplained[k]))
    });
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        limits.iter().map(|[least, most]| (least - 1.0, most - 1.0)).unzip();
    let step = minimise_in_box(&information, slopes, &lower, &upper);
    let curvature: f64 =
        (0..step.len()).map(|k| step[k] * dot(information.column(k).as_slice(), &step)).sum();
    let gain = -dot(slopes, &step) - 0.5 * curvature;
    Ok((step, gain))
}

impl Term {
    fn new(variance: Variance, fits: &mut [Vec<f64>], evaluation: &Evaluation) -> Self {
        match variance {
            Variance::Layer(layer) => Self {
                expected: evaluation.determined[layer],
                found: evaluation.roughness[layer],
                share: std::mem::take(&mut fits[layer]),
            },
            Variance::Noise { .. } => Self {
                expected: evaluation.residuals.len() as f64
                    - evaluation.determined.iter().sum::<f64>(),
                found: evaluation.misfit(),
                share: evaluation.residuals.clone(),
            },
        }
    }
}
