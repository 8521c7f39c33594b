//! Text in the encodings that people's computers save it in.

use std::borrow::Cow;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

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
