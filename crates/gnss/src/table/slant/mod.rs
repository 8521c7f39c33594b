//! Reads slant TEC that was made elsewhere: plain tables, Madrigal's, GOPI's and tec-suite's.

mod cells;
mod columns;
mod gopi;
mod parser;
mod row;
mod tec_suite;

use std::io::Read;
use std::path::Path;

pub use cells::{Cell, OpenTable, TableRows};
pub(super) use columns::{MADRIGAL, PLAIN};
pub(crate) use row::{Format, SlantRow, Toward};

use super::cell;
use super::layout::{Layout, Rows};
use crate::error::Fault;
use crate::source::{Lines, Source};
use crate::{Error, Result, Settings, limits};
use columns::Columns;
use parser::Parser;

pub(crate) fn is_foreign_slant_table(table: &dyn TableRows, settings: &Settings) -> bool {
    columns::is_slant(&Layout::of_headings(&table.headings()), settings)
}

pub(crate) fn is_slant_table(head: &[u8], settings: &Settings) -> bool {
    let is_slant = |layout| columns::is_slant(&layout, settings);
    gopi::is_cmn(head)
        || tec_suite::is_dat(head)
        || columns::find_layout(head).is_some_and(is_slant)
}

/// Hands each row to `visit`, whose own complaint of a row gets that row's line. As in a ray table,
/// any fault is an error.
pub(crate) fn read_slant_table(
    path: &Path,
    mut source: Source,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<()> {
    source.limit = limits::TABLE_BYTES;
    let is_cmn = gopi::is_cmn(source.head());
    if is_cmn || tec_suite::is_dat(source.head()) {
        let lines = &mut Lines::new(source);
        let read = if is_cmn { gopi::read } else { tec_suite::read };
        return match (read(path, lines, visit), lines.failure()) {
            // A failure to read explains a last line that is cut short.
            (Ok(()) | Err(Error::Content { .. }), Some(failure)) => Err(failure.in_file(path)),
            (outcome, _) => outcome,
        };
    }
    let layout = columns::find_layout(source.head());
    let mut layout = layout.ok_or_else(|| Error::content(path, "not a table of slant TEC"))?;
    let located = |fault: Fault| fault.in_file(path);
    layout.require_no_rows_above(source.head()).map_err(located)?;
    let mut rows = layout.rows(source).map_err(located)?;
    let columns = Columns::new(&layout).map_err(located)?;
    let (needed, width) = (columns.needed_width(), layout.columns.len());
    let has_titles = columns.format == Format::Madrigal;
    let mut parser = Parser::new(columns, layout.delimiter);
    // Madrigal can put a title and the header above each record. A line that fails as a row is such
    // a title only if the header does follow.
    let mut unless_title = None;
    while rows.advance().map_err(located)? {
        unless_title.take_if(|_| rows.follows_header);
        // Between blanks, a cell left empty or one with a blank in it moves all those after it.
        let row = if rows.width() < needed || layout.delimiter == b' ' && rows.width() != width {
            Err(format!("the row has {} cells and the header {width}", rows.width()))
        } else {
            parser.parse(&|column| Cell::Text(rows.cell(column)))
        };
        match row {
            Ok(_) if unless_title.is_some() => break,
            Ok(row) => visit(&row).map_err(|error| error.at_line(rows.line()))?,
            Err(cause) if has_titles && is_prose(&rows) => {
                unless_title.get_or_insert(rows.fault(cause));
            }
            Err(cause) => return Err(located(unless_title.unwrap_or(rows.fault(cause)))),
        }
    }
    unless_title.filter(|_| !rows.follows_header).map_or(Ok(()), |fault| Err(located(fault)))
}

fn is_prose(rows: &Rows<impl Read>) -> bool {
    let is_number = |&column: &usize| cell::number(rows.cell(column), "", b' ').is_ok();
    !is_number(&0) && (0..rows.width()).filter(is_number).count() < 2
}

/// The same for a table that the caller has opened.
pub(crate) fn read_foreign_table(
    path: &Path,
    table: &mut dyn TableRows,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<()> {
    let layout = Layout::of_headings(&table.headings());
    let columns = Columns::new(&layout).map_err(|fault| Error::content(path, fault.cause))?;
    let mut parser = Parser::new(columns, layout.delimiter);
    let mut number = 0_u64;
    while table.advance().map_err(|cause| Error::io(path, cause))? {
        number += 1;
        let row = parser.parse(&|column| table.cell(column));
        visit(&row.map_err(|cause| Error::content(path, format!("row {number}: {cause}")))?)?;
    }
    Ok(())
}
