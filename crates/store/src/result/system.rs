//! Sparse matrices in CSR form, under SciPy's names.

use std::ops::Range;
use std::path::Path;

use tectomo_geometry::PathMatrix;

use crate::Result;
use crate::columns::{Column, Columns, Rows};
use crate::content::invalid;
use crate::netcdf::{Attribute, Group, GroupWriter, Kind};

const INDICES: Column =
    Column("indices", "", "cell of each entry, in C order over (height, lat, lon)");
const INDPTR: Column = Column("indptr", "", "first entry of each row");
pub(super) const PATHS: Column = Column("data", "100 km", "length of the ray within the cell");
pub(super) const CONSTRAINTS: Column =
    Column("data", "1e-11 m3", "weight of the cell: plus or minus one over the tolerance");

/// Values are converted this many at a time.
const SLICE: usize = 1 << 20;

/// A matrix that grows by blocks of rows.
pub(super) struct MatrixWriter {
    group: GroupWriter,
    data: Column,
    entries: Columns,
    offsets: Columns,
    columns: usize,
}

impl MatrixWriter {
    pub fn new(group: GroupWriter, data: Column, columns: usize) -> Result<Self> {
        let entries = Columns::along(group.clone(), "entry", None)?;
        let mut offsets = Columns::along(group.clone(), "offset", None)?;
        if offsets.row == 0 {
            offsets.counts(INDPTR, [0].into_iter())?;
            offsets.row = 1;
        }
        let columns = match group.earlier_attribute("shape")? {
            Some(Attribute::Integers(shape)) => {
                shape.last().map_or(columns, |&width| width as usize)
            }
            _ => columns,
        };
        Ok(Self { group, data, entries, offsets, columns })
    }

    pub fn append(&mut self, matrix: &PathMatrix) -> Result<()> {
        let before = self.entries.row;
        self.columns = self.columns.max(matrix.cols());
        for ends in matrix.proper_indptr()[1..].chunks(SLICE) {
            self.offsets.counts(INDPTR, ends.iter().map(|end| (before + end) as u64))?;
            self.offsets.row += ends.len();
        }
        // One pass even over no entries, so that the variables exist.
        for start in (0..matrix.nnz().max(1)).step_by(SLICE) {
            let part = start..matrix.nnz().min(start + SLICE);
            self.entries.put(INDICES, Kind::I32, &matrix.indices()[part.clone()])?;
            self.entries.put(self.data, Kind::F64, &matrix.data()[part.clone()])?;
            self.entries.row += part.len();
        }
        self.group.attribute(
            "shape",
            Attribute::Integers(vec![self.offsets.row as i64 - 1, self.columns as i64]),
        )
    }
}

/// Some rows of a stored matrix, or all of them.
pub(super) fn read(
    path: &Path,
    group: &Group,
    rows: Option<Range<usize>>,
    columns: usize,
) -> Result<PathMatrix> {
    let offsets = match rows {
        Some(rows) => Rows::new(path, group, rows.start..rows.end.saturating_add(1)),
        None => Rows::all(path, group, INDPTR.0)?,
    };
    let mut starts: Vec<usize> = offsets.get(INDPTR)?;
    let broken = |cause: String| {
        invalid(path, format!("the matrix {} is not valid CSR: {cause}", group.name()))
    };
    let (Some(&first), Some(&last), true) = (starts.first(), starts.last(), starts.is_sorted())
    else {
        return Err(broken("its offsets do not ascend".to_owned()));
    };
    starts.iter_mut().for_each(|start| *start -= first);
    let entries = Rows::new(path, group, first..last);
    PathMatrix::try_new(
        (starts.len() - 1, columns),
        starts,
        entries.get(INDICES)?,
        entries.floats(Column(PATHS.0, "", ""))?,
    )
    .map_err(|failure| broken(failure.3.to_string()))
}
