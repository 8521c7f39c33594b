//! Outputs that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

/// What to do when an output already exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overwrite {
    /// Fail with [`Error::Exists`].
    Refuse,
    /// Replace it once the new file is complete.
    Replace,
}

/// A buffered file that takes its name only on [`commit`](Self::commit).
///
/// Until then it is a hidden file with a unique name beside the target, which dropping removes.
/// Errors from its [`Write`] methods name the target.
#[derive(Debug)]
pub struct AtomicFile {
    // Declared before the path so that it closes before the file is removed.
    file: BufWriter<File>,
    temporary: TempPath,
    target: PathBuf,
    resolved_target: PathBuf,
    overwrite: Overwrite,
    write_failure: Option<io::Error>,
}

impl AtomicFile {
    /// Starts an output, failing now if the target is in the way or its folder is not writable.
    ///
    /// A symbolic link is followed. A folder, device or pipe is never replaced.
    pub fn create(target: impl AsRef<Path>, overwrite: Overwrite) -> Result<Self> {
        let target = target.as_ref().to_owned();
        let failed = |cause| Error::Write { path: target.clone(), cause };
        let resolved_target = resolve(&target).map_err(failed)?;
        if overwrite == Overwrite::Refuse && target.symlink_metadata().is_ok() {
            return Err(Error::Exists { path: target });
        }
        let (file, temporary) = create_beside(&resolved_target).map_err(failed)?;
        let file = BufWriter::with_capacity(1 << 16, file);
        Ok(Self { file, temporary, target, resolved_target, overwrite, write_failure: None })
    }

    /// The path that the file will have.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Runs `write`, and names the output if it fails.
    pub(crate) fn writing(
        &mut self,
        write: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<()> {
        write(self).map_err(|cause| Error::Write { path: self.target().to_owned(), cause })
    }

    /// Where the file is meanwhile, for libraries that write to a path.
    pub fn temporary_path(&self) -> &Path {
        &self.temporary
    }

    /// Syncs the file to disk and renames it to the target. Fails if any write failed.
    pub fn commit(mut self) -> Result<()> {
        let failed = |cause| Error::Write { path: self.target.clone(), cause };
        if let Some(cause) = self.write_failure {
            return Err(failed(cause));
        }
        self.file.flush().and_then(|()| self.file.get_ref().sync_all()).map_err(failed)?;
        drop(self.file);
        let placed = rename(&self.temporary, &self.resolved_target, self.overwrite);
        placed.map_err(|cause| refusal(&self.target, cause))
    }

    /// Moves a file that was written elsewhere to the target. If that fails, it stays where it is.
    pub(crate) fn commit_from(mut self, source: &Path) -> Result<()> {
        let mut file = (File::options().read(true).write(true).open(source))
            .and_then(|file| file.sync_all().map(|()| file))
            .map_err(|cause| refusal(&self.target, cause))?;
        match rename(source, &self.resolved_target, self.overwrite) {
            // The target is a link to another disk.
            Err(cause) if cause.kind() == ErrorKind::CrossesDevices => {
                io::copy(&mut file, &mut self.file)
                    .map_err(|cause| refusal(&self.target, cause))?;
                self.commit()
            }
            placed => placed.map_err(|cause| refusal(&self.target, cause)),
        }
    }

    fn record_failure(&mut self, cause: io::Error) -> io::Error {
        if cause.kind() != ErrorKind::Interrupted {
            self.write_failure = Some(io::Error::new(cause.kind(), cause.to_string()));
        }
        io::Error::new(cause.kind(), Error::Write { path: self.target.clone(), cause })
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|cause| self.record_failure(cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|cause| self.record_failure(cause))
    }
}

fn refusal(target: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        ErrorKind::AlreadyExists => Error::Exists { path: target.to_owned() },
        _ => Error::Write { path: target.to_owned(), cause },
    }
}

fn rename(source: &Path, target: &Path, overwrite: Overwrite) -> io::Result<()> {
    match overwrite {
        Overwrite::Replace => fs::rename(source, target)?,
        Overwrite::Refuse => rename_unless_taken(source, target)?,
    }
    // Not every system can sync a folder, and the output is in place either way.
    if let Some(folder) = target.parent() {
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

fn rename_unless_taken(source: &Path, target: &Path) -> io::Result<()> {
    let mut source_path = TempPath::try_from_path(source)?;
    source_path.disable_cleanup(true);
    match source_path.persist_noclobber(target) {
        Ok(()) => Ok(()),
        Err(_) if target.symlink_metadata().is_ok() => Err(ErrorKind::AlreadyExists.into()),
        // Some file systems have neither an exclusive rename nor hard links.
        Err(_) => fs::rename(source, target),
    }
}

/// The absolute path of the regular file that the target names or will name.
fn resolve(target: &Path) -> io::Result<PathBuf> {
    let folder = || io::Error::new(ErrorKind::IsADirectory, "it is a folder");
    match fs::metadata(target) {
        Ok(existing) if existing.is_file() => fs::canonicalize(target),
        Ok(existing) if existing.is_dir() => Err(folder()),
        Ok(_) => Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file")),
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cause),
        Err(_) if target.to_string_lossy().ends_with(std::path::is_separator) => Err(folder()),
        Err(_) => std::path::absolute(target),
    }
}

fn create_beside(target: &Path) -> io::Result<(File, TempPath)> {
    let (Some(folder), Some(name)) = (target.parent(), target.file_name()) else {
        return Err(io::Error::new(ErrorKind::InvalidInput, "it has no file name"));
    };
    // Shortened to leave room for the suffix within the limit on a name's length.
    let stem: String = name.to_string_lossy().chars().take(48).collect();
    tempfile::Builder::new()
        .prefix(&format!(".{stem}."))
        .suffix(".partial")
        // Opened here because the library's own files are private to their owner.
        .make_in(folder, |path| File::create_new(path))
        .map(tempfile::NamedTempFile::into_parts)
        .map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => io::Error::new(cause.kind(), "its folder does not exist"),
            _ => cause,
        })
}
