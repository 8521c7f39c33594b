//! The files in a zip. RINEX allows a zip of one file as a form of compression.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::location::Location;

/// Files by name. One that is encrypted or oddly compressed is `None`.
pub type Listing = Vec<(String, Option<Member>)>;

/// Where a file lies in its archive.
pub struct Member {
    start: u64,
    length: u64,
    deflated: bool,
    /// `None` if the archive has lost its directory.
    crc32: Option<u32>,
}

impl Member {
    /// `None` if the archive has several files, or one that is encrypted or oddly compressed.
    pub fn only(archive: &Location, head: &[u8]) -> Option<Self> {
        let Some(mut files) = Self::all(archive) else { return Self::first_in(head) };
        // The Finder adds a file of attributes.
        files.retain(|(name, _)| !name.starts_with("__MACOSX/"));
        files.pop().filter(|_| files.is_empty())?.1
    }

    /// `None` if the archive has no sound directory.
    pub fn all(archive: &Location) -> Option<Listing> {
        let mut archive = ZipArchive::new(BufReader::new(archive.open().ok()?)).ok()?;
        let mut files = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).ok()?;
            let deflated = entry.compression() == CompressionMethod::DEFLATE;
            let known = deflated || entry.compression() == CompressionMethod::STORE;
            let member = Self {
                start: entry.data_start()?,
                length: entry.compressed_size(),
                deflated,
                crc32: Some(entry.crc32()),
            };
            if !entry.is_dir() {
                let name = entry.name().ok()?.to_string();
                files.push((name, (known && !entry.encrypted()).then_some(member)));
            }
        }
        Some(files)
    }

    /// From the header before it, which is all that an archive cut short has.
    fn first_in(head: &[u8]) -> Option<Self> {
        let short =
            |at: usize| Some(u64::from(u16::from_le_bytes(*head.get(at..)?.first_chunk()?)));
        let (encrypted, method, stated) =
            (short(6)? & 1 == 1, short(8)?, short(18)? | short(20)? << 16);
        let (start, deflated) = (30 + short(26)? + short(28)?, method == 8);
        // Deflated data mark their own end, and their length is often left out.
        let length = if deflated { u64::MAX } else { stated };
        (!encrypted && (deflated || method == 0) && length > 0).then_some(Self {
            start,
            length,
            deflated,
            crc32: None,
        })
    }

    /// Its content, from the archive's bytes in order, so that they can be summed as they pass.
    pub fn read_from(self, mut archive: impl Read + 'static) -> io::Result<impl Read> {
        io::copy(&mut archive.by_ref().take(self.start), &mut io::sink())?;
        Ok(self.content(archive))
    }

    pub fn read_within(self, mut archive: impl Read + Seek + 'static) -> io::Result<impl Read> {
        archive.seek(SeekFrom::Start(self.start))?;
        Ok(self.content(archive))
    }

    fn content(self, archive: impl Read + 'static) -> Checked {
        let stored = archive.take(self.length);
        let content: Box<dyn Read> =
            if self.deflated { Box::new(DeflateDecoder::new(stored)) } else { Box::new(stored) };
        Checked { content: CrcReader::new(content), crc32: self.crc32 }
    }
}

struct Checked {
    content: CrcReader<Box<dyn Read>>,
    crc32: Option<u32>,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.content.read(buffer)?;
        match self.crc32 {
            _ if count > 0 || buffer.is_empty() => Ok(count),
            None => Err(io::Error::other("the zip has no directory")),
            Some(crc32) if crc32 == self.content.crc().sum() => Ok(0),
            Some(_) => Err(io::Error::new(ErrorKind::InvalidData, "the checksum does not match")),
        }
    }
}
