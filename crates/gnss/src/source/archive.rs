//! Tar files and zips, read as folders.
//!
//! Inputs are read more than once and in any order, which a compressed tar does not allow. So the
//! members are copied, as they are stored, to a temporary file.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use zip::ZipArchive;
use zip::result::ZipError;

use super::links::Links;
use super::location::{Bytes, Location, Scratch};
use super::stream::{Source, explained};
use crate::error::quoted;
use crate::{Cancel, Compression, Error, Result, limits};

/// Characters of a name in an archive that are kept.
const LONGEST_NAME: usize = 1024;

/// What came of one file in an archive.
pub(crate) enum Entry {
    File(Location),
    /// A link to what the archive holds under another name.
    Link(PathBuf),
    /// The path is the archive's own if the fault ends its entries.
    Unreadable(PathBuf, io::Error),
}

pub(crate) fn is_tar(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// What has been found in one archive so far.
struct Listing<'a> {
    archive: &'a Path,
    entries: Vec<Entry>,
    links: Links,
}

impl Listing<'_> {
    fn refuse(&mut self, name: &Path, cause: impl Into<String>) {
        self.entries
            .push(Entry::Unreadable(self.archive.join(name), io::Error::other(cause.into())));
    }

    fn with_links(mut self) -> Vec<Entry> {
        let names = self.entries.iter().flat_map(|entry| entry.path().strip_prefix(self.archive));
        let files = names.map(Path::to_owned).collect();
        for (name, target, is_held) in std::mem::take(&mut self.links).resolve(&files) {
            if is_held {
                self.entries.push(Entry::Link(self.archive.join(name)));
            } else {
                let target = quoted(target.as_bytes());
                self.refuse(
                    name,
                    format!("it is a link to {target}, which the archive does not hold"),
                );
            }
        }
        self.entries
    }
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
        let mut listing =
            Listing { archive: &archive.path, entries: Vec::new(), links: Links::default() };
        let outcome = self.read(archive, depth, &mut listing);
        let mut entries = listing.with_links();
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

    fn read(&mut self, archive: &Location, depth: usize, listing: &mut Listing) -> Result<bool> {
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
            self.tar(source, listing)?;
        } else if let Ok(zip) = ZipArchive::new(BufReader::new(archive.open().map_err(failed)?)) {
            self.zip(zip, listing)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn tar(&mut self, source: Source, listing: &mut Listing) -> Result<()> {
        let archive = listing.archive;
        let failed = |cause| Error::io(archive, cause);
        // Tar files joined end to end have zeros between them. Reading on also reaches any checksum.
        let mut tar = tar::Archive::new(source);
        tar.set_ignore_zeros(true);
        let listed = tar.entries().map_err(failed)?.try_for_each(|entry| {
            let mut entry = entry.map_err(failed)?;
            let kind = entry.header().entry_type();
            let name = safe_name(&entry.path_bytes());
            if is_litter(&name) || kind.is_dir() {
                return Ok(());
            }
            self.count_member(archive)?;
            if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
                let size = entry.size();
                let (file, copied) = self.keep(archive, &name, &mut entry)?;
                if copied.map_err(failed)? < size {
                    let cause = format!("the archive is cut short within {}", name.display());
                    return Err(failed(io::Error::other(cause)));
                }
                listing.entries.push(Entry::File(file));
            } else if kind.is_symlink() {
                let target = entry.link_name_bytes().unwrap_or_default();
                listing.links.add_symbolic(name, &shortened(&target));
            } else if kind.is_hard_link() {
                listing
                    .links
                    .add_hard(name, &safe_name(&entry.link_name_bytes().unwrap_or_default()));
            } else if kind.is_fifo() || kind.is_block_special() || kind.is_character_special() {
                listing.refuse(&name, "not a regular file");
            }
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
        mut zip: ZipArchive<BufReader<Box<dyn Bytes>>>,
        listing: &mut Listing,
    ) -> Result<()> {
        for index in 0..zip.len() {
            let damaged = |error: ZipError| Error::io(listing.archive, io::Error::other(error));
            let stated = zip.by_index_data(index).map_err(damaged)?;
            let name = safe_name(stated.name().map_err(damaged)?.as_bytes());
            if is_litter(&name) || stated.is_dir() {
                continue;
            }
            self.count_member(listing.archive)?;
            if stated.encrypted() {
                listing.refuse(&name, "it is encrypted; unpack the zip first");
                continue;
            }
            match zip.by_index(index) {
                Err(error) => listing.refuse(&name, error.to_string()),
                Ok(member) if member.is_symlink() => {
                    let mut target = Vec::new();
                    match member.take(LONGEST_NAME as u64).read_to_end(&mut target) {
                        Ok(_) => listing.links.add_symbolic(name, &shortened(&target)),
                        Err(error) => listing.refuse(&name, error.to_string()),
                    }
                }
                Ok(mut member) => {
                    listing.entries.push(match self.keep(listing.archive, &name, &mut member)? {
                        (file, Ok(_)) => Entry::File(file),
                        (file, Err(cause)) => {
                            Entry::Unreadable(file.path, explained(cause, &[Compression::Zip]))
                        }
                    })
                }
            }
        }
        Ok(())
    }

    fn count_member(&mut self, archive: &Path) -> Result<()> {
        self.members_left = self.members_left.checked_sub(1).ok_or_else(|| {
            exceeded(
                archive,
                format!("has more than the limit of {} files", limits::ARCHIVE_MEMBERS),
            )
        })?;
        Ok(())
    }

    /// Copies one member. With it comes its size, or the reason why it could not be read.
    fn keep(
        &mut self,
        archive: &Path,
        name: &Path,
        content: &mut dyn Read,
    ) -> Result<(Location, io::Result<u64>)> {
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
                return Err(exceeded(
                    archive,
                    format!("unpacks past the limit of {} times its size", limits::EXPANSION),
                ));
            }
            scratch.append(&buffer[..count]).map_err(Error::Temporary)?;
            size += count as u64;
        };
        Ok((scratch.location(archive.join(name), start..start + size), outcome))
    }
}

impl Entry {
    pub fn path(&self) -> &Path {
        match self {
            Self::File(Location { path, .. }) | Self::Link(path) | Self::Unreadable(path, _) => {
                path
            }
        }
    }
}

fn exceeded(archive: &Path, limit: String) -> Error {
    Error::io(archive, io::Error::other(format!("the archive {limit}")))
}

/// The files of attributes that macOS adds.
fn is_litter(name: &Path) -> bool {
    name.starts_with("__MACOSX")
        || name.file_name().is_some_and(|last| last.as_encoded_bytes().starts_with(b"._"))
}

fn shortened(name: &[u8]) -> String {
    String::from_utf8_lossy(name).chars().take(LONGEST_NAME).filter(|c| !c.is_control()).collect()
}

/// Only a name to show: nothing is written under it.
fn safe_name(name: &[u8]) -> PathBuf {
    let name = PathBuf::from(shortened(name).replace('\\', "/"));
    name.components().filter(|part| matches!(part, Component::Normal(_))).collect()
}
