//! A file that only grows, behind a head that is written last.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::backend::contract::{Failure, Result};

const BUFFER_BYTES: usize = 1 << 18;

/// The bytes after the head, and their CRC-32.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Extent {
    start: u64,
    end: u64,
    checksum: u32,
}

pub(super) struct Space {
    file: BufWriter<File>,
    extent: Extent,
}

impl Space {
    pub fn create(path: &Path, head: usize) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(true).open(path)?;
        Self::at_end(file, Extent { start: head as u64, end: head as u64, checksum: 0 })
    }

    pub fn resume(path: &Path, extent: Extent) -> Result<Self> {
        let mut file = File::options().read(true).write(true).open(path)?;
        file.seek(SeekFrom::Start(extent.start))?;
        let length = extent.end.saturating_sub(extent.start);
        let mut checksum = Checksum(Hasher::new());
        let read = io::copy(
            &mut BufReader::with_capacity(BUFFER_BYTES, (&file).take(length)),
            &mut checksum,
        )?;
        if read != length || checksum.0.finalize() != extent.checksum {
            return Err(Failure::new(io::ErrorKind::InvalidData, "it fails its checksum"));
        }
        file.set_len(extent.end)?;
        Self::at_end(file, extent)
    }

    fn at_end(mut file: File, extent: Extent) -> Result<Self> {
        file.seek(SeekFrom::Start(extent.end))?;
        Ok(Self { file: BufWriter::with_capacity(BUFFER_BYTES, file), extent })
    }

    /// The address of whatever is appended next.
    pub fn end(&self) -> u64 {
        self.extent.end
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        self.file.write_all(bytes)?;
        let mut checksum = Hasher::new_with_initial(self.extent.checksum);
        checksum.update(bytes);
        let address = self.extent.end;
        self.extent = Extent {
            end: address + bytes.len() as u64,
            checksum: checksum.finalize(),
            ..self.extent
        };
        Ok(address)
    }

    pub fn read(&mut self, address: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.file.seek(SeekFrom::Start(address))?;
        self.file.get_mut().read_exact(&mut bytes)?;
        self.file.seek(SeekFrom::Start(self.extent.end))?;
        Ok(bytes)
    }

    /// A handle by which to sync all that has been appended.
    pub fn flushed(&mut self) -> Result<(File, Extent)> {
        self.file.flush()?;
        Ok((self.file.get_ref().try_clone()?, self.extent))
    }

    pub fn close(mut self, head: &[u8]) -> Result<()> {
        self.file.rewind()?;
        self.file.write_all(head)?;
        self.file.flush()
    }
}

/// Bytes that are to be appended at a known address.
pub(super) struct Block {
    pub start: u64,
    pub bytes: Vec<u8>,
}

impl Block {
    pub fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> u64 {
        self.bytes.extend(bytes);
        self.end() - bytes.len() as u64
    }
}

struct Checksum(Hasher);

impl Write for Checksum {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}
