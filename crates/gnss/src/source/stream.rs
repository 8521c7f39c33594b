//! A file as a stream of text, whatever it is compressed or encoded with.

use std::cell::RefCell;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::rc::Rc;

use encoding_rs_io::DecodeReaderBytesBuilder;
use lzma_rust2::XzReader;

use super::location::{Bytes, Location};
use super::members::Members;
use super::{encoding, lzw, zip};
use crate::limits;

/// How much of a file is looked at to recognise it.
const HEAD_BYTES: usize = 1 << 16;

/// A way in which a file is made smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// `.gz`
    Gzip,
    /// `.Z`, from Unix's `compress`.
    Lzw,
    /// Compact RINEX.
    Hatanaka,
    /// `.bz2`
    Bzip2,
    /// `.zip`, holding one file.
    Zip,
    /// `.xz`
    Xz,
}

impl Compression {
    /// `gzip`, `compress`, `Hatanaka`, `bzip2`, `zip` or `xz`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Lzw => "compress",
            Self::Hatanaka => "Hatanaka",
            Self::Bzip2 => "bzip2",
            Self::Zip => "zip",
            Self::Xz => "xz",
        }
    }
}

/// The bytes on disk, counted and summed as they pass.
struct Stored {
    file: Box<dyn Bytes>,
    size: u64,
    checksum: Option<crc32fast::Hasher>,
}

#[derive(Clone)]
pub(crate) struct Tally(Rc<RefCell<Stored>>);

impl Read for Tally {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let stored = &mut *self.0.borrow_mut();
        let count = stored.file.read(buffer)?;
        stored.size += count as u64;
        stored.checksum.iter_mut().for_each(|sum| sum.update(&buffer[..count]));
        Ok(count)
    }
}

impl Tally {
    /// The size and CRC-32 of the whole file, reading what is left of it.
    pub fn finish(mut self) -> io::Result<(u64, u32)> {
        io::copy(&mut self, &mut io::sink())?;
        let stored = self.0.borrow();
        Ok((stored.size, stored.checksum.clone().unwrap_or_default().finalize()))
    }
}

/// A stream whose first bytes can be seen before it is read.
struct Peeked {
    head: Cursor<Vec<u8>>,
    /// Met while filling the head, and held back so that the bytes before it are not lost.
    failure: Option<io::Error>,
    rest: Box<dyn Read>,
}

impl Peeked {
    fn new(mut rest: Box<dyn Read>) -> Self {
        let mut head = Vec::with_capacity(HEAD_BYTES);
        let failure = rest.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head).err();
        Self { head: Cursor::new(head), failure, rest }
    }
}

impl Read for Peeked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.head.read(buffer)? {
            0 => self.failure.take().map_or_else(|| self.rest.read(buffer), Err),
            count => Ok(count),
        }
    }
}

/// Decompressed bytes, with UTF-16 turned into UTF-8 and no byte-order mark.
pub(crate) struct Source {
    stream: Peeked,
    given: u64,
    /// The most bytes that it will give.
    pub limit: u64,
    /// From the outside in.
    pub compression: Vec<Compression>,
    pub tally: Tally,
}

impl Source {
    pub fn open(location: &Location) -> io::Result<Self> {
        Self::new(location, None)
    }

    /// Opens a file whose `tally` will be wanted.
    pub fn open_and_sum(location: &Location) -> io::Result<Self> {
        Self::new(location, Some(crc32fast::Hasher::new()))
    }

    fn new(location: &Location, checksum: Option<crc32fast::Hasher>) -> io::Result<Self> {
        let stored = Stored { file: location.open()?, size: 0, checksum };
        let tally = Tally(Rc::new(RefCell::new(stored)));
        let mut stream = Peeked::new(Box::new(tally.clone()));
        let mut compression = Vec::new();
        loop {
            let head = &stream.head.get_ref()[..];
            let (layer, inner): (_, Box<dyn Read>) = match head {
                _ if Members::starts_gzip(head) => {
                    (Compression::Gzip, Box::new(Members::new(stream)?))
                }
                _ if Members::starts_bzip2(head) => {
                    (Compression::Bzip2, Box::new(Members::new(stream)?))
                }
                [0x1F, 0x9D, ..] => (Compression::Lzw, Box::new(lzw::Decoder::new(stream)?)),
                [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
                    let decoder = XzReader::new_mem_limit(
                        BufReader::new(stream),
                        true,
                        limits::XZ_MEMORY_KIB,
                    );
                    (Compression::Xz, Box::new(decoder))
                }
                // Its directory is at its end, so a zip can only be the outermost layer.
                [b'P', b'K', 3, 4, ..] if compression.is_empty() => {
                    let Some(member) = zip::Member::only(location, head) else { break };
                    (Compression::Zip, Box::new(member.read_from(stream)?))
                }
                _ => break,
            };
            compression.push(layer);
            if compression.len() > limits::COMPRESSION_LAYERS {
                let most = limits::COMPRESSION_LAYERS;
                return Err(io::Error::other(format!("more than {most} layers of compression")));
            }
            stream = Peeked::new(inner);
        }
        if let Some(encoding) = encoding::utf16_encoding(stream.head.get_ref()) {
            let decoder = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(stream);
            stream = Peeked::new(Box::new(decoder));
        }
        if stream.head.get_ref().starts_with(b"\xEF\xBB\xBF") {
            stream.head.get_mut().drain(..3);
        }
        // With less than a line before the failure there is nothing to recognise or to save.
        if let Some(failure) = stream.failure.take_if(|_| stream.head.get_ref().len() < 80) {
            return Err(explained(failure, &compression));
        }
        Ok(Self { stream, given: 0, limit: limits::GNSS_FILE_BYTES, compression, tally })
    }

    pub fn head(&self) -> &[u8] {
        self.stream.head.get_ref()
    }
}

/// The kind `InvalidData` means that the bytes given before may be wrong too: a decompressor finds
/// corruption long after it, or only by the checksum at the end.
pub(super) fn explained(error: io::Error, compression: &[Compression]) -> io::Error {
    match error.kind() {
        _ if compression.is_empty() => error,
        ErrorKind::InvalidData | ErrorKind::InvalidInput => io::Error::new(
            ErrorKind::InvalidData,
            format!("the compressed data are corrupt ({error}), so any value may be wrong"),
        ),
        _ => io::Error::other(format!("the compressed data are cut short or damaged ({error})")),
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count =
            self.stream.read(buffer).map_err(|error| explained(error, &self.compression))?;
        self.given += count as u64;
        let stored = self.tally.0.borrow().size;
        let cause = if self.given > self.limit {
            format!("the file is larger than the limit of {} MiB", self.limit >> 20)
        } else if self.given > limits::TEXT_BYTES.max(stored.saturating_mul(limits::EXPANSION)) {
            format!("the file decompresses past the limit of {} times its size", limits::EXPANSION)
        } else {
            return Ok(count);
        };
        Err(io::Error::other(cause))
    }
}

impl Location {
    /// Opens an input again, after the scan.
    pub fn source(&self) -> crate::Result<Source> {
        Source::open(self).map_err(|cause| crate::Error::io(&self.path, cause))
    }
}
