//! Results in the formats of other programs.

mod csv;
mod cube;
mod matrix_market;
mod vtk;

pub use csv::write_csv;
pub use cube::write_cube;
pub use matrix_market::{SystemPart, write_matrix_market};
pub use vtk::write_vtk;

use crate::{AtomicFile, Error, Result, ResultReader};

/// The values are `None` where the file has the variable, but not for this epoch.
type NamedMap = (&'static str, Option<Vec<f64>>);

/// An epoch's maps by name, with those of the file that do not depend on time.
fn named_maps(result: &ResultReader, epoch: usize) -> Result<Vec<NamedMap>> {
    let inversion = result.maps(epoch)?;
    // A column stands beside each of the cells above its place.
    let in_every_layer = |values: Vec<f64>| values.repeat(result.grid().shape()[0]);
    let column = inversion.column.unwrap_or_default();
    let maps = [
        ("anomaly", Some(inversion.anomaly)),
        ("formal_error", inversion.formal_error),
        ("ray_count", Some(inversion.ray_count.into_iter().map(f64::from).collect())),
        ("path_length", Some(inversion.path_length)),
        ("formal_error_uncertainty", inversion.formal_error_uncertainty),
        ("column", Some(in_every_layer(column.content)).filter(|values| !values.is_empty())),
        ("column_error", column.error.map(in_every_layer)),
        ("local_strength", inversion.local_strengths.map(|local| local.grid)),
        ("truth", result.truth()?),
        ("anomaly_stack", result.anomaly_stack()?),
        ("formal_error_stack", result.formal_error_stack()?),
    ];
    Ok(maps.into_iter().filter(|(name, _)| result.root().variable(name).is_ok()).collect())
}

/// Refuses an epoch without maps.
fn require_maps(result: &ResultReader, epoch: usize) -> Result<()> {
    match result.reports().get(epoch) {
        Some(report) if report.rays_used == 0 => Err(crate::content::invalid(
            result.path(),
            format!("the epoch {} is missing: no ray crossed the grid", result.times()[epoch]),
        )),
        _ => Ok(()),
    }
}

/// Runs `write`, and names the output if it fails.
fn writing(
    output: &mut AtomicFile,
    write: impl FnOnce(&mut AtomicFile) -> std::io::Result<()>,
) -> Result<()> {
    write(output).map_err(|cause| Error::Write { path: output.target().to_owned(), cause })
}
