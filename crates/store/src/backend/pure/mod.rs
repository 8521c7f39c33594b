//! The back end in pure Rust, on `rust-hdf5`.

mod checksums;
mod compound;
mod freed_links;
mod heap;
mod input;
mod output;
mod types;

pub(crate) use compound::CompoundRows;
pub(super) use input::Input;
pub(super) use output::Output;
