//! Which back end reads or writes a file.

use std::path::Path;

use super::contract::{Result, Sink, Source};
#[cfg(feature = "libhdf5")]
use super::libhdf5;
use super::pure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Pure,
    #[cfg(feature = "libhdf5")]
    Libhdf5,
}

impl Backend {
    #[cfg(not(feature = "libhdf5"))]
    pub(crate) const PREFERRED: Self = Self::Pure;
    #[cfg(feature = "libhdf5")]
    pub(crate) const PREFERRED: Self = Self::Libhdf5;

    pub(crate) fn create(self, path: &Path) -> Result<Box<dyn Sink>> {
        Ok(match self {
            Self::Pure => Box::new(pure::Output::create(path)?),
            #[cfg(feature = "libhdf5")]
            Self::Libhdf5 => Box::new(libhdf5::Output::create(path)?),
        })
    }

    pub(crate) fn open(self, path: &Path) -> Result<Box<dyn Source>> {
        Ok(match self {
            Self::Pure => Box::new(pure::Input::open(path)?),
            #[cfg(feature = "libhdf5")]
            Self::Libhdf5 => Box::new(libhdf5::Input::open(path)?),
        })
    }
}

/// Only the pure back end can.
pub(crate) fn resume(path: &Path, contents: &[u8]) -> Result<Box<dyn Sink>> {
    Ok(Box::new(pure::Output::resume(path, contents)?))
}
