//! Where a model has unknowns at the grid's heights: the user's grid, and perhaps a rim around it.

use std::borrow::Cow;

use tectomo_geometry::{Axis, Grid};

use crate::fitted::extent;
use crate::{Error, Outside, Result, Settings, lengths};

#[derive(Clone)]
pub(crate) struct Domain<'a> {
    /// The user's grid.
    pub grid: &'a Grid,
    /// That with its rim, if it has one.
    pub whole: Cow<'a, Grid>,
    /// The rows south of the grid, and the columns west of it.
    offset: [usize; 2],
}

impl<'a> Domain<'a> {
    pub fn new(grid: &'a Grid, settings: &Settings) -> Result<Self> {
        if settings.outside == Outside::Ignored {
            return Ok(Self { grid, whole: Cow::Borrowed(grid), offset: [0; 2] });
        }
        let (lat, lon) = (grid.lat(), grid.lon());
        let [northward, eastward] = lengths::km_per_degree(grid);
        let (lats, south) = widened(lat, northward, [lat.start() + 90.0, 90.0 - lat.end()]);
        // Short of a full circle, whose ends would be neighbours.
        let room = 0.49 * (360.0 - (lon.end() - lon.start()));
        let (mut lons, west) = widened(lon, eastward, [room; 2]);
        if lons[0] < -360.0 {
            lons.iter_mut().for_each(|edge| *edge += 360.0);
        }
        let whole = Grid::new(grid.height().edges().to_vec(), lats, lons)
            .map_err(|cause| Error::Setting(format!("the grid cannot take a rim: {cause}")))?;
        Ok(Self { grid, whole: Cow::Owned(whole.on(grid.earth())), offset: [south, west] })
    }

    /// The cells at one height, with those of the rim.
    pub fn area(&self) -> usize {
        self.whole.cells() / self.whole.shape()[0]
    }

    /// The cell of the user's grid that a cell of the whole is, unless it is in the rim.
    pub fn grid_cell(&self, cell: usize) -> Option<usize> {
        let [_, rows, columns] = self.whole.shape();
        let [_, own_rows, own_columns] = self.grid.shape();
        let row = (cell / columns % rows).checked_sub(self.offset[0])?;
        let column = (cell % columns).checked_sub(self.offset[1])?;
        (row < own_rows && column < own_columns)
            .then(|| self.grid.cell([cell / (rows * columns), row, column]))
    }

    /// A map of the whole, as one of the grid and the values of the rim.
    pub fn split(&self, whole: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut grid, mut rim) = (Vec::with_capacity(self.grid.cells()), Vec::new());
        for (cell, &value) in whole.iter().enumerate() {
            let part = if self.grid_cell(cell).is_some() { &mut grid } else { &mut rim };
            part.push(value);
        }
        (grid, rim)
    }

    /// The reverse of [`split`](Self::split); `None` if the parts are not of this domain.
    pub fn join(&self, grid: &[f64], rim: &[f64]) -> Option<Vec<f64>> {
        if grid.len() != self.grid.cells() || grid.len() + rim.len() != self.whole.cells() {
            return None;
        }
        let mut rim = rim.iter();
        let value =
            |cell| self.grid_cell(cell).map(|own| &grid[own]).or_else(|| rim.next()).copied();
        (0..self.whole.cells()).map(value).collect()
    }
}

/// An axis's edges with a rim at each end, within the degrees of `room` there, and the cells added
/// before its start.
fn widened(axis: &Axis, km_per_degree: f64, room: [f64; 2]) -> (Vec<f64>, usize) {
    let edges = axis.edges();
    let offsets = |end_cell: f64, room: f64| -> Vec<f64> {
        let step = end_cell.max(extent::NARROWEST_RIM_CELL_KM / km_per_degree);
        let cells =
            (extent::RIM_KM / km_per_degree / step).ceil().min((room / step).floor()) as u32;
        (1..=cells).map(|cell| step * f64::from(cell)).collect()
    };
    let before = offsets(edges[1] - edges[0], room[0]);
    let after = offsets(axis.end() - edges[edges.len() - 2], room[1]);
    let widened = (before.iter().rev().map(|offset| axis.start() - offset))
        .chain(edges.iter().copied())
        .chain(after.iter().map(|offset| axis.end() + offset));
    (widened.collect(), before.len())
}
