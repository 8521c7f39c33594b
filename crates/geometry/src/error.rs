//! Why a grid cannot be built.

/// Why a grid cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GridError {
    /// The edges of one axis are unusable.
    #[error("{axis}: {cause}")]
    #[non_exhaustive]
    Axis {
        /// `height`, `lat` or `lon`.
        axis: &'static str,
        /// What is wrong with them.
        cause: String,
    },
    /// There are more cells than [`Grid::MAX_CELLS`](crate::Grid::MAX_CELLS).
    #[error(
        "the grid has {cells:.0} cells, and the limit is {}; use larger steps",
        crate::Grid::MAX_CELLS
    )]
    #[non_exhaustive]
    TooLarge {
        /// The number of cells asked for.
        cells: f64,
    },
    /// A grid file is wrong at one place.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    File {
        /// The line, from 1.
        line: usize,
        /// What is wrong there.
        cause: String,
    },
}
