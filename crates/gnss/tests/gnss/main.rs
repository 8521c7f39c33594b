//! The crate as its users see it, on files that the tests write.

mod archives;
mod arcs;
mod curves;
mod damage;
mod folder;
mod fuzz;
mod losses;
mod network_reference;
mod networks;
mod orbits;
mod quirks;
mod real;
mod simulated;
mod specification;
mod streams;
mod tables;
mod times;
mod windows;
