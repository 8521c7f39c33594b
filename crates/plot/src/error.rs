//! Why a figure cannot be drawn.

/// The result of drawing.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a figure cannot be drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A height, section, region or limit does not exist or makes no sense.
    #[error("{0}")]
    Setting(String),
    /// The file lacks what was asked for.
    #[error("{0}")]
    Nothing(String),
    /// The file cannot be read.
    #[error(transparent)]
    Store(#[from] tectomo_store::Error),
    /// An image cannot be encoded or written.
    #[error("cannot draw: {0}")]
    Image(String),
}

impl Error {
    pub(crate) fn image(cause: impl ToString) -> Self {
        Self::Image(cause.to_string())
    }
}
