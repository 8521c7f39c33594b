//! Tables that people save or type: ray tables, slant TEC and station lists.

mod cell;
mod layout;
mod rays;
mod slant;
mod stations;
mod write;

pub(crate) use rays::{RayRow, is_ray_table, read_rays};
pub use slant::{Cell, OpenTable, TableRows};
pub(crate) use slant::{SlantRow, Toward, is_slant_table, read_foreign_table, read_slant_table};
pub use stations::{Station, StationList};
pub use write::{RayWriter, SlantTecWriter};
