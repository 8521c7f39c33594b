//! Results in the formats of other programs.

mod csv;
mod cube;
mod maps;
mod matrix_market;
mod vtk;

pub use csv::write_csv;
pub use cube::write_cube;
pub use matrix_market::{SystemPart, write_matrix_market};
pub use vtk::write_vtk;
