//! The seam between netCDF's model and an HDF5 library.

pub(crate) mod choice;
pub(crate) mod contract;
pub(crate) mod kind;
#[cfg(feature = "libhdf5")]
mod libhdf5;
mod pure;
pub(crate) mod values;

pub(crate) use pure::CompoundRows;
