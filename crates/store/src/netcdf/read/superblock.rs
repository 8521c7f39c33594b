//! Tells a missing, foreign or truncated file apart before a back end sees it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::{Error, Result};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Returns the length of a file that is HDF5 and as long as it claims to be.
pub(super) fn check(path: &Path) -> Result<u64> {
    let (len, superblock) = find(path).map_err(|cause| Error::Read { path: path.into(), cause })?;
    let superblock = superblock.ok_or_else(|| foreign(path))?;
    let detail = match declared_len(&superblock) {
        Ok(declared) if declared <= len => return Ok(len),
        Ok(declared) => format!("it is truncated to {len} of {declared} bytes"),
        Err(detail) => detail.into(),
    };
    Err(Error::Damaged { path: path.into(), detail })
}

fn foreign(path: &Path) -> Error {
    let mut start = [0; 4];
    match File::open(path).and_then(|mut file| file.read_exact(&mut start)).map(|()| start) {
        Ok([b'C', b'D', b'F', 1 | 2 | 5]) => Error::Invalid {
            path: path.into(),
            detail: "it is netCDF-3, and only netCDF-4 is read; convert it with `ncks -4` or \
                     `nccopy -k nc4`, or save it with xarray's format=\"NETCDF4\""
                .into(),
        },
        _ => Error::NotHdf5 { path: path.into() },
    }
}

/// The superblock is at byte 0, or at 512, 1024, 2048, ... after a user block.
fn find(path: &Path) -> io::Result<(u64, Option<Vec<u8>>)> {
    let metadata = path.metadata()?;
    // Opening a pipe would wait for its writer.
    if !metadata.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
    }
    let mut file = File::open(path)?;
    let mut offset = 0;
    while offset < metadata.len() {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        file.by_ref().take(64).read_to_end(&mut bytes)?;
        if bytes.starts_with(SIGNATURE) {
            return Ok((metadata.len(), Some(bytes)));
        }
        offset = (2 * offset).max(512);
    }
    Ok((metadata.len(), None))
}

fn declared_len(superblock: &[u8]) -> Result<u64, &'static str> {
    const TRUNCATED: &str = "it is truncated within its superblock";
    let (widths, end_address) = match superblock.get(SIGNATURE.len()).ok_or(TRUNCATED)? {
        0 => (13, 40),
        1 => (13, 44),
        2 | 3 => (9, 28),
        _ => return Err("its superblock has an unknown version"),
    };
    let end = superblock.get(end_address..).and_then(<[u8]>::first_chunk).ok_or(TRUNCATED)?;
    if superblock[widths..widths + 2] != [8, 8] {
        return Err("its addresses are not 64 bits wide");
    }
    Ok(u64::from_le_bytes(*end))
}
