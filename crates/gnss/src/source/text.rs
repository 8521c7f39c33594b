//! Text in the encodings that people's computers save it in.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Source;
use crate::{Error, Result, limits};

/// Reads a small text file, whatever saved it.
///
/// It may be UTF-8 or UTF-16, with or without a byte-order mark, Shift-JIS or Windows-1252, and
/// compressed. Lines come back ending in `\n`. Binary files and files over 64 MiB are refused.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let mut source = Source::open(path).map_err(|cause| Error::io(path, cause))?;
    source.limit = limits::TEXT_BYTES;
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes).map_err(|cause| Error::io(path, cause))?;
    if bytes.contains(&0) {
        return Err(Error::content(path, "this is not a text file; save it as plain text"));
    }
    Ok(decode(&bytes).trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Text of unknown encoding: UTF-8 if it can be, else Shift-JIS or Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    // Kana and the common kanji start with these bytes; accented Latin letters lie above them.
    let japanese = bytes.iter().any(|byte| (0x81..=0x9F).contains(byte));
    japanese
        .then(|| SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes))
        .flatten()
        .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// UTF-16 is known by its byte-order mark, or by the zeros between ASCII characters.
pub(super) fn utf16_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let units = head[..head.len().min(512)].as_chunks::<2>().0;
    let mostly_ascii = |low: usize| {
        let ascii = units.iter().filter(|unit| unit[1 - low] == 0 && (9..127).contains(&unit[low]));
        2 * ascii.count() > units.len()
    };
    match head {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if mostly_ascii(0) => Some(UTF_16LE),
        _ if mostly_ascii(1) => Some(UTF_16BE),
        _ => None,
    }
}
