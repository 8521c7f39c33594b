//! The unfinished file behind a writer and its groups and variables.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use super::draft::Draft;
use super::fault::Fault;
use crate::backend::contract::root_cause;
use crate::{AtomicFile, Error, Result};

/// What the handles of one file have in common.
pub(super) struct Shared {
    pub path: PathBuf,
    pub open: Mutex<Option<(Draft, Option<AtomicFile>)>>,
}

impl Shared {
    pub fn edit<T>(&self, change: impl FnOnce(&mut Draft) -> Result<T, Fault>) -> Result<T> {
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

    pub fn take(&self) -> Option<(Draft, Option<AtomicFile>)> {
        let open = self.open.lock().unwrap_or_else(PoisonError::into_inner).take();
        open.filter(|_| !self.open.is_poisoned())
    }

    pub fn closed(&self) -> Error {
        self.error(Fault::Invalid("the file is already finished, or has been discarded".into()))
    }

    pub fn error(&self, fault: Fault) -> Error {
        let path = self.path.clone();
        match fault {
            Fault::Invalid(detail) => Error::Invalid { path, detail },
            Fault::Backend(cause) => Error::Write { path, cause: root_cause(cause) },
        }
    }
}
