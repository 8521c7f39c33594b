//! The back end of an open file, which its groups and variables share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use crate::backend::contract::{Failure, Source};
use crate::{Error, Result};

pub(super) struct OpenFile {
    pub path: PathBuf,
    pub len: u64,
    pub source: Box<dyn Source>,
}

impl OpenFile {
    pub fn ask<T>(
        &self,
        object: &str,
        query: impl FnOnce(&dyn Source) -> Result<T, Failure>,
    ) -> Result<T> {
        guarded(&self.path, object, || query(&*self.source))
    }

    pub fn invalid(&self, detail: String) -> Error {
        Error::Invalid { path: self.path.clone(), detail }
    }
}

impl std::fmt::Debug for OpenFile {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(formatter)
    }
}

/// Reports a back end's failure, or its panic on bytes that it did not expect, as damage.
pub(super) fn guarded<T>(
    path: &Path,
    object: &str,
    call: impl FnOnce() -> Result<T, Failure>,
) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err(Failure::other("the decoder panicked")))
        .map_err(|cause| match cause.kind() {
            std::io::ErrorKind::StorageFull => Error::Read { path: path.to_owned(), cause },
            std::io::ErrorKind::Unsupported => Error::Invalid {
                path: path.to_owned(),
                detail: format!(
                    "{object}: its compression cannot be read; save it with deflate (zlib): {cause}"
                ),
            },
            _ => Error::Damaged { path: path.to_owned(), detail: format!("at {object}: {cause}") },
        })
}
