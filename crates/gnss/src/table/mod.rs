//! Tables that people save or type: ray tables, slant TEC and station lists.

mod cell;
mod layout;
mod making;
mod other;
mod rays;
mod slant;
mod stations;
mod write;

pub use making::Making;
pub(crate) use other::describe_other_table;
pub use other::why_not_slant_tec;
pub(crate) use rays::{RayRow, is_ray_table, read_rays};
pub use slant::{Cell, OpenTable, TableRows};
pub(crate) use slant::{
    Format, SlantRow, Toward, is_foreign_slant_table, is_slant_table, read_foreign_table,
    read_slant_table,
};
pub use stations::{Station, StationList};
pub use write::{RayWriter, SlantTecWriter};
