//! How one solver did, or why it was not run.

use crate::ErrorMethod;
use crate::memory::Bytes;

/// Work of more operations than this, a minute or more, is counted but not run.
pub(super) const MAX_FLOPS: f64 = 4e12;

/// How one solver did. A value is `None` where it does not apply or was not reached. The
/// seconds of the phases are those of its median run.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The solver and its variant, such as `cholesky-nd-augmented` or `cg-multigrid`.
    pub name: String,
    /// Why it was not run or did not succeed; `None` if it met the tolerance.
    pub failure: Option<String>,
    /// Seconds of ordering and analysis, or of building the preconditioner.
    pub setup_seconds: f64,
    /// Seconds of numerical factorisation.
    pub factor_seconds: f64,
    /// Seconds of substitution or of iteration.
    pub solve_seconds: f64,
    /// The runs that were timed.
    pub runs: usize,
    /// The [seconds](Self::seconds) of the quickest run and of the slowest.
    pub spread: [f64; 2],
    /// The kind of formal errors that it found, and their further seconds.
    pub errors: Option<(ErrorMethod, f64)>,
    /// How far the resident memory rose, with any errors, on Linux. Memory that an earlier trial
    /// freed and the allocator kept is not counted, so small figures are low.
    pub peak_bytes: Option<u64>,
    /// The non-zero entries of the factor.
    pub fill: Option<u64>,
    /// The operations of the factorisation.
    pub flops: Option<f64>,
    /// Iterations of CG or LSQR.
    pub iterations: Option<usize>,
    /// ‖N x − b‖ / ‖b‖.
    pub relative_residual: Option<f64>,
    /// The largest difference from the estimate of least residual, over that one's largest value.
    pub distance: Option<f64>,
    /// The relative residual at the start and after each iteration.
    pub history: Vec<f64>,
}

impl Trial {
    /// The seconds of all phases of the estimate.
    pub fn seconds(&self) -> f64 {
        self.setup_seconds + self.factor_seconds + self.solve_seconds
    }
}

pub(super) fn too_large(bytes: u64) -> String {
    format!("not run: needs {} or more", Bytes(bytes))
}

pub(super) fn too_long() -> String {
    format!("not run: over {} Tflop", MAX_FLOPS / 1e12)
}
