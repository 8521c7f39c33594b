//! A VTK structured grid, for ParaView.

use std::io::{self, Write};

use tectomo_geometry::{Geodetic, Grid};

use super::maps::filled_maps;
use crate::columns::Column;
use crate::{AtomicFile, Result, ResultReader};

/// Writes an epoch as an XML structured grid (`.vts`) with the maps as cell data. Its points are
/// the cells' corners in km east, north and up of the ground under the grid's middle, so that the
/// Earth's curve is kept. A masked value is NaN, as VTK has it.
pub fn write_vtk(result: &ResultReader, epoch: usize, output: &mut AtomicFile) -> Result<()> {
    let maps = filled_maps(result, epoch)?;
    let grid = result.grid();
    let [layers, rows, columns] = grid.shape();
    output.writing(|output| {
        let extent = format!("0 {columns} 0 {rows} 0 {layers}");
        writeln!(output, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            output,
            r#"<VTKFile type="StructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(
            output,
            r#"<StructuredGrid WholeExtent="{extent}"><Piece Extent="{extent}"><CellData Scalars="anomaly">"#
        )?;
        let block = 8 + 8 * grid.cells();
        for (index, (Column(name, ..), _)) in maps.iter().enumerate() {
            writeln!(
                output,
                r#"<DataArray type="Float64" Name="{name}" format="appended" offset="{}"/>"#,
                index * block
            )?;
        }
        let offset = maps.len() * block;
        writeln!(
            output,
            r#"</CellData><Points><DataArray type="Float64" NumberOfComponents="3" format="appended" offset="{offset}"/>"#
        )?;
        write!(output, r#"</Points></Piece></StructuredGrid><AppendedData encoding="raw">_"#)?;
        for (_, map) in &maps {
            write_block(output, map.len(), map.iter().copied())?;
        }
        write_block(output, 3 * (layers + 1) * (rows + 1) * (columns + 1), corners(grid))?;
        writeln!(output, "\n</AppendedData></VTKFile>")
    })
}

fn write_block(
    output: &mut impl Write,
    count: usize,
    mut values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    output.write_all(&(8 * count as u64).to_le_bytes())?;
    values.try_for_each(|value| output.write_all(&value.to_le_bytes()))
}

fn corners(grid: &Grid) -> impl Iterator<Item = f64> {
    let middle = Geodetic::new(
        0.5 * (grid.lat().start() + grid.lat().end()),
        0.5 * (grid.lon().start() + grid.lon().end()),
        0.0,
    );
    let (origin, axes) = (grid.earth().to_ecef(middle), middle.east_north_up());
    let lines = grid
        .height()
        .edges()
        .iter()
        .flat_map(|&height| grid.lat().edges().iter().map(move |&lat| (height, lat)));
    lines.flat_map(move |(height, lat)| {
        grid.lon().edges().iter().flat_map(move |&lon| {
            let offset = grid.earth().to_ecef(Geodetic::new(lat, lon, 1e3 * height)) - origin;
            axes.map(|axis| offset.dot(axis) / 1e3)
        })
    })
}
