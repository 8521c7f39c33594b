//! The result file: maps of one or more epochs, and what goes with them.

mod analyses;
mod frame;
mod groups;
pub(crate) mod layout;
mod model;
pub(crate) mod progress;
mod quality;
mod reader;
mod reports;
mod system;
mod writer;

pub use reader::ResultReader;
pub use writer::ResultWriter;
