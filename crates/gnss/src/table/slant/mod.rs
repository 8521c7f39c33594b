//! Reads slant TEC that was made elsewhere: plain tables, Madrigal's and GOPI's.

mod cells;
mod columns;
mod gopi;
mod parser;
mod row;

use std::path::Path;

pub use cells::{Cell, OpenTable, TableRows};
pub(crate) use row::{SlantRow, Toward};

use super::layout::Layout;
use crate::error::Fault;
use crate::source::Source;
use crate::{Error, Result, limits};
use columns::Columns;
use parser::Parser;

pub(crate) fn is_slant_table(head: &[u8]) -> bool {
    gopi::is_cmn(head) || columns::find_layout(head).is_some()
}

/// Hands each row to `visit`, whose own complaint of a row gets that row's line. As in a ray table,
/// any fault is an error.
pub(crate) fn read_slant_table(
    path: &Path,
    mut source: Source,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<()> {
    source.limit = limits::TABLE_BYTES;
    if gopi::is_cmn(source.head()) {
        return gopi::read(path, source, visit);
    }
    let layout = columns::find_layout(source.head());
    let mut layout = layout.ok_or_else(|| Error::content(path, "not a table of slant TEC"))?;
    let located = |fault: Fault| fault.in_file(path);
    let mut rows = layout.rows(source).map_err(located)?;
    let columns = Columns::new(&layout).map_err(located)?;
    let (needed, width) = (columns.needed_width(), layout.columns.len());
    let mut parser = Parser::new(columns, layout.delimiter);
    while rows.advance().map_err(located)? {
        // Between blanks, a cell left empty or one with a blank in it moves all those after it.
        if rows.width() < needed || layout.delimiter == b' ' && rows.width() != width {
            let cause = format!("the row has {} cells and the header {width}", rows.width());
            return Err(located(rows.fault(cause)));
        }
        let row = parser.parse(&|column| Cell::Text(rows.cell(column)));
        let row = row.map_err(|cause| located(rows.fault(cause)))?;
        visit(&row).map_err(|error| error.at_line(rows.line()))?;
    }
    Ok(())
}

/// The same for a table that the caller has opened. Says whether it is one of slant TEC.
pub(crate) fn read_foreign_table(
    path: &Path,
    table: &mut dyn TableRows,
    visit: &mut dyn FnMut(&SlantRow) -> Result<()>,
) -> Result<bool> {
    let layout = Layout::of_headings(&table.headings());
    if !columns::is_slant(&layout) {
        return Ok(false);
    }
    let columns = Columns::new(&layout).map_err(|fault| Error::content(path, fault.cause))?;
    let mut parser = Parser::new(columns, layout.delimiter);
    let mut number = 0_u64;
    while table.advance().map_err(|cause| Error::io(path, cause))? {
        number += 1;
        let row = parser.parse(&|column| table.cell(column));
        visit(&row.map_err(|cause| Error::content(path, format!("row {number}: {cause}")))?)?;
    }
    Ok(true)
}
