//! An estimate, and how it was reached.

use crate::Error;

/// Why a solver stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The true residual met the tolerance, and the estimate is accurate.
    Converged,
    /// Aᵀy is zero, and so is the estimate.
    ZeroRightHandSide,
    /// The allowed iterations ran out.
    IterationLimit,
    /// Rounding keeps the residual from falling further.
    Stagnated,
}

impl StopReason {
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::IterationLimit => {
                "allow more iterations, loosen the tolerance, or use multigrid or Cholesky"
            }
            _ => "rounding allows no better, so loosen the tolerance or use less extreme weights",
        }
    }
}

/// An estimate, and how it was reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// x.
    pub estimate: Vec<f64>,
    /// Krylov iterations; for a direct solve, steps of refinement after the first solve.
    pub iterations: usize,
    /// ‖N x − Aᵀy‖ / ‖Aᵀy‖, computed afresh from the estimate.
    pub relative_residual: f64,
    /// The relative residual at the start and after each iteration.
    pub history: Vec<f64>,
    /// Why the solver stopped.
    pub stop: StopReason,
}

impl Solution {
    pub(crate) fn zero(unknowns: usize) -> Self {
        Self::new(vec![0.0; unknowns], vec![0.0], StopReason::ZeroRightHandSide)
    }

    /// The last entry of `history` is the true residual.
    pub(crate) fn new(estimate: Vec<f64>, history: Vec<f64>, stop: StopReason) -> Self {
        let iterations = history.len() - 1;
        Self { estimate, iterations, relative_residual: history[iterations], history, stop }
    }

    pub(crate) fn within(self, tolerance: f64) -> Result<Self, Error> {
        match self.stop {
            StopReason::Converged | StopReason::ZeroRightHandSide => Ok(self),
            stop if self.relative_residual <= tolerance => Err(Error::Inaccurate { stop }),
            _ => Err(Error::NotConverged { tolerance, best: Box::new(self) }),
        }
    }
}
