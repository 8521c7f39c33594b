//! The marginal likelihood at one set of weights, and the step that it proposes.
//!
//! The slope of −2 ln L in the logarithm of a variance is `expected − found`, where `found` is that
//! layer's ‖R x‖², or the misfit, and `expected` is the number of parameters determined there, or of
//! the rays left over. Its curvature is the average information (Gilmour, Thompson and Cullis, 1995).

use tectomo_solver::Analysis;

use super::evaluation::{Evaluation, Evaluator};
use super::variances::Variance;
use crate::Result;
use crate::model::{Model, Posed, Weights};
use crate::small_matrix::{Matrix, dot, minimise_in_box};

/// A Newton step that raises a variance by more than this share has started far below it.
const FAR_BELOW: f64 = 0.5;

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
    /// Exact if there is an analysis, and sampled if not.
    pub fn visit(
        model: &Model<'_>,
        free: &[Variance],
        weights: Weights,
        analysis: Option<&Analysis>,
        stride: f64,
    ) -> Result<Self> {
        let posed = model.pose(&weights)?;
        let mut evaluator = Evaluator::new(model, &posed, analysis)?;
        let evaluation = evaluator.evaluate()?;
        let deviance = analysis.map(|_| evaluator.deviance(&weights, &evaluation)).transpose()?;

        let (mut slopes, mut fixed_point, mut shares) = (Vec::new(), Vec::new(), Vec::new());
        for &variance in free {
            let Term { expected, found, share } = Term::new(variance, model, &posed, &evaluation);
            slopes.push(expected - found);
            fixed_point.push(found.max(1e-300) / expected.max(1e-300));
            shares.push(share);
        }
        // The information is w_kᵀ C⁻¹ w_l for the shares w, and C⁻¹ w is w's own residual.
        let unexplained = evaluator.residuals_of(&shares)?;
        let information = Matrix::from_fn(free.len(), free.len(), |k, l| {
            0.5 * (dot(&shares[k], &unexplained[l]) + dot(&shares[l], &unexplained[k]))
        });

        let limits = free.iter().map(|variance| variance.limits(&weights, stride));
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            limits.map(|[least, most]| (least - 1.0, most - 1.0)).unzip();
        let step = minimise_in_box(&information, &slopes, &lower, &upper);
        let curvature: f64 =
            (0..step.len()).map(|k| step[k] * dot(information.column(k).as_slice(), &step)).sum();
        let gain = -dot(&slopes, &step) - 0.5 * curvature;
        // From far below, Newton's step only doubles a variance, and the fixed point's is the longer.
        let newton = (step.iter().zip(&fixed_point))
            .map(
                |(&step, &fixed)| if step > FAR_BELOW { fixed.max(1.0 + step) } else { 1.0 + step },
            )
            .collect();
        Ok(Self { weights, evaluation, deviance, slopes, fixed_point, newton, gain })
    }
}

impl Term {
    fn new(variance: Variance, model: &Model<'_>, posed: &Posed, evaluation: &Evaluation) -> Self {
        match variance {
            Variance::Layer(layer) => {
                let x = &evaluation.solution.estimate;
                let unknowns = model.layers[layer].unknowns.clone();
                let mut alone = vec![0.0; x.len()];
                alone[unknowns.clone()].copy_from_slice(&x[unknowns]);
                Self {
                    expected: evaluation.determined[layer],
                    found: evaluation.roughness[layer],
                    share: posed.problem.predict(&alone),
                }
            }
            Variance::Noise { .. } => Self {
                expected: posed.y.len() as f64 - evaluation.determined.iter().sum::<f64>(),
                found: evaluation.misfit(),
                share: evaluation.residuals.clone(),
            },
        }
    }
}
