//! The version of the file format.

/// The root attribute `format_version` of files written, and the newest that can be read.
pub const FORMAT_VERSION: i64 = 1;
