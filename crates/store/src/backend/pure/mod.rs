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
use rust_hdf5::{H5File, H5Group, Hdf5Error};

use super::{Failure, Result};

fn failure(error: Hdf5Error) -> Failure {
    match error {
        Hdf5Error::Io(cause) => cause,
        other => Failure::other(other),
    }
}

fn group(file: &H5File, path: &str) -> Result<H5Group> {
    let mut names = path.split('/').filter(|name| !name.is_empty());
    names.try_fold(file.root_group(), |group, name| group.group(name)).map_err(failure)
}
