//! An epoch's least-squares problem in Matrix Market files.

use std::io::{self, Write};

use tectomo_geometry::PathMatrix;

use super::maps::require_maps;
use crate::content::invalid;
use crate::{AtomicFile, Result, ResultReader};

/// A part of the problem min ‖A x − y‖² + ‖R x‖², whose solution gives the stored anomaly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SystemPart {
    /// A: the path lengths, each row over its ray's σ.
    Data,
    /// R: the constraints over their tolerances.
    Constraints,
    /// y: the anomalies over σ.
    RightHandSide,
    /// S, for which the stored anomaly is S x. It is the identity unless the model has
    /// [unknowns of its own](ResultReader::has_whole_systems).
    Cells,
}

/// Writes one part of an epoch's problem. The result must have been stored with its rays.
pub fn write_matrix_market(
    result: &ResultReader,
    epoch: usize,
    part: SystemPart,
    output: &mut AtomicFile,
) -> Result<()> {
    require_maps(result, epoch)?;
    result.require_system()?;
    let inversion = result.epoch(epoch)?;
    let lacking = || invalid(result.path(), "it was stored without its system");
    let on_grid = inversion.paths.as_ref().ok_or_else(lacking)?;
    let paths = inversion.system.as_ref().map_or(on_grid, |system| &system.paths);
    match part {
        SystemPart::Data => output
            .writing(|output| write_sparse(output, paths, |row| inversion.rays[row].sigma.recip())),
        SystemPart::Constraints => {
            let constraints = match inversion.system {
                Some(system) => system.constraints,
                None => result.constraints_at(epoch)?.ok_or_else(lacking)?,
            };
            output.writing(|output| write_sparse(output, &constraints, |_| 1.0))
        }
        SystemPart::Cells => output.writing(|output| {
            let cells = result.grid().cells();
            let Some(system) = &inversion.system else {
                return write_sparse(output, &PathMatrix::eye(cells), |_| 1.0);
            };
            write_heading(
                output,
                (cells, system.cells.len()),
                system.cells.iter().flatten().count(),
            )?;
            let mut pairs = system
                .cells
                .iter()
                .zip(1..)
                .filter_map(|(cell, unknown)| Some(((*cell)? + 1, unknown)));
            pairs.try_for_each(|(cell, unknown)| writeln!(output, "{cell} {unknown} 1"))
        }),
        SystemPart::RightHandSide => output.writing(|output| {
            writeln!(
                output,
                "%%MatrixMarket matrix array real general\n{} 1",
                inversion.rays.len()
            )?;
            inversion
                .rays
                .iter()
                .try_for_each(|fitted| writeln!(output, "{:e}", fitted.ray.anomaly / fitted.sigma))
        }),
    }
}

fn write_heading(
    output: &mut impl Write,
    (rows, columns): (usize, usize),
    entries: usize,
) -> io::Result<()> {
    writeln!(output, "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {entries}")
}

fn write_sparse(
    output: &mut impl Write,
    matrix: &PathMatrix,
    weight: impl Fn(usize) -> f64,
) -> io::Result<()> {
    write_heading(output, matrix.shape(), matrix.nnz())?;
    matrix.iter().try_for_each(|(value, (row, column))| {
        writeln!(output, "{} {} {:e}", row + 1, column + 1, value * weight(row as usize))
    })
}
