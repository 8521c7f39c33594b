//! What long work is doing.

use std::fmt;

use tectomo_gnss::Cancel;

use crate::{Error, Result, Settings};

/// What a progress callback is told, before each step. It prints as a phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Tracing rays.
    Tracing,
    /// Ordering the matrix and predicting its factor.
    Analysing,
    /// Factoring.
    Factoring,
    /// Running CG or LSQR.
    Iterating,
    /// Finding exact errors.
    Inverting,
    /// Finding sampled errors.
    #[non_exhaustive]
    Sampling {
        /// Draws done.
        done: usize,
        /// Draws in all.
        total: usize,
    },
    /// Choosing strengths or σ from the data.
    #[non_exhaustive]
    Tuning {
        /// From 1.
        step: usize,
    },
    /// Working through a list: of tolerances, of solvers or of satellite systems.
    #[non_exhaustive]
    Trial {
        /// Entries done.
        done: usize,
        /// Entries in all.
        total: usize,
    },
}

/// Tells the caller of each step, and stops the work if it has been cancelled.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    progress: &'a dyn Fn(Progress),
    cancel: &'a Cancel,
}

impl<'a> Watch<'a> {
    pub fn new(settings: &'a Settings, progress: &'a dyn Fn(Progress)) -> Self {
        Self { progress, cancel: &settings.cancel }
    }

    pub fn step(self, step: Progress) -> Result<()> {
        (self.progress)(step);
        if self.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tracing => f.write_str("tracing rays"),
            Self::Analysing => f.write_str("ordering"),
            Self::Factoring => f.write_str("factoring"),
            Self::Iterating => f.write_str("iterating"),
            Self::Inverting => f.write_str("finding exact errors"),
            Self::Sampling { done, total } => write!(f, "sampling errors, {done} of {total} draws"),
            Self::Tuning { step } => write!(f, "choosing the weights, step {step}"),
            Self::Trial { done, total } => write!(f, "trial {} of {total}", done + 1),
        }
    }
}
