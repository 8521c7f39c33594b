//! A file from its start to its name.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::draft::Draft;
use super::group::GroupWriter;
use super::shared::Shared;
use crate::backend::choice::Backend;
use crate::backend::contract::{Snapshot, root_cause};
use crate::{AtomicFile, Error, Result};

/// A netCDF-4 file being written. Dropping it without [`finish`](Self::finish) discards the file.
///
/// Its groups and variables are handles that borrow nothing, so they can be kept beside it or
/// sent to another thread. Arrays of numbers are stored with checksums.
pub struct Writer {
    shared: Arc<Shared>,
}

impl Writer {
    /// Starts a file whose root has the attribute `format_version`.
    pub fn new(output: AtomicFile) -> Result<Self> {
        Self::with_backend(output, Backend::PREFERRED)
    }

    pub(crate) fn with_backend(output: AtomicFile, backend: Backend) -> Result<Self> {
        let path = output.target().to_owned();
        match backend.create(output.temporary_path()) {
            Ok(sink) => Ok(Self::of(path, Draft::new(sink), Some(output))),
            Err(cause) => Err(Error::Write { path, cause: root_cause(cause) }),
        }
    }

    /// Starts a file under its own name, which stays there even if it is never finished.
    pub(crate) fn resumable(path: &Path) -> Result<Self> {
        let sink = Backend::Pure
            .create(path)
            .map_err(|cause| Error::Write { path: path.to_owned(), cause })?;
        Ok(Self::of(path.to_owned(), Draft::new(sink), None))
    }

    /// The file to sync, and the bytes with which it can then be [resumed](Self::resume) from here.
    pub(crate) fn snapshot(&self) -> Result<(File, Vec<u8>)> {
        self.shared.edit(Draft::snapshot).map(|Snapshot { file, contents }| (file, contents))
    }

    pub(crate) fn resume(path: &Path, snapshot: &[u8]) -> Result<Self> {
        let path = path.to_owned();
        match Draft::resume(&path, snapshot) {
            Ok(draft) => Ok(Self::of(path, draft, None)),
            Err(cause) if matches!(cause.kind(), ErrorKind::InvalidData | ErrorKind::NotFound) => {
                Err(Error::Damaged { path, detail: cause.to_string() })
            }
            Err(cause) => Err(Error::Write { path, cause }),
        }
    }

    fn of(path: PathBuf, draft: Draft, output: Option<AtomicFile>) -> Self {
        Self { shared: Arc::new(Shared { path, open: Mutex::new(Some((draft, output))) }) }
    }

    /// The file that errors name.
    pub(crate) fn path(&self) -> &Path {
        &self.shared.path
    }

    /// The root group.
    pub fn root(&self) -> GroupWriter {
        GroupWriter::root(Arc::clone(&self.shared))
    }

    /// Completes the file and gives it its name.
    ///
    /// Fails if an earlier write failed, or if a variable without a fill value has unwritten rows.
    pub fn finish(self) -> Result<()> {
        let (draft, output) = self.shared.take().ok_or_else(|| self.shared.closed())?;
        draft.finish().map_err(|fault| self.shared.error(fault))?;
        output.map_or(Ok(()), AtomicFile::commit)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.take();
    }
}
