//! Approximate inverses of N.

use super::multigrid::{Cycle, Multigrid};
use crate::{Error, Factor, Problem, vector};

/// An approximate inverse of N.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// The identity.
    None,
    /// The inverse of N's diagonal.
    Jacobi,
    /// One V-cycle on the penalty's stencil plus a diagonal that stands for the data.
    Multigrid,
}

impl Preconditioner {
    /// The name by which settings and files know it.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Jacobi => "jacobi",
            Self::Multigrid => "multigrid",
        }
    }
}

/// What a preconditioner computes once, and any number of solves then share.
pub(super) enum Prepared<'a> {
    Identity,
    InverseDiagonal(Vec<f64>),
    Multigrid(Multigrid<'a>),
    Factor(&'a Factor<'a>),
    Own(&'a (dyn Fn(&[f64], &mut [f64]) + Sync)),
}

impl<'a> Prepared<'a> {
    pub fn new(problem: &'a Problem, kind: Preconditioner) -> Result<Self, Error> {
        match (kind, problem.nearest_stencil()) {
            (Preconditioner::None, _) => Ok(Self::Identity),
            (Preconditioner::Jacobi, _) => Self::from_diagonal(&problem.normal_diagonal()),
            (Preconditioner::Multigrid, Some(stencil)) => {
                Ok(Self::Multigrid(Multigrid::new(stencil, problem)))
            }
            (Preconditioner::Multigrid, None) => Err(Error::Invalid(
                "multigrid needs a penalty that is a stencil, or the shape of its box; use Jacobi"
                    .to_owned(),
            )),
        }
    }

    pub fn from_diagonal(diagonal: &[f64]) -> Result<Self, Error> {
        match diagonal.iter().position(|&entry| entry <= 0.0) {
            Some(unknown) => Err(Error::Singular { unknown }),
            None => Ok(Self::InverseDiagonal(diagonal.iter().map(|entry| entry.recip()).collect())),
        }
    }

    /// z ← M⁻¹ r. `size` is about ‖r‖, and keeps single precision within its range.
    pub fn apply(&self, r: &[f64], size: f64, z: &mut [f64], cycle: &mut Cycle) {
        match self {
            Self::Identity => z.copy_from_slice(r),
            Self::InverseDiagonal(inverse) => vector::product(inverse, r, z),
            Self::Multigrid(multigrid) => multigrid.apply(r, size, z, cycle),
            Self::Factor(factor) => z.copy_from_slice(&factor.substitute(r)),
            Self::Own(apply) => apply(r, z),
        }
    }
}
