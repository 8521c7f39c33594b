//! Why a job cannot be done.

use std::io;
use std::path::PathBuf;

use tectomo_geometry::GridError;
use tectomo_gnss::UtcTime;

/// The result of a job.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job cannot be done. Each message is complete, and says what to change.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is missing, or does not suit the others.
    #[error("{0}")]
    Setting(String),
    /// The inputs cannot serve what was asked for.
    #[error("{0}")]
    Data(String),
    /// The callback broke.
    #[error("the job was cancelled")]
    Cancelled,
    /// A grid file is wrong.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    GridFile {
        /// The file.
        path: PathBuf,
        /// What is wrong in it.
        cause: GridError,
    },
    /// An input could not be read.
    #[error(transparent)]
    Reading(tectomo_gnss::Error),
    /// An inversion or an analysis failed.
    #[error("{}{cause}", time.map_or(String::new(), |time| format!("at {time}: ")))]
    #[non_exhaustive]
    Inversion {
        /// The epoch, in a series.
        time: Option<UtcTime>,
        /// Why.
        cause: tectomo_tomography::Error,
    },
    /// An HDF5 file could not be read, or an output not written.
    #[error(transparent)]
    Store(#[from] tectomo_store::Error),
    /// The system refused to write a table or to start a thread.
    #[error(transparent)]
    System(#[from] io::Error),
    /// MPI cannot start, or another rank has failed.
    #[error("{0}")]
    Ranks(String),
}

impl Error {
    /// Whether the fault is in the settings, as opposed to the data or the machine.
    pub fn is_in_settings(&self) -> bool {
        matches!(
            self,
            Self::Setting(_)
                | Self::Reading(tectomo_gnss::Error::Invalid(_))
                | Self::Inversion { cause: tectomo_tomography::Error::Setting(_), .. }
        )
    }

    pub(crate) fn of_inversion(time: Option<UtcTime>, cause: tectomo_tomography::Error) -> Self {
        match cause {
            tectomo_tomography::Error::Cancelled => Self::Cancelled,
            cause => Self::Inversion { time, cause },
        }
    }
}

impl From<tectomo_gnss::Error> for Error {
    fn from(cause: tectomo_gnss::Error) -> Self {
        match cause {
            tectomo_gnss::Error::Cancelled => Self::Cancelled,
            cause => Self::Reading(cause),
        }
    }
}

impl From<tectomo_tomography::Error> for Error {
    fn from(cause: tectomo_tomography::Error) -> Self {
        Self::of_inversion(None, cause)
    }
}
