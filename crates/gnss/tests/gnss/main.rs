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
mod real_data;
mod real_orbits;
mod real_slips;
mod real_steps;
mod simulated;
mod slant_tables;
mod sp3;
mod specification;
mod station_lists;
mod streams;
mod table_clocks;
mod table_formats;
mod tables;
mod times;
mod windows;
