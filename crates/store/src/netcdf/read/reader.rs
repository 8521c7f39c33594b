//! Opening a file.

use std::path::Path;
use std::sync::Arc;

use super::file::{OpenFile, guarded};
use super::group::Group;
use super::{catalog, superblock};
use crate::backend::choice::Backend;
use crate::netcdf::attribute::{Attribute, find_attribute};
use crate::netcdf::conventions;
use crate::version::FORMAT_VERSION;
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

    pub(crate) fn with_backend(path: &Path, backend: Backend) -> Result<Self> {
        let len = superblock::check(path)?;
        let source = guarded(path, "/", || backend.open(path))?;
        let file = Arc::new(OpenFile { path: path.to_owned(), len, source });
        // First, since the rest of a newer file might not make sense.
        let attributes = catalog::attributes(&file, "/")?;
        check_version(&file, &attributes)?;
        let was_saved_again = find_attribute(&attributes, conventions::PROPERTIES).is_some();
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
    let Some(version) = find_attribute(attributes, conventions::FORMAT_VERSION) else {
        return Ok(());
    };
    match version.as_integer() {
        Some(1..=FORMAT_VERSION) => Ok(()),
        Some(version @ 1..) => Err(Error::NewerFormat { path: file.path.clone(), version }),
        _ => Err(file.invalid("its format_version is not a positive integer".into())),
    }
}
