//! The maps that every export holds.

use crate::columns::Column;
use crate::content::invalid;
use crate::result::layout::*;
use crate::{Result, ResultReader};

const OVER_TIME: [Column; 8] = [
    ANOMALY,
    FORMAL_ERROR,
    RAY_COUNT,
    PATH_LENGTH,
    UNCERTAINTY,
    COLUMN,
    COLUMN_ERROR,
    LOCAL_STRENGTH,
];
const TIMELESS: [Column; 3] = [TRUTH, ANOMALY_STACK, FORMAL_ERROR_STACK];

/// NaN marks a masked cell. The values are `None` where the file has the variable, but not for this
/// epoch.
type NamedMap = (Column, Option<Vec<f64>>);

/// An epoch's maps, with those of the file that do not depend on time.
pub(super) fn named_maps(result: &ResultReader, epoch: usize) -> Result<Vec<NamedMap>> {
    require_maps(result, epoch)?;
    if result.root().variable(ANOMALY.0).is_err() {
        return Err(result.lacks_anomaly(epoch));
    }
    let over_time = OVER_TIME.into_iter().map(|column| (column, Some(epoch)));
    // xarray's `concat` and `where` give every variable a time.
    let timeless = TIMELESS.map(|column| (column, result.spans_time(column).then_some(epoch)));
    let all = over_time.chain(timeless);
    // A column stands beside each of the cells above its place.
    let in_every_cell = |values: Vec<f64>| values.repeat(result.grid().cells() / values.len());
    all.filter(|(column, _)| result.root().variable(column.0).is_ok())
        .map(|(column, epoch)| Ok((column, result.map_of(column, epoch)?.map(in_every_cell))))
        .collect()
}

/// Those that have values at this epoch, for a file of one epoch.
pub(super) fn filled_maps(result: &ResultReader, epoch: usize) -> Result<Vec<(Column, Vec<f64>)>> {
    let maps = named_maps(result, epoch)?;
    if maps[0].1.is_none() {
        return Err(result.lacks_anomaly(epoch));
    }
    Ok(maps.into_iter().filter_map(|(column, map)| Some((column, map?))).collect())
}

/// The layer, row and column of each cell that is in the file, in C order.
pub(super) fn stored_cells(result: &ResultReader) -> impl Iterator<Item = [usize; 3]> {
    let [layers, rows, columns] = result.stored_cells();
    (0..layers.len() * rows.len() * columns.len()).map(move |cell| {
        let line = cell / columns.len();
        [layers[line / rows.len()], rows[line % rows.len()], columns[cell % columns.len()]]
    })
}

/// Refuses an epoch without maps.
pub(super) fn require_maps(result: &ResultReader, epoch: usize) -> Result<()> {
    let time = result.time(epoch)?;
    if result.has_maps(epoch) {
        return Ok(());
    }
    Err(invalid(result.path(), format!("the epoch {time} is missing: no ray crossed the grid")))
}
