//! Reading a file.

mod catalog;
mod file;
mod group;
mod reader;
mod superblock;
mod unpack;
mod variable;

pub use group::{Dimension, Group};
pub use reader::Reader;
pub use variable::Variable;
