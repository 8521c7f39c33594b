//! A lock on a file that its holder may delete, with its folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;

use same_file::Handle;

/// An attempt fails only if another run ends at that very moment.
const ATTEMPTS: usize = 100;

/// A locked file. The system releases it however the process ends.
pub(crate) struct Lock(File);

enum Attempt {
    Held(Lock),
    Busy,
    /// The last holder has deleted the file, so a lock on it keeps nobody out.
    Deleted,
}

impl Lock {
    /// Makes the file and its folder if need be. `None` if another process holds it.
    pub fn take(path: &Path) -> io::Result<Option<Self>> {
        for _ in 0..ATTEMPTS {
            if let Some(folder) = path.parent()
                && let Err(error) = fs::create_dir(folder)
                && error.kind() != ErrorKind::AlreadyExists
            {
                return Err(error);
            }
            match open(path).and_then(|file| Self::attempt(file, path)) {
                Ok(Attempt::Held(lock)) => return Ok(Some(lock)),
                Ok(Attempt::Busy) => return Ok(None),
                Ok(Attempt::Deleted) => {}
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => return Err(error),
            }
        }
        Err(io::Error::other("its lock file keeps disappearing"))
    }

    fn attempt(file: File, path: &Path) -> io::Result<Attempt> {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(Attempt::Busy),
            // Some cluster file systems have no locks. Epochs and the result are still renamed into place.
            Err(TryLockError::Error(cause)) if lacks_locks(&cause) => {}
            Err(TryLockError::Error(cause)) => return Err(cause),
            Ok(()) => {}
        }
        let lock = Self(file);
        let held = Handle::from_file(lock.0.try_clone()?)?;
        Ok(if held == Handle::from_path(path)? { Attempt::Held(lock) } else { Attempt::Deleted })
    }
}

fn lacks_locks(cause: &io::Error) -> bool {
    #[cfg(unix)]
    // 524 is ENOTSUPP, which Linux means to keep to itself and some file systems let out.
    let codes = [libc::ENOLCK, libc::EINVAL, libc::ENOTSUP, 524];
    #[cfg(not(unix))]
    // Windows's ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    let codes = [1, 50];
    cause.kind() == ErrorKind::Unsupported
        || cause.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// For reading too, without which Windows refuses a lock.
fn open(path: &Path) -> io::Result<File> {
    File::options().create(true).read(true).append(true).open(path)
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough: a program that another thread is starting holds a copy for a moment.
        let _ = self.0.unlock();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_copy_of_its_descriptor_does_not_prolong_the_lock() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        let first = Lock::take(&path).unwrap().unwrap();
        let _copy = first.0.try_clone().unwrap();
        assert!(Lock::take(&path).unwrap().is_none());
        drop(first);
        assert!(Lock::take(&path).unwrap().is_some());
    }

    #[test]
    fn a_run_that_opened_the_file_before_it_was_deleted_does_not_hold_it_beside_a_later_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        let first = Lock::take(&path).unwrap().unwrap();
        let second = open(&path).unwrap();
        fs::remove_file(&path).unwrap();
        drop(first);
        let _third = Lock::take(&path).unwrap().unwrap();
        assert!(matches!(Lock::attempt(second, &path), Ok(Attempt::Deleted)));
    }
}
