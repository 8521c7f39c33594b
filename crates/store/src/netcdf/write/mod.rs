//! Writing a file.

mod draft;
mod fault;
mod group;
mod layout;
mod rows;
mod shared;
mod variable;
mod writer;

pub use group::GroupWriter;
pub use variable::{VariableBuilder, VariableWriter};
pub use writer::Writer;
