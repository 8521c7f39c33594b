//! Why an inversion or an analysis cannot be done.

use tectomo_gnss::UtcTime;

use crate::memory::Bytes;

/// The result of an inversion or an analysis.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an inversion or an analysis cannot be done. Each message says what to change.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or does not suit the grid or the other settings.
    #[error("{0}")]
    Setting(String),
    /// The data cannot serve what was asked for.
    #[error("{0}")]
    Data(String),
    /// An epoch has no ray in the grid.
    #[error("no ray crosses the grid at {time}: {why}")]
    #[non_exhaustive]
    NoRays {
        /// The epoch.
        time: UtcTime,
        /// What became of its observations.
        why: String,
    },
    /// The job does not fit in memory.
    #[error("{job} needs {}, and the limit is {}; {advice}", Bytes(*.needed), Bytes(*.limit))]
    #[non_exhaustive]
    Memory {
        /// What was asked for.
        job: String,
        /// Bytes.
        needed: u64,
        /// Bytes.
        limit: u64,
        /// A setting that would fit.
        advice: String,
    },
    /// The problem is singular, or the solver missed its tolerance.
    #[error(transparent)]
    Solver(tectomo_solver::Error),
    /// The work was [cancelled](crate::Settings::cancel).
    #[error("the work was cancelled")]
    Cancelled,
}

impl From<tectomo_solver::Error> for Error {
    fn from(error: tectomo_solver::Error) -> Self {
        match error {
            tectomo_solver::Error::Cancelled => Self::Cancelled,
            error => Self::Solver(error),
        }
    }
}

impl From<tectomo_regularization::Error> for Error {
    fn from(error: tectomo_regularization::Error) -> Self {
        Self::Setting(error.to_string())
    }
}

/// Refuses a setting unless it lies within `range`, as NaN never does.
pub(crate) fn check_range(
    name: &str,
    value: f64,
    range: std::ops::RangeInclusive<f64>,
) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    let [value, low, high] =
        [value, low, high].map(|number| format!("{number:?}").trim_end_matches(".0").to_owned());
    Err(Error::Setting(format!("the {name} is {value}, but must lie between {low} and {high}")))
}
