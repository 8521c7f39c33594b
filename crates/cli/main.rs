//! The `tectomo` command.

fn main() {}
