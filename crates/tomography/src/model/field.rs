//! The seam between a prior and all that uses one.

use std::ops::Range;

use tectomo_solver::Penalty;

use crate::Result;

/// A set of unknowns, and what is assumed of them before the data are seen.
pub(crate) trait Field: Sync {
    /// Its unknowns, layer after layer, counted from its own first.
    fn layers(&self) -> Vec<Layer>;

    /// R, given the strength of each of its layers.
    fn penalty(&self, strengths: &[f64]) -> Result<Penalty>;

    /// ln det RᵀR, over the eigenvalues that are not zero.
    fn log_determinant(&self, strengths: &[f64]) -> Result<f64>;

    /// The eigenvalues that are zero.
    fn nullity(&self) -> usize {
        0
    }
}

/// Consecutive unknowns that share a strength, or that have none.
#[derive(Clone)]
pub(crate) struct Layer {
    pub unknowns: Range<usize>,
    pub strength: Strength,
}

/// A factor on a layer's prior standard deviation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Strength {
    /// The prior has no such factor.
    None,
    Given(f64),
    /// To be chosen from the data, starting from this.
    Free(f64),
    /// One for each unknown, all chosen from the data.
    Local,
}

impl Strength {
    pub fn is_free(self) -> bool {
        matches!(self, Self::Free(_))
    }
}
