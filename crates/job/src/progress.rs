//! What a job tells its caller while it runs, and how the caller stops it.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use tectomo_gnss::Cancel;
use tectomo_store::Provenance;

use crate::{Error, Result, Settings};

/// Is told of each [`Event`], from any thread. If it breaks, the job stops. To stop it between
/// events, as within a factorisation, use the switch `reading.cancel` of its settings. The finished
/// epochs of a series are kept, to be resumed.
pub type Callback<'a> = &'a (dyn Fn(Event<'_>) -> ControlFlow<()> + Sync);

/// A callback that ignores everything, warnings too.
pub fn quietly(_: Event<'_>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// What a job is doing, or has noticed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Inputs are being read.
    Reading(tectomo_gnss::Progress),
    /// An epoch is being worked on.
    Solving(tectomo_tomography::Progress),
    /// An epoch is finished.
    #[non_exhaustive]
    Epochs {
        /// Those that this process has finished.
        done: usize,
        /// Those that it has to do.
        total: usize,
    },
    /// An earlier run is being resumed.
    #[non_exhaustive]
    Resuming {
        /// The epochs that it finished.
        done: usize,
        /// All epochs.
        total: usize,
    },
    /// Epochs that other ranks finished are being joined into the result.
    #[non_exhaustive]
    Joining {
        /// Those joined.
        done: usize,
        /// All epochs.
        total: usize,
    },
    /// The result of a single epoch is being written.
    Writing,
    /// A series has stopped short, and its finished epochs are kept in this folder.
    Kept(&'a Path),
    /// Something that the user should know.
    Warning(&'a str),
    /// This many more warnings of the inputs are only in the result's provenance.
    FurtherWarnings(usize),
}

/// Passes events on, and remembers the warnings and whether the caller has asked to stop.
pub(crate) struct Reporter<'a> {
    callback: Callback<'a>,
    /// The caller's own flag is only read, so that its settings can be run again.
    pub cancel: Cancel,
    warnings: Mutex<Vec<String>>,
}

impl<'a> Reporter<'a> {
    pub fn new(settings: &'a Settings, callback: Callback<'a>) -> Self {
        Self { callback, cancel: settings.reading.cancel.follower(), warnings: Mutex::default() }
    }

    pub fn tell(&self, event: Event<'_>) {
        if (self.callback)(event).is_break() {
            self.cancel.cancel();
        }
    }

    /// Tells of a step, and fails if the job is to stop.
    pub fn step(&self, event: Event<'_>) -> Result<()> {
        self.tell(event);
        self.check()
    }

    pub fn check(&self) -> Result<()> {
        if self.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// A job may read its inputs more than once, and each warning is told only once.
    pub fn warn(&self, message: &str) {
        let mut told = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !told.iter().any(|earlier| earlier == message) {
            told.push(message.to_owned());
            self.tell(Event::Warning(message));
        }
    }

    /// Those told so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Adds the warnings so far to a provenance. It is the last step before that is stored.
    pub fn record_warnings(&self, provenance: &mut Provenance) {
        let mut fresh = self.warnings();
        fresh.retain(|warning| !provenance.warnings.contains(warning));
        provenance.warnings.append(&mut fresh);
    }

    pub fn reading(&self) -> impl Fn(tectomo_gnss::Progress) + Sync {
        |progress| self.tell(Event::Reading(progress))
    }

    pub fn solving(&self) -> impl Fn(tectomo_tomography::Progress) {
        |progress| self.tell(Event::Solving(progress))
    }
}
