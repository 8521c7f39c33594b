//! Numbered lines of a stream, through one small buffer.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use super::stream::Source;
use crate::columns::real;
use crate::error::Fault;
use crate::limits::LINE_BYTES;

/// Small enough to stay in the cache, and to leave most of the buffer untouched.
const READ_BYTES: usize = 1 << 15;

const RINEX_LINE: usize = 80;

/// A cursor over lines. A failure to read ends them, and is kept for [`Lines::failure`], so that a
/// parser uses everything before it.
pub(crate) struct Lines {
    source: Source,
    buffer: Vec<u8>,
    unread: Range<usize>,
    line: Range<usize>,
    number: u64,
    terminator: u8,
    terminated: bool,
    repeat: bool,
    /// Whether the next line is the rest of this one.
    at_seam: bool,
    exhausted: bool,
    failure: Option<Failure>,
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("a line is longer than the limit of {LINE_BYTES} bytes")]
    LongLine,
    #[error("{0}")]
    Source(io::Error),
}

impl Lines {
    pub fn new(source: Source) -> Self {
        let head = source.head();
        let terminator =
            if head.contains(&b'\n') || !head.contains(&b'\r') { b'\n' } else { b'\r' };
        Self {
            source,
            buffer: vec![0; LINE_BYTES + READ_BYTES],
            unread: 0..0,
            line: 0..0,
            number: 0,
            terminator,
            terminated: true,
            repeat: false,
            at_seam: false,
            exhausted: false,
            failure: None,
        }
    }

    /// Moves to the next line, if there is one.
    #[inline(always)]
    pub fn advance(&mut self) -> bool {
        if std::mem::take(&mut self.repeat) {
            return true;
        }
        loop {
            let Range { start, end } = self.unread;
            let found = memchr::memchr(self.terminator, &self.buffer[start..end]);
            let length = found.unwrap_or(end - start);
            if length > LINE_BYTES {
                self.failure = Some(Failure::LongLine);
                (self.unread, self.exhausted) = (0..0, true);
                return false;
            }
            if found.is_none() && !self.exhausted {
                self.refill();
                continue;
            }
            // DOS ends a file with Ctrl-Z, and tapes pad one with zeros.
            if found.is_none() && self.buffer[start..end].iter().all(|b| matches!(b, 0 | 0x1A)) {
                return false;
            }
            self.line = start..start + length;
            while self.line().last() == Some(&b'\r') {
                self.line.end -= 1;
            }
            self.unread.start = end.min(start + length + 1);
            self.terminated = found.is_some();
            self.number += u64::from(!std::mem::take(&mut self.at_seam));
            if self.line.len() > RINEX_LINE && self.line().trim_ascii_end().ends_with(b"TYPE") {
                self.stop_at_seam();
            }
            return true;
        }
    }

    /// Where a RINEX file is joined to one that lacks its last line ending, the first line of the one
    /// ends the last of the other. They are given as two lines with one number.
    #[cold]
    fn stop_at_seam(&mut self) {
        let line = self.line().trim_ascii_end();
        let Some((before, first)) = line.split_last_chunk::<RINEX_LINE>() else { return };
        let labels = [b"RINEX VERSION / TYPE", b"CRINEX VERS   / TYPE"];
        let has_version = real(&first[..12]).is_some_and(|version| (1.0..9.0).contains(&version));
        // Wide characters make a first line long too.
        let is_first = labels.iter().any(|label| first.ends_with(*label)) && first.is_ascii();
        if is_first && has_version && !before.is_empty() {
            self.line.end = self.line.start + before.len();
            self.unread.start = self.line.end;
            self.terminated = false;
            self.at_seam = true;
        }
    }

    #[cold]
    fn refill(&mut self) {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        match self.source.read(&mut self.buffer[self.unread.end..][..READ_BYTES]) {
            Ok(0) => self.exhausted = true,
            Ok(count) => self.unread.end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => (self.failure, self.exhausted) = (Some(Failure::Source(error)), true),
        }
    }

    /// Makes the next `advance` stay on this line.
    pub fn put_back(&mut self) {
        self.repeat = true;
    }

    /// The current line, without its ending.
    #[inline]
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether the current line has an ending. One without may have been cut.
    pub fn is_terminated(&self) -> bool {
        self.terminated
    }

    /// A fault at the current line.
    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault::new(self.number.max(1), cause)
    }

    /// A failure that puts the lines before it in doubt. Corruption can make a line too long, so
    /// what is left after one is read for its checksum.
    pub fn corruption(mut self) -> Option<Fault> {
        if matches!(self.failure, Some(Failure::LongLine)) && !self.source.compression.is_empty() {
            self.failure = io::copy(&mut self.source, &mut io::sink()).err().map(Failure::Source);
        }
        match &self.failure {
            Some(Failure::Source(error)) if error.kind() == ErrorKind::InvalidData => {
                self.failure()
            }
            _ => None,
        }
    }

    /// Why the lines ended before the file did.
    pub fn failure(&self) -> Option<Fault> {
        let line = self.number + u64::from(self.terminated);
        self.failure.as_ref().map(|cause| Fault::new(line, cause.to_string()))
    }
}
