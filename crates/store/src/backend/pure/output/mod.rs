//! Writing HDF5's 1.8 format, front to back.
//!
//! Values are appended as they come, and all that describes them follows when the file is closed.
//! Nothing that is written changes, so an unfinished file and a small record of its contents are
//! enough to go on from. No HDF5 library can do that; `rust-hdf5` encodes the messages.

mod attributes;
mod dataset;
mod headers;
mod index;
mod object;
mod sink;
mod space;

pub(crate) use sink::Output;
