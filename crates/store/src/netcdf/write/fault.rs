//! Why a change to a file is not made.

use crate::backend::contract::Failure;

/// An error that does not yet name its file.
pub(super) enum Fault {
    Invalid(String),
    Backend(Failure),
}

impl From<String> for Fault {
    fn from(detail: String) -> Self {
        Self::Invalid(detail)
    }
}

impl From<Failure> for Fault {
    fn from(cause: Failure) -> Self {
        Self::Backend(cause)
    }
}
