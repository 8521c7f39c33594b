//! A zip of one file, which RINEX allows as a form of compression.
//!
//! It is read as a stream, so that it needs no temporary file and one that is cut short still gives
//! its start. Any other zip is an [archive](super::archive).

use std::io::{self, BufReader, ErrorKind, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::location::Location;

/// Where a file lies in its archive.
pub struct Member {
    start: u64,
    length: u64,
    deflated: bool,
    /// `None` if the archive has lost its directory.
    crc32: Option<u32>,
}

impl Member {
    /// `None` unless the archive has just one file, which is plainly stored or deflated.
    pub fn only(archive: &Location, head: &[u8]) -> Option<Self> {
        let Ok(mut zip) = ZipArchive::new(BufReader::new(archive.open().ok()?)) else {
            return Self::first_in(head);
        };
        // The Finder adds a file of attributes.
        let is_file = |name: &[u8]| {
            !name.starts_with(b"__MACOSX/") && !name.ends_with(b"/") && !name.ends_with(b"\\")
        };
        let files = zip.file_names_raw().enumerate().filter(|(_, name)| is_file(name));
        let [index] = files.map(|file| file.0).take(2).collect::<Vec<_>>()[..] else { return None };
        let Ok(entry) = zip.by_index_raw(index) else { return Self::first_in(head) };
        let deflated = entry.compression() == CompressionMethod::DEFLATE;
        let is_plain = deflated || entry.compression() == CompressionMethod::STORE;
        (is_plain && !entry.encrypted() && !entry.is_symlink()).then_some(Self {
            start: entry.data_start()?,
            length: entry.compressed_size(),
            deflated,
            crc32: Some(entry.crc32()),
        })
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
        let stored = archive.take(self.length);
        let content: Box<dyn Read> =
            if self.deflated { Box::new(DeflateDecoder::new(stored)) } else { Box::new(stored) };
        Ok(Checked { content: CrcReader::new(content), crc32: self.crc32 })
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
