//! A row for each cell, as GMT and pandas read it.

use std::io::Write;

use super::{named_maps, require_maps, writing};
use crate::{AtomicFile, Result, ResultReader};

/// Writes the given epochs under one line of headings: `lon,lat,height`, the maps, and `time`.
/// Longitude and latitude come first and the only text last, as GMT wants them.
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
        require_maps(result, epoch)?;
        let maps = named_maps(result, epoch)?;
        let time = result.times()[epoch].to_string();
        writing(output, |output| {
            if count == 0 {
                writeln!(
                    output,
                    "lon,lat,height,{},time",
                    maps.iter().map(|map| map.0).collect::<Vec<_>>().join(",")
                )?;
            }
            for cell in 0..grid.cells() {
                let line = cell / lons.len();
                write!(
                    output,
                    "{},{},{},",
                    lons[cell % lons.len()],
                    lats[line % lats.len()],
                    heights[line / lats.len()]
                )?;
                for (_, map) in &maps {
                    match map.as_ref().map(|map| map[cell]) {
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
