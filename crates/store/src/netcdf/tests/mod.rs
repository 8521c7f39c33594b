//! Every test runs on each back end that is compiled, and each reads what the other wrote.

mod damage;
mod foreign;
mod misuse;
mod round_trip;
mod sample;

use std::path::PathBuf;

use super::{GroupWriter, Reader, Writer};
use crate::backend::Backend;
use crate::{AtomicFile, Overwrite, Result};

const BACKENDS: &[Backend] = &[
    Backend::Pure,
    #[cfg(feature = "libhdf5")]
    Backend::Libhdf5,
];

struct Scratch {
    folder: tempfile::TempDir,
    path: PathBuf,
}

impl Scratch {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { path: folder.path().join("result.h5"), folder }
    }

    fn writer(&self, backend: Backend) -> Writer {
        let output = AtomicFile::create(&self.path, Overwrite::Refuse).unwrap();
        Writer::with_backend(output, backend).unwrap()
    }

    fn written(backend: Backend, fill: impl Fn(&GroupWriter) -> Result<()>) -> Self {
        let scratch = Self::new();
        let writer = scratch.writer(backend);
        fill(&writer.root()).unwrap();
        writer.finish().unwrap();
        scratch
    }

    fn is_empty(&self) -> bool {
        self.folder.path().read_dir().unwrap().next().is_none()
    }
}

fn round_trip(
    fill: impl Fn(&GroupWriter) -> Result<()>,
    check: impl Fn(&super::Group) -> Result<()>,
) {
    for &writer in BACKENDS {
        let scratch = Scratch::written(writer, &fill);
        for &reader in BACKENDS {
            println!("written by {writer:?}, read by {reader:?}");
            check(Reader::with_backend(&scratch.path, reader).unwrap().root()).unwrap();
        }
    }
}
