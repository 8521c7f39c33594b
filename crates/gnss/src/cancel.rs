//! Stopping long work from another thread, or from a progress callback.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// A switch that stops reading with [`Error::Cancelled`]. Its clones are the same switch.
///
/// ```
/// use tectomo_gnss::{Error, Inputs, Settings};
///
/// let settings = Settings::default();
/// let cancel = settings.cancel.clone();
/// let scan = Inputs::scan(&["."], &settings, &|_| cancel.cancel());
/// assert!(matches!(scan, Err(Error::Cancelled)));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>, Option<Arc<Cancel>>);

impl Cancel {
    /// Asks the work to stop. It cannot be undone.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether the work has been asked to stop.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
            || self.1.as_ref().is_some_and(|leader| leader.is_cancelled())
    }

    /// A new switch that also stops when this one does, but leaves this one as it is.
    #[must_use]
    pub fn follower(&self) -> Self {
        Self(Arc::default(), Some(Arc::new(self.clone())))
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// Switches in the same position are equal, so that settings compare by what they say.
impl PartialEq for Cancel {
    fn eq(&self, other: &Self) -> bool {
        self.is_cancelled() == other.is_cancelled()
    }
}
