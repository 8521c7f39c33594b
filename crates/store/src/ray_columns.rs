//! The columns that describe a ray, in a result and in a ray table alike.

use std::sync::Arc;

use tectomo_geometry::Ecef;
use tectomo_gnss::{Ray, Satellite};

use crate::Result;
use crate::columns::{Column, Columns, Rows};

pub(crate) const EPOCH: Column = Column("epoch", "", "index into time");
pub(crate) const STATION: Column = Column("station", "", "station ID");
pub(crate) const SATELLITE: Column = Column("satellite", "", "satellite");
pub(crate) const RECEIVER: [Column; 3] = [
    Column("rx_x", "m", "station, Earth-fixed x"),
    Column("rx_y", "m", "station, Earth-fixed y"),
    Column("rx_z", "m", "station, Earth-fixed z"),
];
pub(crate) const TRANSMITTER: [Column; 3] = [
    Column("sat_x", "m", "satellite, Earth-fixed x"),
    Column("sat_y", "m", "satellite, Earth-fixed y"),
    Column("sat_z", "m", "satellite, Earth-fixed z"),
];
/// A TECU, as UDUNITS reads it.
pub(crate) const TECU: &str = "1e16 m-2";
pub(crate) const ANOMALY: Column = Column("anomaly", TECU, "slant TEC less its reference curve");
pub(crate) const GIVEN_SIGMA: Column = Column("given_sigma", TECU, "the ray's own standard error");
pub(crate) const ARC: Column = Column("arc", "", "number of the unbroken arc");
pub(crate) const STEC: Column = Column("stec", TECU, "slant TEC, up to a constant for each arc");
const ELEVATION: Column = Column("elevation", "degree", "elevation of the satellite");
const AZIMUTH: Column =
    Column("azimuth", "degree", "azimuth of the satellite, clockwise from north");

pub(crate) fn write_positions(
    columns: &mut Columns,
    [x, y, z]: [Column; 3],
    positions: impl Iterator<Item = Ecef> + Clone,
) -> Result<()> {
    columns.floats(x, positions.clone().map(|position| position.x))?;
    columns.floats(y, positions.clone().map(|position| position.y))?;
    columns.floats(z, positions.map(|position| position.z))
}

pub(crate) fn read_positions(rows: &Rows<'_>, [x, y, z]: [Column; 3]) -> Result<Vec<Ecef>> {
    let (x, y, z) = (rows.floats(x)?, rows.floats(y)?, rows.floats(z)?);
    Ok((0..x.len()).map(|row| Ecef::new(x[row], y[row], z[row])).collect())
}

/// All but the epoch, the station and the satellite.
pub(crate) fn write_values<'a>(
    columns: &mut Columns,
    rays: impl Iterator<Item = &'a Ray> + Clone,
) -> Result<()> {
    write_positions(columns, RECEIVER, rays.clone().map(|ray| ray.receiver))?;
    write_positions(columns, TRANSMITTER, rays.clone().map(|ray| ray.transmitter))?;
    columns.floats(ANOMALY, rays.clone().map(|ray| ray.anomaly))?;
    columns.if_any(GIVEN_SIGMA, rays.clone().map(|ray| ray.sigma))?;
    columns.if_any(ARC, rays.clone().map(|ray| ray.arc.map(f64::from)))?;
    columns.if_any(STEC, rays.clone().map(|ray| ray.stec))?;
    columns.if_any(ELEVATION, rays.clone().map(|ray| ray.elevation))?;
    columns.if_any(AZIMUTH, rays.map(|ray| ray.azimuth))
}

pub(crate) fn read_rays(
    rows: &Rows<'_>,
    stations: Vec<Arc<str>>,
    satellites: Vec<Satellite>,
) -> Result<Vec<Ray>> {
    let (receivers, transmitters, anomalies) = (
        read_positions(rows, RECEIVER)?,
        read_positions(rows, TRANSMITTER)?,
        rows.floats(ANOMALY)?,
    );
    let (sigmas, arcs, stecs) =
        (rows.optional(GIVEN_SIGMA)?, rows.optional(ARC)?, rows.optional(STEC)?);
    let (elevations, azimuths) = (rows.optional(ELEVATION)?, rows.optional(AZIMUTH)?);
    let ray = |(row, (station, satellite))| {
        let row: usize = row;
        let mut ray =
            Ray::new(station, satellite, receivers[row], transmitters[row], anomalies[row]);
        (ray.sigma, ray.arc, ray.stec) = (sigmas[row], arcs[row].map(|arc| arc as u32), stecs[row]);
        (ray.elevation, ray.azimuth) = (elevations[row], azimuths[row]);
        ray
    };
    Ok(stations.into_iter().zip(satellites).enumerate().map(ray).collect())
}

/// Where each epoch's rows start, and where the last one's end.
pub(crate) fn starts(counts: &[usize]) -> Vec<usize> {
    let ends = counts.iter().scan(0_usize, |end, &count| {
        *end = end.saturating_add(count);
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}
