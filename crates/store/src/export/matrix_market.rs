//! An epoch's least-squares problem in Matrix Market files.

use std::io::{self, Write};

use tectomo_geometry::PathMatrix;

use super::{require_maps, writing};
use crate::content::invalid;
use crate::{AtomicFile, Result, ResultReader};

/// A part of the problem min ‖A x − y‖² + ‖R x‖², whose solution is the stored anomaly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SystemPart {
    /// A: the path lengths, each row over its ray's σ.
    Data,
    /// R: the constraints over their tolerances.
    Constraints,
    /// y: the anomalies over σ.
    RightHandSide,
}

/// Writes one part of an epoch's problem. The result must have been stored with its rays.
pub fn write_matrix_market(
    result: &ResultReader,
    epoch: usize,
    part: SystemPart,
    output: &mut AtomicFile,
) -> Result<()> {
    require_maps(result, epoch)?;
    let inversion = result.epoch(epoch)?;
    let lacking = || invalid(result.path(), "it was stored without its system");
    let paths = inversion.paths.as_ref().ok_or_else(lacking)?;
    match part {
        SystemPart::Data => writing(output, |output| {
            write_sparse(output, paths, |row| inversion.rays[row].sigma.recip())
        }),
        SystemPart::Constraints => {
            let constraints = result.constraints_at(epoch)?.ok_or_else(lacking)?;
            writing(output, |output| write_sparse(output, &constraints, |_| 1.0))
        }
        SystemPart::RightHandSide => writing(output, |output| {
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

fn write_sparse(
    output: &mut impl Write,
    matrix: &PathMatrix,
    weight: impl Fn(usize) -> f64,
) -> io::Result<()> {
    writeln!(
        output,
        "%%MatrixMarket matrix coordinate real general\n{} {} {}",
        matrix.rows(),
        matrix.cols(),
        matrix.nnz()
    )?;
    matrix.iter().try_for_each(|(value, (row, column))| {
        writeln!(output, "{} {} {:e}", row + 1, column + 1, value * weight(row as usize))
    })
}
