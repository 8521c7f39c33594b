//! Groups, dimensions, variables and attributes in HDF5 files that are valid netCDF-4.
//!
//! Values are flat slices in C order. A *row* is one index of a variable's first axis, and large
//! variables are written and read a few rows at a time.

mod attribute;
mod conventions;
mod element;
mod read;
mod values;
mod write;

pub use attribute::Attribute;
pub(crate) use conventions::DEFAULT_FILL;
pub(crate) use element::with_number;
pub use element::{Element, Kind, OwnedElement};
pub use read::{Dimension, Group, Reader, Variable};
#[cfg(feature = "libhdf5")]
pub(crate) use values::aligned;
pub(crate) use values::{Values, converted};
pub use write::{GroupWriter, VariableBuilder, VariableWriter, Writer};

/// The root attribute `format_version` of files written, and the newest that can be read.
pub const FORMAT_VERSION: i64 = 1;

#[cfg(test)]
mod tests;
