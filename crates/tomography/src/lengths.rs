//! Degrees and cells in kilometres.

use tectomo_geometry::Grid;

/// Of latitude.
pub(crate) const KM_PER_DEGREE: f64 = 111.2;

/// Northward and eastward, in the middle of a grid.
pub(crate) fn km_per_degree(grid: &Grid) -> [f64; 2] {
    let middle = 0.5 * (grid.lat().start() + grid.lat().end());
    [KM_PER_DEGREE, KM_PER_DEGREE * middle.to_radians().cos()]
}

/// The sides of a grid's mean cell, likewise.
pub(crate) fn cell_km(grid: &Grid) -> [f64; 2] {
    let degrees =
        [grid.lat(), grid.lon()].map(|axis| (axis.end() - axis.start()) / axis.cells() as f64);
    let [north, east] = km_per_degree(grid);
    [north * degrees[0], east * degrees[1]]
}

/// A horizontal length, in sides of a square as large as that cell.
pub(crate) fn in_cells(km: f64, grid: &Grid) -> f64 {
    let [north, east] = cell_km(grid);
    km / (north * east).sqrt()
}
