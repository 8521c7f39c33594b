//! Ray tables in HDF5. A day has some 30 million rows, so names are kept once and rows hold indices.

mod layout;
mod reader;
mod slant_rows;
mod writer;

pub use reader::RayTableReader;
pub(crate) use slant_rows::SlantRows;
pub use writer::RayTableWriter;
