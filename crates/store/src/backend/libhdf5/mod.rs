//! The back end on the system's HDF5 library, through `hdf5-metno`.

mod ffi;
mod input;
mod output;

pub(super) use input::Input;
pub(super) use output::Output;
