//! Tar files and zips, read as folders.
//!
//! Inputs are read more than once and in any order, which a compressed tar does not allow. So the
//! members are copied, as they are stored, to a temporary file.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use super::location::{Location, Scratch};
use super::stream::{Source, explained};
use super::zip;
use crate::{Cancel, Compression, Error, Result, limits};

/// What came of one file in an archive.
pub(crate) enum Entry {
    File(Location),
    /// Encrypted, or compressed in a way that is not read.
    Sealed(PathBuf),
    /// The path is the archive's own if the fault ends its entries.
    Unreadable(PathBuf, io::Error),
}

pub(crate) fn is_tar(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// Unpacks any number of archives.
pub(crate) struct Archives<'a> {
    cancel: &'a Cancel,
    scratch: Option<Scratch>,
    /// What the outermost archive may still give, counting those within it.
    bytes_left: u64,
    members_left: u64,
}

impl<'a> Archives<'a> {
    pub fn new(cancel: &'a Cancel) -> Self {
        Self { cancel, scratch: None, bytes_left: 0, members_left: 0 }
    }

    /// The files of an archive that lies within `depth` others, by name; `None` if it is of no kind
    /// that is read.
    pub fn unpack(&mut self, archive: &Location, depth: usize) -> Result<Option<Vec<Entry>>> {
        let mut entries = Vec::new();
        let outcome = self.read(archive, depth, &mut entries);
        entries.sort_by(|a, b| a.path().cmp(b.path()));
        match outcome {
            Ok(false) => return Ok(None),
            Ok(true) => {}
            Err(Error::Io { cause, .. }) => {
                // Corruption shows only in the checksum, and may lie in any member.
                if cause.kind() == ErrorKind::InvalidData {
                    entries.clear();
                }
                entries.push(Entry::Unreadable(archive.path.clone(), cause));
            }
            Err(other) => return Err(other),
        }
        Ok(Some(entries))
    }

    fn read(&mut self, archive: &Location, depth: usize, entries: &mut Vec<Entry>) -> Result<bool> {
        let failed = |cause| Error::io(&archive.path, cause);
        if depth == 0 {
            let size = archive.open().and_then(|mut file| file.seek(SeekFrom::End(0)));
            let most = size.map_err(failed)?.saturating_mul(limits::EXPANSION);
            self.bytes_left = most.clamp(limits::TEXT_BYTES, limits::TABLE_BYTES);
            self.members_left = limits::ARCHIVE_MEMBERS;
        } else if depth >= limits::COMPRESSION_LAYERS {
            let cause =
                format!("more than {} archives within one another", limits::COMPRESSION_LAYERS);
            return Err(failed(io::Error::other(cause)));
        }
        let mut source = Source::open(archive).map_err(failed)?;
        source.limit = limits::TABLE_BYTES;
        if is_tar(source.head()) {
            self.tar(&archive.path, source, entries)?;
        } else if let Some(members) = zip::Member::all(archive) {
            self.zip(archive, members, entries)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn tar(&mut self, archive: &Path, source: Source, entries: &mut Vec<Entry>) -> Result<()> {
        let failed = |cause| Error::io(archive, cause);
        // Tar files joined end to end have zeros between them. Reading on also reaches any checksum.
        let mut tar = tar::Archive::new(source);
        tar.set_ignore_zeros(true);
        let listed = tar.entries().map_err(failed)?.try_for_each(|entry| {
            let mut entry = entry.map_err(failed)?;
            let kind = entry.header().entry_type();
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            if !(kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse()) || is_litter(&name)
            {
                return Ok(());
            }
            let size = entry.size();
            let (file, copied) = self.keep(archive, &name, &mut entry)?;
            if copied.map_err(failed)? < size {
                let cause = format!("the archive is cut short within {name}");
                return Err(failed(io::Error::other(cause)));
            }
            entries.push(Entry::File(file));
            Ok(())
        });
        // A header that makes no sense may come of corruption, which the checksum at the end tells.
        if matches!(listed, Err(Error::Io { .. })) && self.bytes_left > 0 && self.members_left > 0 {
            let rest = io::copy(&mut tar.into_inner(), &mut io::sink()).err();
            if let Some(corrupt) = rest.filter(|error| error.kind() == ErrorKind::InvalidData) {
                return Err(failed(corrupt));
            }
        }
        listed
    }

    fn zip(
        &mut self,
        archive: &Location,
        members: zip::Listing,
        entries: &mut Vec<Entry>,
    ) -> Result<()> {
        for (name, member) in members.into_iter().filter(|(name, _)| !is_litter(name)) {
            let Some(member) = member else {
                entries.push(Entry::Sealed(path_within(&archive.path, &name)));
                continue;
            };
            let content = archive.open().and_then(|file| member.read_within(file));
            let mut content = content.map_err(|cause| Error::io(&archive.path, cause))?;
            entries.push(match self.keep(&archive.path, &name, &mut content)? {
                (file, Ok(_)) => Entry::File(file),
                (file, Err(cause)) => {
                    Entry::Unreadable(file.path, explained(cause, &[Compression::Zip]))
                }
            });
        }
        Ok(())
    }

    /// Copies one member. With it comes its size, or the reason why it could not be read.
    fn keep(
        &mut self,
        archive: &Path,
        name: &str,
        content: &mut dyn Read,
    ) -> Result<(Location, io::Result<u64>)> {
        let exceeded =
            |limit: String| Error::io(archive, io::Error::other(format!("the archive {limit}")));
        if self.members_left == 0 {
            return Err(exceeded(format!(
                "has more than the limit of {} files",
                limits::ARCHIVE_MEMBERS
            )));
        }
        self.members_left -= 1;
        let scratch = match &self.scratch {
            Some(scratch) => scratch,
            None => self.scratch.insert(Scratch::new().map_err(Error::Temporary)?),
        };
        let start = scratch.end().map_err(Error::Temporary)?;
        let mut buffer = [0; 1 << 16];
        let mut size = 0;
        let outcome = loop {
            self.cancel.check()?;
            let count = match content.read(&mut buffer) {
                Ok(0) => break Ok(size),
                Ok(count) => count,
                Err(cause) => break Err(cause),
            };
            self.bytes_left = self.bytes_left.saturating_sub(count as u64);
            if self.bytes_left == 0 {
                return Err(exceeded(format!(
                    "unpacks past the limit of {} times its size",
                    limits::EXPANSION
                )));
            }
            scratch.append(&buffer[..count]).map_err(Error::Temporary)?;
            size += count as u64;
        };
        Ok((scratch.location(path_within(archive, name), start..start + size), outcome))
    }
}

impl Entry {
    pub fn path(&self) -> &Path {
        match self {
            Self::File(Location { path, .. }) | Self::Sealed(path) | Self::Unreadable(path, _) => {
                path
            }
        }
    }
}

/// The files of attributes that macOS adds.
fn is_litter(name: &str) -> bool {
    name.starts_with("__MACOSX/")
        || name.rsplit('/').next().is_some_and(|last| last.starts_with("._"))
}

/// Only a name to show: nothing is written under it.
fn path_within(archive: &Path, name: &str) -> PathBuf {
    let name: String = name.chars().take(1024).filter(|c| !c.is_control()).collect();
    let name = PathBuf::from(name.replace('\\', "/"));
    let mut path = archive.to_owned();
    path.extend(name.components().filter(|part| matches!(part, Component::Normal(_))));
    path
}
