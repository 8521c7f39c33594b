//! A file as a stream of text, whatever it is compressed, encoded or packed with.

mod archive;
mod encoding;
mod lines;
mod links;
mod location;
mod lzw;
mod members;
mod stream;
mod text;
mod zip;

pub(crate) use archive::{Archives, Entry, is_tar};
pub(crate) use encoding::decode;
pub(crate) use lines::Lines;
pub(crate) use location::Location;
pub use stream::Compression;
pub(crate) use stream::Source;
pub use text::{read_lines, read_text};
