//! Reading a file.

mod catalog;
mod group;
mod superblock;
mod unpack;
mod variable;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use group::{Dimension, Group};
pub use variable::Variable;

use super::{Attribute, FORMAT_VERSION, conventions};
use crate::backend::{Backend, Failure, Source};
use crate::{Error, Result};

/// An open HDF5 file. Its structure is read at once, and its values on demand.
#[derive(Debug)]
pub struct Reader {
    root: Group,
    was_saved_again: bool,
}

impl Reader {
    /// Opens a file, unless its `format_version` is newer than [`FORMAT_VERSION`].
    ///
    /// A file without that attribute is accepted, as other programs may drop it when they save.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::with_backend(path.as_ref(), Backend::PREFERRED)
    }

    pub(super) fn with_backend(path: &Path, backend: Backend) -> Result<Self> {
        let len = superblock::check(path)?;
        let source = guarded(path, "/", || backend.open(path))?;
        let file = Arc::new(OpenFile { path: path.to_owned(), len, source });
        // First, since the rest of a newer file might not make sense.
        let attributes = catalog::attributes(&file, "/")?;
        check_version(&file, &attributes)?;
        let was_saved_again = group::find_attribute(&attributes, conventions::PROPERTIES).is_some();
        Ok(Self { root: catalog::read(&file)?, was_saved_again })
    }

    /// Whether another program created it, as xarray, NCO and CDO do when they save.
    pub(crate) fn was_saved_again(&self) -> bool {
        self.was_saved_again
    }

    /// The root group.
    pub fn root(&self) -> &Group {
        &self.root
    }
}

fn check_version(file: &OpenFile, attributes: &[(String, Attribute)]) -> Result<()> {
    let Some(version) = group::find_attribute(attributes, conventions::FORMAT_VERSION) else {
        return Ok(());
    };
    match version.as_integer() {
        Some(1..=FORMAT_VERSION) => Ok(()),
        Some(version @ 1..) => Err(Error::NewerFormat { path: file.path.clone(), version }),
        _ => Err(file.invalid("its format_version is not a positive integer".into())),
    }
}

struct OpenFile {
    path: PathBuf,
    len: u64,
    source: Box<dyn Source>,
}

impl OpenFile {
    fn ask<T>(
        &self,
        object: &str,
        query: impl FnOnce(&dyn Source) -> Result<T, Failure>,
    ) -> Result<T> {
        guarded(&self.path, object, || query(&*self.source))
    }

    fn invalid(&self, detail: String) -> Error {
        Error::Invalid { path: self.path.clone(), detail }
    }
}

impl std::fmt::Debug for OpenFile {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(formatter)
    }
}

/// Reports a back end's failure, or its panic on bytes that it did not expect, as damage.
fn guarded<T>(path: &Path, object: &str, call: impl FnOnce() -> Result<T, Failure>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err(Failure::other("the decoder panicked")))
        .map_err(|cause| match cause.kind() {
            std::io::ErrorKind::StorageFull => Error::Read { path: path.to_owned(), cause },
            _ => Error::Damaged { path: path.to_owned(), detail: format!("at {object}: {cause}") },
        })
}
