//! The way in for tables that this crate cannot open.

use std::io;
use std::path::Path;

/// One value in a [`TableRows`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// Text, read as in a CSV file.
    Text(&'a [u8]),
    /// A number. NaN is a missing value, and a time is in seconds since 1970 in UTC.
    Number(f64),
}

/// A cursor over the rows of a table of slant TEC, with the columns of a plain one or of Madrigal's.
pub trait TableRows {
    /// The names of the columns.
    fn headings(&self) -> Vec<String>;
    /// Moves to the next row, if there is one. The cursor starts before the first.
    fn advance(&mut self) -> io::Result<bool>;
    /// A cell of the current row.
    fn cell(&self, column: usize) -> Cell<'_>;
}

/// Opens the table in an HDF5 file, for [`Inputs::scan_with_hdf5`](crate::Inputs::scan_with_hdf5).
/// `None` is a file that holds something else.
pub type OpenTable = fn(&Path) -> io::Result<Option<Box<dyn TableRows>>>;
