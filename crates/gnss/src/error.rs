//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, worded for the person who supplied the input. A setting is named as its field is, in
/// backticks, and with any value that is suggested: `window = 20min`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be opened or read.
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file holds something that it should not.
    #[error("{}: {cause}", place(path, *line))]
    #[non_exhaustive]
    Content {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1 after decompression, if the fault has one.
        line: Option<u64>,
        /// What is wrong.
        cause: String,
    },
    /// A setting, a time or a name makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The inputs do not hold what was asked for.
    #[error("{0}")]
    NoData(String),
    /// The temporary file that holds long series or unpacked archives could not be used.
    #[error("cannot use a temporary file (TMPDIR chooses its folder): {0}")]
    Temporary(io::Error),
    /// The work was stopped through [`Settings::cancel`](crate::Settings::cancel).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn io(path: &Path, cause: io::Error) -> Self {
        Self::Io { path: path.to_owned(), cause }
    }

    /// Gives a complaint of a file's content the line that it lacks.
    pub(crate) fn at_line(self, number: u64) -> Self {
        match self {
            Self::Content { path, line: None, cause } => {
                Self::Content { path, line: Some(number), cause }
            }
            other => other,
        }
    }

    pub(crate) fn content(path: &Path, cause: impl Into<String>) -> Self {
        Self::Content { path: path.to_owned(), line: None, cause: cause.into() }
    }
}

pub(crate) fn place(path: &Path, line: Option<u64>) -> String {
    match line {
        Some(line) => format!("{}, line {line}", path.display()),
        None => path.display().to_string(),
    }
}

/// Something wrong at one line of a file whose name the caller knows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    pub line: u64,
    pub cause: String,
}

impl Fault {
    #[cold]
    pub fn new(line: u64, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error::Content { path: path.to_owned(), line: Some(self.line), cause: self.cause }
    }
}

/// Text from a file, cut short and made safe to show in a message.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes.trim_ascii());
    let mut shown: String = text.chars().take(40).collect();
    if shown.len() < text.len() {
        shown.push('…');
    }
    format!("{shown:?}")
}
