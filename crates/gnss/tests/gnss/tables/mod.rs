//! Tables of rays, of slant TEC and of stations.

mod clocks;
pub mod formats;
pub mod rays;
pub mod slant;
mod stations;
