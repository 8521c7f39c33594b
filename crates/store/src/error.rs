//! What can go wrong with a file.

use std::io;
use std::path::PathBuf;

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure to read or write. Each message names the file and includes the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The output exists and overwriting was not asked for.
    #[error("{path} already exists")]
    #[non_exhaustive]
    Exists {
        /// The output.
        path: PathBuf,
    },
    /// An earlier run left finished epochs, and neither resuming nor discarding was asked for.
    #[error("{path} holds the finished epochs of an earlier run")]
    #[non_exhaustive]
    Unfinished {
        /// Their folder.
        path: PathBuf,
    },
    /// The output could not be written: a full disk or a missing folder, for instance.
    #[error("cannot write {path}: {cause}")]
    #[non_exhaustive]
    Write {
        /// The output.
        path: PathBuf,
        /// What failed.
        cause: io::Error,
    },
    /// The input could not be opened.
    #[error("cannot read {path}: {cause}")]
    #[non_exhaustive]
    Read {
        /// The input.
        path: PathBuf,
        /// What failed.
        cause: io::Error,
    },
    /// The input is some other kind of file.
    #[error("{path} is not an HDF5 file")]
    #[non_exhaustive]
    NotHdf5 {
        /// The input.
        path: PathBuf,
    },
    /// The input is HDF5 but cannot be decoded.
    #[error("{path} is damaged or uses an unsupported HDF5 feature: {detail}")]
    #[non_exhaustive]
    Damaged {
        /// The input.
        path: PathBuf,
        /// Where decoding stopped, and why.
        detail: String,
    },
    /// The input was written in a later format than this release knows.
    #[error(
        "{path} has format version {version}, but this release reads only up to version {}: \
         upgrade tectomo",
        crate::version::FORMAT_VERSION
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The input.
        path: PathBuf,
        /// Its `format_version`.
        version: i64,
    },
    /// The input lacks a group or variable that was asked for.
    #[error("{path} has no {what}")]
    #[non_exhaustive]
    Missing {
        /// The input.
        path: PathBuf,
        /// The thing asked for, such as `variable /rays/anomaly`.
        what: String,
    },
    /// A name, shape or type in the request does not fit the file.
    #[error("{path}: {detail}")]
    #[non_exhaustive]
    Invalid {
        /// The input or output.
        path: PathBuf,
        /// What does not fit.
        detail: String,
    },
}

/// For a part that a reader can do without: `None` and a note, if an edit has left it unreadable.
pub(crate) fn unless_edited<T>(read: Result<T>, notes: &mut Vec<String>) -> Result<Option<T>> {
    match read {
        Ok(value) => return Ok(Some(value)),
        Err(Error::Invalid { detail, .. }) => notes.push(format!("not used: {detail}")),
        Err(Error::Missing { .. }) => {}
        Err(other) => return Err(other),
    }
    Ok(None)
}
