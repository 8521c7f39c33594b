//! One epoch as a plain netCDF cube, for programs that misread a fourth dimension.

use super::maps::{filled_maps, stored_cells};
use crate::columns::{Column, present};
use crate::coordinates::{self, CELL, GRID_MAPPING};
use crate::netcdf::{DEFAULT_FILL, Writer};
use crate::{AtomicFile, Result, ResultReader};

/// Writes an epoch's maps over height, latitude and longitude alone, with the anomaly first.
pub fn write_cube(result: &ResultReader, epoch: usize, output: AtomicFile) -> Result<()> {
    let (grid, maps) = (result.grid(), filled_maps(result, epoch)?);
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
    let (axes, stored) = ([grid.height(), grid.lat(), grid.lon()], result.stored_cells());
    // Without edges, as GMT takes `height_bnds` for a cube's heights.
    let centres = [0, 1, 2].map(|axis| {
        let all = axes[axis].centres();
        (stored[axis].iter().map(|&cell| all[cell]).collect(), None)
    });
    coordinates::write_axes(&root, grid.earth(), centres)?;
    for (Column(name, units, description), map) in maps {
        let values = stored_cells(result).map(|cell| present(map[grid.cell(cell)]));
        let values: Vec<f64> = values.map(|value| value.unwrap_or(DEFAULT_FILL)).collect();
        let mut variable = root.variable(name, &CELL).units(units).long_name(description);
        if values.contains(&DEFAULT_FILL) {
            variable = variable.fill_value(DEFAULT_FILL);
        }
        variable.attribute("grid_mapping", GRID_MAPPING).with_range().write(&values)?;
    }
    file.finish()
}
