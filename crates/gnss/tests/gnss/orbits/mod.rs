//! Where the satellites are.

pub mod broadcast;
mod precise;
