//! Where an input's bytes are: in a file of its own, or unpacked from an archive.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) trait Bytes: Read + Seek {}

impl<T: Read + Seek> Bytes for T {}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    /// The name that people know it by. A member of an archive is named as if that were a folder.
    pub path: PathBuf,
    unpacked: Option<(Scratch, Range<u64>)>,
}

impl Location {
    pub fn of(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().to_owned(), unpacked: None }
    }

    pub fn is_in_archive(&self) -> bool {
        self.unpacked.is_some()
    }

    pub(super) fn open(&self) -> io::Result<Box<dyn Bytes>> {
        Ok(match self.unpacked.clone() {
            None => Box::new(File::open(&self.path)?),
            Some((scratch, extent)) => Box::new(Window { scratch, extent, position: 0 }),
        })
    }
}

/// One temporary file for the members of any number of archives. It has no name, so no member's
/// name reaches the file system, and nothing is left behind however the process ends.
#[derive(Clone, Debug)]
pub(super) struct Scratch(Arc<Mutex<File>>);

impl Scratch {
    pub fn new() -> io::Result<Self> {
        Ok(Self(Arc::new(Mutex::new(tempfile::tempfile()?))))
    }

    fn lock(&self) -> MutexGuard<'_, File> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn end(&self) -> io::Result<u64> {
        self.lock().seek(SeekFrom::End(0))
    }

    pub fn append(&self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.lock();
        file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)
    }

    pub fn location(&self, path: PathBuf, extent: Range<u64>) -> Location {
        Location { path, unpacked: Some((self.clone(), extent)) }
    }
}

/// A part of the scratch file, read as if it were a file.
struct Window {
    scratch: Scratch,
    extent: Range<u64>,
    position: u64,
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.extent.start.saturating_add(self.position).min(self.extent.end);
        let mut file = self.scratch.lock();
        file.seek(SeekFrom::Start(start))?;
        let count = Read::take(&mut *file, self.extent.end - start).read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => {
                (self.extent.end - self.extent.start).checked_add_signed(offset)
            }
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
