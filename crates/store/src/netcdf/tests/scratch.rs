//! A temporary file, written and read by each back end.

use std::path::PathBuf;

use crate::backend::choice::Backend;
use crate::netcdf::{Group, GroupWriter, Reader, Writer};
use crate::{AtomicFile, Overwrite, Result};

pub(super) const BACKENDS: &[Backend] = &[
    Backend::Pure,
    #[cfg(feature = "libhdf5")]
    Backend::Libhdf5,
];

pub(super) struct Scratch {
    pub folder: tempfile::TempDir,
    pub path: PathBuf,
}

impl Scratch {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { path: folder.path().join("result.h5"), folder }
    }

    pub fn writer(&self, backend: Backend) -> Writer {
        let output = AtomicFile::create(&self.path, Overwrite::Refuse).unwrap();
        Writer::with_backend(output, backend).unwrap()
    }

    pub fn written(backend: Backend, fill: impl Fn(&GroupWriter) -> Result<()>) -> Self {
        let scratch = Self::new();
        let writer = scratch.writer(backend);
        fill(&writer.root()).unwrap();
        writer.finish().unwrap();
        scratch
    }

    pub fn is_empty(&self) -> bool {
        self.folder.path().read_dir().unwrap().next().is_none()
    }
}

pub(super) fn round_trip(
    fill: impl Fn(&GroupWriter) -> Result<()>,
    check: impl Fn(&Group) -> Result<()>,
) {
    for &writer in BACKENDS {
        let scratch = Scratch::written(writer, &fill);
        for &reader in BACKENDS {
            println!("written by {writer:?}, read by {reader:?}");
            check(Reader::with_backend(&scratch.path, reader).unwrap().root()).unwrap();
        }
    }
}
