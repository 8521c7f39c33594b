//! One epoch as a plain netCDF cube, for programs that misread a fourth dimension.

use super::{named_maps, require_maps};
use crate::coordinates::{self, Bounds, CELL, GRID_MAPPING};
use crate::netcdf::{Attribute, Writer};
use crate::{AtomicFile, Result, ResultReader};

/// Writes an epoch's maps over height, latitude and longitude alone, with the anomaly first.
pub fn write_cube(result: &ResultReader, epoch: usize, output: AtomicFile) -> Result<()> {
    require_maps(result, epoch)?;
    let maps = named_maps(result, epoch)?;
    let file = Writer::new(output)?;
    let root = file.root();
    for name in ["Conventions", "title", "history", "source", "comment"] {
        result
            .root()
            .attribute(name)
            .cloned()
            .map_or(Ok(()), |value| root.attribute(name, value))?;
    }
    root.attribute("time", result.times()[epoch].to_string())?;
    coordinates::write_grid(&root, result.grid(), Bounds::Omitted)?;
    for (name, map) in maps.into_iter().filter_map(|(name, map)| Some((name, map?))) {
        let stored = result.root().variable(name)?;
        let of = |attribute| {
            stored.attribute(attribute).and_then(Attribute::as_text).unwrap_or_default()
        };
        let variable = root.variable(name, &CELL).units(of("units")).long_name(of("long_name"));
        variable.attribute("grid_mapping", GRID_MAPPING).with_range().write(&map)?;
    }
    file.finish()
}
