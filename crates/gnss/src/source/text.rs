//! Text files that are not GNSS data.

use std::io::Read;
use std::path::Path;

use super::encoding::decode;
use super::lines::Lines;
use super::location::Location;
use super::stream::Source;
use crate::{Error, Result, limits};

/// Reads a small text file, whatever saved it.
///
/// It may be UTF-8 or UTF-16, with or without a byte-order mark, Shift-JIS or Windows-1252, and
/// compressed. Lines come back ending in `\n`. Binary files and files over 64 MiB are refused.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let mut source = Source::open(&Location::of(path)).map_err(|cause| Error::io(path, cause))?;
    source.limit = limits::TEXT_BYTES;
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes).map_err(|cause| Error::io(path, cause))?;
    if bytes.contains(&0) {
        return Err(Error::content(path, "this is not a text file; save it as plain text"));
    }
    Ok(decode(&bytes).trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Hands each line of a text file to `visit`, without its ending, in bounded memory.
///
/// The file may be saved in any way that [`read_text`] takes, and hold up to 8 GiB. A cause that
/// `visit` returns becomes an error that names the file and the line.
pub fn read_lines(
    path: impl AsRef<Path>,
    mut visit: impl FnMut(&str) -> std::result::Result<(), String>,
) -> Result<()> {
    let path = path.as_ref();
    let source = Source::open(&Location::of(path)).map_err(|cause| Error::io(path, cause))?;
    let mut lines = Lines::new(source);
    let mut fault = None;
    while fault.is_none() && lines.advance() {
        fault = visit(&decode(lines.line())).err().map(|cause| lines.fault(cause));
    }
    lines.failure().or(fault).map_or(Ok(()), |fault| Err(fault.in_file(path)))
}
