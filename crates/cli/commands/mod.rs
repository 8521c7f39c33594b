//! One module for each command: its own flags, and what it does with them.

pub mod bench;
pub mod demo;
pub mod drift;
pub mod export;
pub mod info;
pub mod invert;
pub mod manual;
pub mod orbits;
pub mod plot;
pub mod resolution;
pub mod simulate;
pub mod sweep;
pub mod tec;
