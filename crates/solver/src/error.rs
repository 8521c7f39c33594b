//! Why a problem cannot be solved.

use crate::{Solution, StopReason};

/// Why a problem cannot be solved.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Sizes disagree, a value is not finite, or a setting does not apply.
    #[error("{0}")]
    Invalid(String),
    /// The data and the penalty together leave some combination of the unknowns free.
    #[error(
        "the problem is singular to working precision, first seen at unknown {unknown}: \
         add damping, or bring the weights of the data and the constraints closer together"
    )]
    #[non_exhaustive]
    Singular {
        /// One of the unknowns involved, from 0.
        unknown: usize,
    },
    /// The true residual stayed above the tolerance.
    #[error(
        "the solver did not converge: the relative residual is {:.2e} after {} iterations, above the \
         tolerance of {tolerance:.1e}; {}",
        .best.relative_residual, .best.iterations, .best.stop.advice()
    )]
    #[non_exhaustive]
    NotConverged {
        /// What was asked for.
        tolerance: f64,
        /// Where the solver stopped, with its history.
        best: Box<Solution>,
    },
    /// The residual met the tolerance, but the weights are so uneven that the estimate may still be
    /// far off.
    #[error(
        "the solver did not converge: its residual is small, but the estimate may still be far off; {}",
        match .stop {
            StopReason::IterationLimit => "allow more iterations, or use Cholesky",
            _ => "the weights are too uneven, or the problem is nearly singular, so add damping or \
                  bring the weights closer together",
        }
    )]
    #[non_exhaustive]
    Inaccurate {
        /// Why the solver went no further.
        stop: StopReason,
    },
    /// The factor would not fit in the memory allowed.
    #[error(
        "a factorisation needs at least {:.2} GiB, more than is allowed; use an iterative solver",
        *.needed as f64 / f64::from(1 << 30)
    )]
    #[non_exhaustive]
    Memory {
        /// A lower bound, in bytes.
        needed: u64,
    },
    /// The caller's callback broke.
    #[error("the work was cancelled")]
    Cancelled,
}

pub(crate) fn check_vector(name: &str, values: &[f64], length: usize) -> Result<(), Error> {
    if values.len() != length {
        return Err(Error::Invalid(format!(
            "the {name} has {} values, not {length}",
            values.len()
        )));
    }
    match values.iter().position(|value| !is_usable(*value)) {
        Some(index) => Err(Error::Invalid(format!(
            "value {index} of the {name} is {:e}, which is not finite or too large to square",
            values[index]
        ))),
        None => Ok(()),
    }
}

/// For any number of vectors of one length, one after another.
pub(crate) fn check_vectors(values: &[f64], length: usize) -> Result<(), Error> {
    if !values.len().is_multiple_of(length) {
        return Err(Error::Invalid(format!(
            "the block has {} values, which are not whole vectors of {length}",
            values.len()
        )));
    }
    check_vector("block", values, values.len())
}

/// Whether sums of fourth powers of such values stay finite, as ‖N x‖² needs.
pub(crate) fn is_usable(value: f64) -> bool {
    value.abs() < 1e70
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if tolerance > 0.0 && tolerance < 1.0 {
        Ok(())
    } else {
        Err(Error::Invalid(format!("the tolerance is {tolerance}, but must lie between 0 and 1")))
    }
}
