//! The fit by satellite and by station, over all epochs: the group `/fit`.

use std::path::Path;

use tectomo_tomography::{FitQuality, GroupFit};

use super::layout::{OUTLIERS, RAYS_USED, RMS_AFTER, RMS_BEFORE};
use crate::Result;
use crate::columns::{Column, Columns, Rows};
use crate::netcdf::{Group, GroupWriter};
use crate::ray_columns::{RECEIVER, SATELLITE, STATION, TECU, read_positions, write_positions};

const MEAN_RESIDUAL: Column = Column("mean_residual", TECU, "mean of the rays' residuals");

pub(super) fn write(root: &GroupWriter, quality: &FitQuality) -> Result<()> {
    let group = root.group("fit")?;
    let mut satellites =
        Columns::along(group.group("satellites")?, SATELLITE.0, Some(quality.satellites.len()))?;
    satellites.texts(SATELLITE, quality.satellites.keys())?;
    write_fits(&mut satellites, &quality.satellites.values().copied().collect::<Vec<_>>())?;

    let mut stations =
        Columns::along(group.group("stations")?, STATION.0, Some(quality.stations.len()))?;
    stations.texts(STATION, quality.stations.keys())?;
    write_positions(&mut stations, RECEIVER, quality.stations.values().map(|station| station.0))?;
    write_fits(
        &mut stations,
        &quality.stations.values().map(|station| station.1).collect::<Vec<_>>(),
    )
}

fn write_fits(columns: &mut Columns, fits: &[GroupFit]) -> Result<()> {
    columns.counts(RAYS_USED, fits.iter().map(|fit| fit.rays))?;
    columns.counts(OUTLIERS, fits.iter().map(|fit| fit.outliers))?;
    columns.floats(RMS_BEFORE, fits.iter().map(|fit| fit.rms_before))?;
    columns.floats(RMS_AFTER, fits.iter().map(|fit| fit.rms_after))?;
    columns.floats(MEAN_RESIDUAL, fits.iter().map(|fit| fit.mean_residual))
}

pub(super) fn read(path: &Path, root: &Group) -> Result<FitQuality> {
    let mut quality = FitQuality::default();
    let rows = Rows::all(path, root.group("fit/satellites")?, SATELLITE.0)?;
    quality.satellites = rows
        .parsed(SATELLITE, |name| name.parse().ok())?
        .into_iter()
        .zip(read_fits(&rows)?)
        .collect();
    let rows = Rows::all(path, root.group("fit/stations")?, STATION.0)?;
    let stations = read_positions(&rows, RECEIVER)?.into_iter().zip(read_fits(&rows)?);
    quality.stations =
        rows.parsed(STATION, |id| Some(id.into()))?.into_iter().zip(stations).collect();
    Ok(quality)
}

fn read_fits(rows: &Rows<'_>) -> Result<Vec<GroupFit>> {
    let (rays, outliers) = (rows.get(RAYS_USED)?, rows.get(OUTLIERS)?);
    let (before, after, mean) =
        (rows.floats(RMS_BEFORE)?, rows.floats(RMS_AFTER)?, rows.floats(MEAN_RESIDUAL)?);
    let fit = |row: usize| {
        let mut fit = GroupFit::default();
        (fit.rays, fit.outliers, fit.rms_before, fit.rms_after, fit.mean_residual) =
            (rays[row], outliers[row], before[row], after[row], mean[row]);
        fit
    };
    Ok((0..rays.len()).map(fit).collect())
}
