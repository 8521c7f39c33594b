//! A row for each cell, as GMT and pandas read it.

use std::io::Write;

use super::maps::{named_maps, stored_cells};
use crate::columns::present;
use crate::{AtomicFile, Result, ResultReader};

/// Writes the given epochs under one line of headings: `lon,lat,height`, the maps, and `time`.
/// Longitude and latitude come first and the only text last, as GMT wants them. A masked value is
/// an empty field.
pub fn write_csv(result: &ResultReader, epochs: &[usize], output: &mut AtomicFile) -> Result<()> {
    let grid = result.grid();
    // Centres are sums of decimal steps, so their last digits are only rounding.
    let labels = |centres: Vec<f64>| -> Vec<String> {
        centres.iter().map(|centre| ((centre * 1e9).round() / 1e9).to_string()).collect()
    };
    let (heights, lats, lons) = (
        labels(grid.height().centres()),
        labels(grid.lat().centres()),
        labels(grid.lon().centres()),
    );
    for (count, &epoch) in epochs.iter().enumerate() {
        let maps = named_maps(result, epoch)?;
        let time = result.times()[epoch].to_string();
        output.writing(|output| {
            if count == 0 {
                writeln!(
                    output,
                    "lon,lat,height,{},time",
                    maps.iter().map(|(column, _)| column.0).collect::<Vec<_>>().join(",")
                )?;
            }
            for [layer, row, column] in stored_cells(result) {
                let cell = grid.cell([layer, row, column]);
                write!(output, "{},{},{},", lons[column], lats[row], heights[layer])?;
                for (_, map) in &maps {
                    match map.as_ref().and_then(|map| present(map[cell])) {
                        Some(whole) if whole.fract() == 0.0 => write!(output, "{whole},")?,
                        Some(value) => write!(output, "{value:?},")?,
                        None => write!(output, ",")?,
                    }
                }
                writeln!(output, "{time}")?;
            }
            Ok(())
        })?;
    }
    Ok(())
}
