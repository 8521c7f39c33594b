//! The figures of a result.

pub(crate) mod column;
pub(crate) mod comparisons;
pub(crate) mod fields;
pub(crate) mod overview;
pub(crate) mod rays;
