//! Tables that people save or type: ray tables, slant TEC and station lists.

mod cell;
mod layout;
mod rays;
mod stations;
mod write;

pub(crate) use rays::{RayRow, is_ray_table, read_rays};
pub use stations::{Station, StationList};
pub use write::{RayWriter, SlantTecWriter};
