//! Finds a table's header row and delimiter, and reads the rows below it.

use std::io::{self, Read};

use csv::{ByteRecord, ReaderBuilder};

use crate::error::Fault;
use crate::limits::LINE_BYTES;
use crate::source::decode;

/// How far below titles and comments the header row is looked for.
const TITLE_LINES: usize = 200;

/// The header row of a table.
pub struct Layout {
    pub delimiter: u8,
    /// The line on which the header lies.
    pub line: u64,
    /// The bytes before that line.
    offset: usize,
    pub columns: Vec<Column>,
}

/// A heading such as `Rx X (m)`, reduced to the name `rxx` and the unit `m`.
pub struct Column {
    pub name: String,
    pub unit: String,
}

impl Column {
    fn new(heading: &[u8]) -> Self {
        let heading = decode(heading).to_lowercase();
        let heading = heading.trim();
        let suffix = || {
            let units = ["m", "km", "deg", "rad", "tecu", "utc"];
            heading.rsplit_once(['_', ' ', '/']).filter(|(_, unit)| units.contains(unit))
        };
        let (name, unit) = heading.split_once(['(', '[']).or_else(suffix).unwrap_or((heading, ""));
        let letters = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).collect();
        Self { name: letters(name), unit: letters(unit) }
    }
}

impl Layout {
    /// For a table that is not text.
    pub fn of_headings(headings: &[String]) -> Self {
        let columns = headings.iter().map(|heading| Column::new(heading.as_bytes())).collect();
        Self { delimiter: b';', line: 0, offset: 0, columns }
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns.iter().any(|column| column.name == name)
    }

    /// Refuses a column of times whose heading says that they are not UTC.
    pub fn require_utc(&self, column: usize) -> Result<(), Fault> {
        let zone = &self.columns[column].unit;
        if ["jst", "gps", "gpst", "local", "lt"].contains(&zone.as_str()) {
            let cause = format!("the time column is marked {zone:?}, but times must be UTC");
            return Err(Fault::new(self.line, cause));
        }
        Ok(())
    }

    /// The line and delimiter that give the most `known` names, and at least `least` of them.
    pub fn find(head: &[u8], known: impl Fn(&str) -> bool, least: usize) -> Option<Self> {
        let (mut best, mut best_count, mut offset) = (None, least - 1, 0);
        let terminator = if head.contains(&b'\n') { b'\n' } else { b'\r' };
        for (line, text) in (1..).zip(head.split(|&b| b == terminator).take(TITLE_LINES)) {
            for delimiter in *b",;\t| " {
                if delimiter != b',' && !text.contains(&delimiter) {
                    continue;
                }
                let cells = text.split(|&b| b == delimiter);
                let cells = cells.filter(|cell| delimiter != b' ' || !cell.trim_ascii().is_empty());
                let columns: Vec<Column> = cells.map(Column::new).collect();
                let count = columns.iter().filter(|column| known(&column.name)).count();
                // A sentence has words that are also names of columns.
                let prose = delimiter == b' ' && 2 * count <= columns.len();
                if count > best_count && !prose {
                    (best, best_count) = (Some(Self { delimiter, line, offset, columns }), count);
                }
            }
            // Headings are followed by numbers: there is no need to look further.
            if best_count >= 8 {
                break;
            }
            offset += text.len() + 1;
        }
        best
    }

    /// Refuses a row of numbers above the header in `head`, which would be lost as a title.
    pub fn require_no_rows_above(&self, head: &[u8]) -> Result<(), Fault> {
        let is_row = |line: &[u8]| {
            let cells = line.split(|&byte| byte == self.delimiter).map(<[u8]>::trim_ascii);
            let cells =
                Vec::from_iter(cells.filter(|cell| self.delimiter != b' ' || !cell.is_empty()));
            let numbers = cells.iter().filter(|cell| super::cell::number(cell, "", b' ').is_ok());
            !line.starts_with(b"#")
                && cells.len() == self.columns.len()
                && 2 * numbers.count() > cells.len()
        };
        match head[..self.offset].split(|&byte| byte == b'\n').position(is_row) {
            Some(index) => {
                let cause =
                    format!("a row stands above the first header, which is on line {}", self.line);
                Err(Fault::new(index as u64 + 1, cause))
            }
            None => Ok(()),
        }
    }

    /// The place of the column with the first of these `names` that the table has.
    pub fn position(&self, names: &[&str]) -> Result<Option<usize>, Fault> {
        for name in names {
            let mut places = (0..self.columns.len()).filter(|&i| self.columns[i].name == *name);
            match (places.next(), places.next()) {
                (Some(first), Some(second)) => {
                    let cause = format!("columns {} and {} have one name", first + 1, second + 1);
                    return Err(Fault::new(self.line, cause));
                }
                (None, _) => {}
                (place, _) => return Ok(place),
            }
        }
        Ok(None)
    }

    /// Metres in one unit of a column of lengths.
    pub fn metres(&self, column: usize) -> f64 {
        if self.columns[column].unit == "km" { 1000.0 } else { 1.0 }
    }

    /// Starts on the rows of `input`, the stream from whose head this layout was found. The
    /// headings are read again here, where their quoting is understood.
    pub fn rows<R: Read>(&mut self, mut input: R) -> Result<Rows<R>, Fault> {
        io::copy(&mut input.by_ref().take(self.offset as u64), &mut io::sink())
            .map_err(|error| Fault::new(self.line, error.to_string()))?;
        let reader = ReaderBuilder::new()
            .delimiter(self.delimiter)
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(LINE_BYTES)
            .from_reader(Unix { input, after_return: false, since_row: 0, ended: false });
        let mut rows = Rows {
            reader,
            record: ByteRecord::new(),
            spare: ByteRecord::new(),
            heading: ByteRecord::new(),
            lines_above: self.line - 1,
            delimiter: self.delimiter,
            follows_header: false,
        };
        rows.read()?;
        rows.heading = rows.record.clone();
        self.columns = rows.heading.iter().map(Column::new).collect();
        Ok(rows)
    }
}

/// Ends every line with `\n`, the last included, so that lines can be counted; and bounds a row.
struct Unix<R> {
    input: R,
    after_return: bool,
    since_row: usize,
    ended: bool,
}

impl<R: Read> Read for Unix<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_row > 2 * LINE_BYTES {
            return Err(io::Error::other(too_long()));
        }
        while !self.ended && !buffer.is_empty() {
            let mut count = self.input.read(buffer)?;
            if count == 0 {
                (buffer[0], self.ended) = (b'\n', true);
                return Ok(1);
            }
            if self.after_return || memchr::memchr(b'\r', &buffer[..count]).is_some() {
                let length = std::mem::take(&mut count);
                for index in 0..length {
                    let byte = buffer[index];
                    buffer[count] = if byte == b'\r' { b'\n' } else { byte };
                    count += usize::from(!(self.after_return && byte == b'\n'));
                    self.after_return = byte == b'\r';
                }
            }
            self.since_row += count;
            if count > 0 {
                return Ok(count);
            }
        }
        Ok(0)
    }
}

fn too_long() -> String {
    format!("a row is longer than the limit of {LINE_BYTES} bytes, or a quotation is not closed")
}

/// A cursor over the rows that hold data.
pub struct Rows<R> {
    reader: csv::Reader<Unix<R>>,
    record: ByteRecord,
    spare: ByteRecord,
    heading: ByteRecord,
    lines_above: u64,
    delimiter: u8,
    /// Whether the header stood again between the current row and the last.
    pub follows_header: bool,
}

impl<R: Read> Rows<R> {
    fn read(&mut self) -> Result<bool, Fault> {
        self.reader.get_mut().since_row = 0;
        let line = self.lines_above + self.reader.position().line();
        let found = self.reader.read_byte_record(&mut self.record);
        let found = found.map_err(|error| Fault::new(line, error.to_string()))?;
        if self.record.as_slice().len() > LINE_BYTES {
            return Err(Fault::new(line, too_long()));
        }
        if self.delimiter == b' ' {
            self.spare.clear();
            self.spare.extend(self.record.iter().filter(|cell| !cell.is_empty()));
            std::mem::swap(&mut self.record, &mut self.spare);
        }
        Ok(found)
    }

    /// Moves to the next row that is not blank, a comment or the header again.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        self.follows_header = false;
        while self.read()? {
            let width = self.heading.len();
            let filled = |index: &usize| !self.cell(*index).is_empty();
            let Some(last) = (0..self.record.len()).rfind(filled) else { continue };
            let comment = self.cell(0).starts_with(b"#") && (last == 0 || last + 1 != width);
            let is_header = self.record == self.heading;
            self.follows_header |= is_header;
            if comment || self.cell(0) == b"\x1A" || is_header {
                continue;
            }
            if last >= width && self.delimiter != b' ' {
                let hint = if self.delimiter == b',' { "; are its decimals commas?" } else { "" };
                let cause = format!("the row has {} cells and the header {width}{hint}", last + 1);
                return Err(self.fault(cause));
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// A cell of the current row, trimmed; empty if the row is too short to have it.
    #[inline]
    pub fn cell(&self, column: usize) -> &[u8] {
        self.record.get(column).unwrap_or_default().trim_ascii()
    }

    /// The cells of the current row, empty ones too.
    pub fn width(&self) -> usize {
        self.record.len()
    }

    pub fn number(&self, column: usize, name: &str) -> Result<f64, Fault> {
        super::cell::number(self.cell(column), name, self.delimiter).map_err(|e| self.fault(e))
    }

    /// The line on which the current row ends.
    pub fn line(&self) -> u64 {
        self.lines_above + self.reader.position().line() - 1
    }

    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault::new(self.line(), cause)
    }
}
