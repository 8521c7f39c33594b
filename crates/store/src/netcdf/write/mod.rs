//! Writing a file.

mod draft;
mod group;
mod layout;
mod rows;
mod variable;

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub use group::GroupWriter;
pub use variable::{VariableBuilder, VariableWriter};

use crate::backend::{Backend, Failure, Snapshot, root_cause};
use crate::{AtomicFile, Error, Result};
use draft::Draft;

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

    pub(super) fn with_backend(output: AtomicFile, backend: Backend) -> Result<Self> {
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

/// What the handles of one file have in common.
struct Shared {
    path: PathBuf,
    open: Mutex<Option<(Draft, Option<AtomicFile>)>>,
}

impl Shared {
    fn edit<T>(&self, change: impl FnOnce(&mut Draft) -> Result<T, Fault>) -> Result<T> {
        let mut open = self.open.lock().map_err(|_| self.closed())?;
        let (draft, _) = open.as_mut().ok_or_else(|| self.closed())?;
        change(draft).map_err(|fault| {
            // The back end's state is now unknown, so the file must never be finished.
            if matches!(fault, Fault::Backend(_)) {
                *open = None;
            }
            self.error(fault)
        })
    }

    fn take(&self) -> Option<(Draft, Option<AtomicFile>)> {
        let open = self.open.lock().unwrap_or_else(PoisonError::into_inner).take();
        open.filter(|_| !self.open.is_poisoned())
    }

    fn closed(&self) -> Error {
        self.error(Fault::Invalid("the file is already finished, or has been discarded".into()))
    }

    fn error(&self, fault: Fault) -> Error {
        let path = self.path.clone();
        match fault {
            Fault::Invalid(detail) => Error::Invalid { path, detail },
            Fault::Backend(cause) => Error::Write { path, cause: root_cause(cause) },
        }
    }
}

/// An error that does not yet name its file.
enum Fault {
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
