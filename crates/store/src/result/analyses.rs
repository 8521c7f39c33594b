//! What a resolution test and a drift add to a result.

use tectomo_tomography::drift::Drift;
use tectomo_tomography::resolution::{Recovery, Score};

use super::layout::{ANOMALY, DENSITY, RAYS_USED};
use super::writer::ResultWriter;
use crate::Result;
use crate::columns::{Column, Columns};
use crate::coordinates::CELL;
use crate::netcdf::Kind;
use crate::ray_columns::TECU;

const SYSTEM: Column = Column("system", "", "satellite system that was inverted alone");

const OVERALL: [Column; 3] = [
    Column("correlation", "1", "correlation of the estimate with the truth"),
    Column("recovered", "1", "share of the density that was recovered"),
    Column("spurious", DENSITY, "root mean square of the estimate outside the pattern"),
];
const OF_COLUMN: [Column; 3] = [
    Column("column_correlation", "1", "correlation of the column with the truth"),
    Column("column_recovered", "1", "share of the column that was recovered"),
    Column("column_spurious", TECU, "root mean square of the column outside the pattern"),
];
const BY_LAYER: [Column; 3] = [
    Column("layer_correlation", "1", "correlation of the estimate with the truth in the layer"),
    Column("layer_recovered", "1", "share of the layer's density that was recovered"),
    Column(
        "layer_spurious",
        DENSITY,
        "root mean square of the layer's estimate outside the pattern",
    ),
];

const PATCH_LAT: Column = Column("patch_lat", "degrees_north", "densest point at the first epoch");
const PATCH_LON: Column = Column("patch_lon", "degrees_east", "densest point at the first epoch");
const STRIKE: Column =
    Column("strike", "degree", "direction of the patch's length, clockwise from north");

impl ResultWriter {
    /// Adds a resolution test's truth, its scores as `/scores`, and any comparison as `/systems`.
    /// Its inversion is to be [appended](Self::append) as any other.
    pub fn write_recovery(&mut self, recovery: &Recovery) -> Result<()> {
        self.write_truth(&recovery.truth)?;
        let group = self.file.root().group("scores")?;
        write_scores(Columns::over(group.clone(), &[]), OVERALL, &[recovery.scores.overall])?;
        if let Some(column) = recovery.column {
            write_scores(Columns::over(group.clone(), &[]), OF_COLUMN, &[column])?;
        }
        write_scores(Columns::over(group, &["height"]), BY_LAYER, &recovery.scores.layers)?;
        if recovery.systems.is_empty() {
            return Ok(());
        }

        let (group, each) = (self.file.root().group("systems")?, || recovery.systems.iter());
        let mut columns = Columns::along(group.clone(), SYSTEM.0, Some(recovery.systems.len()))?;
        columns.texts(SYSTEM, each().map(|alone| alone.system))?;
        columns.counts(RAYS_USED, each().map(|alone| alone.rays_used as u64))?;
        write_scores(
            columns,
            OVERALL,
            &each().map(|alone| alone.scores.overall).collect::<Vec<_>>(),
        )?;
        let layers: Vec<Score> =
            each().flat_map(|alone| alone.scores.layers.iter().copied()).collect();
        write_scores(Columns::over(group.clone(), &[SYSTEM.0, "height"]), BY_LAYER, &layers)?;
        let mut maps = Columns::over(group, &[SYSTEM.0, CELL[0], CELL[1], CELL[2]]);
        for alone in each() {
            maps.put(ANOMALY, Kind::F64, &alone.anomaly)?;
            maps.row += 1;
        }
        Ok(())
    }

    /// Adds a drift as `/drift`. What it did not find is not there.
    pub fn write_drift(&mut self, drift: &Drift) -> Result<()> {
        let group = self.file.root().group("drift")?;
        group.attribute("finding", drift.finding.name())?;
        group.attribute("statement", drift.statement().as_str())?;
        group.attribute("fitted_to", if drift.from_rays { "rays" } else { "maps" })?;
        if let Some(first) = drift.times.first() {
            group.attribute("first_epoch", first.to_string())?;
        }
        let mut scalars = Columns::over(group, &[]);
        let mut put = |column, value: Option<f64>| scalars.if_any(column, [value].into_iter());
        for (column, error_name, measured) in [
            (Column("east_m_s", "m s-1", "eastward velocity"), "east_error_m_s", drift.east),
            (Column("north_m_s", "m s-1", "northward velocity"), "north_error_m_s", drift.north),
            (Column("height_km", "km", "height of the patch"), "height_error_km", drift.height),
        ] {
            put(column, measured.map(|measured| measured.value))?;
            let error = Column(error_name, column.1, "its standard error");
            put(error, measured.map(|measured| measured.error))?;
        }
        put(PATCH_LAT, drift.position.map(|position| position.lat))?;
        put(PATCH_LON, drift.position.map(|position| position.lon))?;
        put(STRIKE, drift.strike)
    }
}

fn write_scores(
    mut columns: Columns,
    [correlation, recovered, spurious]: [Column; 3],
    scores: &[Score],
) -> Result<()> {
    columns.optional(correlation, scores.iter().map(|score| score.correlation))?;
    columns.optional(recovered, scores.iter().map(|score| score.recovered))?;
    columns.optional(spurious, scores.iter().map(|score| score.spurious))
}
