//! What the newer models add to a result: the column, local strengths, the shells, and each epoch's
//! whole system.

use std::path::Path;

use tectomo_tomography::{Inversion, LocalStrengths, Report, Shell, System};

use super::layout::{COLUMN, COLUMN_ERROR, DENSITY};
use super::system::{self, CONSTRAINTS, MatrixWriter};
use crate::columns::{Column, Columns, Rows};
use crate::content::invalid;
use crate::netcdf::{Group, GroupWriter, Kind};
use crate::ray_columns::{EPOCH, TECU};
use crate::{Result, Storage};

const RIM_STRENGTH: Column =
    Column("local_strength", DENSITY, "strength of the local prior in the rim");

const SHELL_HEIGHT: Column = Column("shell_height", "km", "height of the shell");
const SHELL_SATELLITE: Column =
    Column("satellite", "", "the only satellite that sees it, or empty");
const SHELL_STRENGTH: Column = Column("strength", TECU, "strength of the shell's prior");

const WHOLE_PATHS: Column = Column("data", "", "TECU on the ray for each unit of the unknown");
const UNKNOWNS: Column = Column("unknowns", "1", "columns of the epoch's matrices");
const CONSTRAINT_ROWS: Column = Column("constraint_rows", "1", "rows of the epoch's constraints");
const CELL: Column = Column("cell", "", "cell of each unknown, or -1 outside the grid");

/// Creates each variable when the first epoch that has it is appended.
pub(super) struct ModelWriter {
    root: GroupWriter,
    columns: Columns,
    rim: Option<Columns>,
    storage: Storage,
}

impl ModelWriter {
    pub fn new(root: GroupWriter, storage: Storage) -> Self {
        let mut columns = Columns::over(root.clone(), &["time", "lat", "lon"]);
        columns.is_compressed = storage.compressed;
        Self { columns, root, rim: None, storage }
    }

    pub fn append(&mut self, epoch: usize, inversion: &Inversion) -> Result<()> {
        self.columns.row = epoch;
        if let Some(column) = &inversion.column {
            self.columns.put_map(COLUMN, self.storage, true, &column.content)?;
            column.error.iter().try_for_each(|error| {
                self.columns.put_map(COLUMN_ERROR, self.storage, true, error)
            })?;
        }
        let strengths = inversion.local_strengths.as_ref();
        let Some(LocalStrengths { rim: values, .. }) =
            strengths.filter(|local| !local.rim.is_empty())
        else {
            return Ok(());
        };
        let rim = match &mut self.rim {
            Some(rim) => rim,
            none => {
                let group = self.root.group("rim")?;
                group.dimension("rim_cell", values.len())?;
                none.insert(Columns::over(group, &["time", "rim_cell"]))
            }
        };
        rim.row = epoch;
        rim.put_sparse(RIM_STRENGTH, self.storage.kind(), values)
    }
}

/// The local strengths beside the grid, at a stored index of time.
pub(super) fn read_rim(path: &Path, root: &Group, row: usize) -> Result<Vec<f64>> {
    let Ok(rim) = root.group("rim") else { return Ok(Vec::new()) };
    let width = rim.variable(RIM_STRENGTH.0)?.shape().last().copied().unwrap_or(0);
    Rows { width, ..Rows::new(path, rim, row..row + 1) }.floats(RIM_STRENGTH)
}

/// The group `/shells`, with a row for each shell of each epoch.
pub(super) fn write_shells(root: &GroupWriter, reports: &[Report]) -> Result<()> {
    let shells: Vec<(u64, &Shell)> = (reports.iter().zip(0..))
        .flat_map(|(report, epoch)| {
            report.hyperparameters.shells.iter().map(move |shell| (epoch, shell))
        })
        .collect();
    if shells.is_empty() {
        return Ok(());
    }
    let each = || shells.iter().map(|(_, shell)| shell);
    let mut table = Columns::along(root.group("shells")?, "shell", Some(shells.len()))?;
    table.counts(EPOCH, shells.iter().map(|(epoch, _)| *epoch))?;
    table.floats(SHELL_HEIGHT, each().map(|shell| shell.height_km))?;
    table.texts(
        SHELL_SATELLITE,
        each().map(|shell| shell.satellite.map_or(String::new(), |one| one.to_string())),
    )?;
    table.floats(SHELL_STRENGTH, each().map(|shell| shell.strength))
}

pub(super) fn read_shells(path: &Path, root: &Group, reports: &mut [Report]) -> Result<()> {
    let Ok(group) = root.group("shells") else { return Ok(()) };
    let table = Rows::all(path, group, EPOCH.0)?;
    let satellites = table.parsed(SHELL_SATELLITE, |name| {
        if name.is_empty() { Some(None) } else { name.parse().ok().map(Some) }
    })?;
    let (heights, strengths) = (table.floats(SHELL_HEIGHT)?, table.floats(SHELL_STRENGTH)?);
    for (row, epoch) in table.get::<usize>(EPOCH)?.into_iter().enumerate() {
        let report = (reports.get_mut(epoch)).ok_or_else(|| {
            invalid(path, format!("/shells names the epoch {epoch}, which it lacks"))
        })?;
        report.hyperparameters.shells.push(Shell::new(
            heights[row],
            satellites[row],
            strengths[row],
        ));
    }
    Ok(())
}

/// The group `/system/whole`. The epochs' matrices lie one under another, each with its own columns.
pub(super) struct SystemWriter {
    paths: MatrixWriter,
    constraints: MatrixWriter,
    cells: Columns,
    sizes: Columns,
}

impl SystemWriter {
    pub fn new(system: &GroupWriter) -> Result<Self> {
        let group = system.group("whole")?;
        Ok(Self {
            paths: MatrixWriter::new(group.group("paths")?, WHOLE_PATHS, 0)?,
            constraints: MatrixWriter::new(group.group("constraints")?, CONSTRAINTS, 0)?,
            cells: Columns::along(group.clone(), "unknown", None)?,
            sizes: Columns::over(group, &["time"]),
        })
    }

    pub fn append(&mut self, epoch: usize, system: &System) -> Result<()> {
        self.paths.append(&system.paths)?;
        self.constraints.append(&system.constraints)?;
        let cells: Vec<i32> =
            system.cells.iter().map(|cell| cell.map_or(-1, u32::cast_signed)).collect();
        self.cells.put(CELL, Kind::I32, &cells)?;
        self.cells.row += cells.len();
        self.sizes.row = epoch;
        self.sizes.put_sparse(UNKNOWNS, Kind::F64, &[cells.len() as f64])?;
        self.sizes.put_sparse(CONSTRAINT_ROWS, Kind::F64, &[system.constraints.rows() as f64])
    }
}

/// The whole system of the epoch whose rays are the rows `rays`, if the result has such systems.
pub(super) fn read_system(
    path: &Path,
    root: &Group,
    epoch: usize,
    rays: std::ops::Range<usize>,
) -> Result<Option<System>> {
    let Ok(group) = root.group("system/whole") else { return Ok(None) };
    let range = |sizes: Column| -> Result<std::ops::Range<usize>> {
        let sizes = Rows::new(path, group, 0..epoch + 1).optional(sizes)?;
        let start = sizes[..epoch].iter().flatten().sum::<f64>();
        Ok(start as usize..(start + sizes[epoch].unwrap_or(0.0)) as usize)
    };
    let unknowns = range(UNKNOWNS)?;
    let cells = Rows::new(path, group, unknowns.clone()).get::<i32>(CELL)?;
    Ok(Some(System::new(
        system::read(path, group.group("paths")?, Some(rays), unknowns.len())?,
        system::read(
            path,
            group.group("constraints")?,
            Some(range(CONSTRAINT_ROWS)?),
            unknowns.len(),
        )?,
        cells.into_iter().map(|cell| u32::try_from(cell).ok()).collect(),
    )))
}
