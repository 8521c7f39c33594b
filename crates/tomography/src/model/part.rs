//! The seam between a model and its parts. Nothing outside a part knows where it stands among them.

use std::borrow::Cow;
use std::ops::Range;

use tectomo_solver::{Matrix, Penalty};

use crate::{Result, Shell};

/// Every layer starts alike, so that nothing is assumed of where an anomaly lies.
pub(super) const STARTING_STRENGTH: f64 = 0.1;

/// A set of unknowns: what the rays take from them, what they stand for, and what is assumed of them.
pub(super) struct Part<'a> {
    /// Its own columns of A.
    pub paths: Cow<'a, Matrix>,
    /// Its unknowns, counted from its own first.
    pub layers: Vec<Layer>,
    pub prior: Box<dyn Prior + 'a>,
}

/// What is assumed of a part's unknowns before the data are seen.
pub(super) trait Prior: Send + Sync {
    /// R, given the strength of each of the part's layers.
    fn penalty(&self, strengths: &[f64]) -> Result<Penalty>;

    /// ln det RᵀR, over the eigenvalues that are not zero.
    fn log_determinant(&self, strengths: &[f64]) -> Result<f64>;

    /// The eigenvalues that are zero.
    fn nullity(&self) -> usize {
        0
    }
}

/// Consecutive unknowns that share a strength, or that have none.
pub(crate) struct Layer {
    pub unknowns: Range<usize>,
    pub strength: Strength,
    pub(super) output: Output,
}

/// What a layer's unknowns stand for in a result.
pub(super) enum Output {
    /// The density at one of the grid's heights: in these cells of that height, rim included, or in all.
    Density { height: usize, nodes: Option<Vec<u32>> },
    /// Vertical TEC outside the grid.
    Shell(Shell),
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

impl Layer {
    /// The layer of the grid whose density it is.
    pub(super) fn height(&self) -> Option<usize> {
        match self.output {
            Output::Density { height, .. } => Some(height),
            Output::Shell(_) => None,
        }
    }

    pub(super) fn shell(&self) -> Option<Shell> {
        match self.output {
            Output::Density { .. } => None,
            Output::Shell(shell) => Some(shell),
        }
    }

    /// Each unknown that is a density, with its cell of a domain whose layers have this `area`.
    pub(super) fn cells(&self, area: usize) -> impl Iterator<Item = (usize, usize)> {
        self.unknowns.clone().enumerate().map_while(move |(place, unknown)| {
            let Output::Density { height, nodes } = &self.output else { return None };
            let node = nodes.as_ref().map_or(place, |nodes| nodes[place] as usize);
            Some((unknown, height * area + node))
        })
    }
}
