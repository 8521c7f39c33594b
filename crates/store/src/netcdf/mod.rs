//! Groups, dimensions, variables and attributes in HDF5 files that are valid netCDF-4.
//!
//! Values are flat slices in C order. A *row* is one index of a variable's first axis, and large
//! variables are written and read a few rows at a time.

mod attribute;
mod conventions;
mod element;
mod read;
mod write;

pub use attribute::Attribute;
pub(crate) use conventions::DEFAULT_FILL;
pub(crate) use element::converted;
pub use element::{Element, OwnedElement};
pub use read::{Dimension, Group, Reader, Variable};
pub use write::{GroupWriter, VariableBuilder, VariableWriter, Writer};

pub use crate::backend::kind::Kind;
pub use crate::version::FORMAT_VERSION;

#[cfg(test)]
mod tests;
