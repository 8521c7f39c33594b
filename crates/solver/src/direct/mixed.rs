//! Single precision where it will do, and double where not.

use super::analysis::Analysis;
use super::cholesky::{Factor, Precision};
use crate::{Error, Problem, Solution};

/// A factorisation of fewer operations takes too little time for its precision to matter.
const LEAST_SINGLE_FLOPS: f64 = 1e9;

/// A single-precision factor is kept if so few corrections bring its estimate to this residual, near
/// that of a double one. It is then good to three digits or more itself.
const MOST_CORRECTIONS: usize = 3;
const REFINED_TOLERANCE: f64 = 1e-12;

impl Precision {
    /// The residual to refine to, given the one that is wanted. A single-precision solution is taken
    /// as far as a double one comes unaided.
    pub fn refined(self, tolerance: f64) -> f64 {
        if self == Self::Single { tolerance.min(REFINED_TOLERANCE) } else { tolerance }
    }
}

impl Analysis {
    /// Whether a factor is large enough to gain by single precision.
    pub fn gains_by_single_precision(&self) -> bool {
        self.cost().flops > LEAST_SINGLE_FLOPS
    }

    /// A factor and the estimate from it: in single precision if `least` allows that, and it pays and works.
    pub fn factor_and_solve<'a>(
        &'a self,
        problem: &'a Problem,
        y: &[f64],
        tolerance: f64,
        least: Precision,
    ) -> Result<(Factor<'a>, Solution), Error> {
        if least == Precision::Single
            && self.gains_by_single_precision()
            && let Ok(factor) = self.factor_in(problem, Precision::Single)
            && let Ok(solution) = factor.solve(y, least.refined(tolerance))
            && solution.iterations <= MOST_CORRECTIONS
        {
            return Ok((factor, solution));
        }
        let factor = self.factor(problem)?;
        let solution = factor.solve(y, tolerance)?;
        Ok((factor, solution))
    }
}
