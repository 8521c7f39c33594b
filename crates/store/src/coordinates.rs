//! The coordinates of a file: time, and the grid.

use std::path::Path;

use tectomo_geometry::{Earth, Grid};
use tectomo_gnss::UtcTime;

use crate::Result;
use crate::content::invalid;
use crate::netcdf::{Group, GroupWriter};

/// The dimensions of a map.
pub(crate) const CELL: [&str; 3] = ["height", "lat", "lon"];

/// The variable that every map names as its `grid_mapping`.
pub(crate) const GRID_MAPPING: &str = "crs";

const WGS84_WKT: &str = concat!(
    r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],"#,
    r#"PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#
);

/// Also declares `bnds`, the two ends of an interval.
pub(crate) fn write_times(root: &GroupWriter, times: &[UtcTime]) -> Result<()> {
    let seconds: Vec<f64> = times.iter().map(|time| time.unix_seconds()).collect();
    // Unlimited, so that NCO joins results along it.
    root.growing_dimension("time")?;
    root.dimension("bnds", 2)?;
    (root
        .variable("time", &["time"])
        .units("seconds since 1970-01-01 00:00:00")
        .long_name("time (UTC)"))
    .attribute("standard_name", "time")
    .attribute("calendar", "standard")
    .attribute("axis", "T")
    .attribute("bounds", "time_bnds")
    .write(&seconds)?;
    root.variable("time_bnds", &["time", "bnds"])
        .write(&seconds.iter().flat_map(|&instant| [instant; 2]).collect::<Vec<_>>())
}

pub(crate) fn read_times(path: &Path, root: &Group) -> Result<Vec<UtcTime>> {
    let variable = root.variable("time")?;
    let units = variable.attribute("units").and_then(|units| units.as_text()).unwrap_or_default();
    if !units.starts_with("seconds since 1970-01-01") {
        return Err(invalid(
            path,
            format!("its times are in {units:?}, not in seconds since 1970-01-01"),
        ));
    }
    // A double holds such a time to a quarter of a microsecond.
    let time = |seconds: f64| {
        let nanoseconds =
            ((seconds * 1e6).round() as i64).checked_mul(1000).filter(|_| seconds.is_finite());
        nanoseconds
            .map(UtcTime::from_unix_nanoseconds)
            .ok_or_else(|| invalid(path, format!("{seconds} is not a time")))
    };
    variable.read()?.into_iter().map(time).collect()
}

/// Whether the cells' edges are written beside their centres.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Bounds {
    Written,
    /// GMT takes `height_bnds` for a cube's heights.
    Omitted,
}

pub(crate) fn write_grid(root: &GroupWriter, grid: &Grid, bounds: Bounds) -> Result<()> {
    let height_name =
        if grid.earth() == Earth::Wgs84 { "height_above_reference_ellipsoid" } else { "height" };
    let axes = [
        (grid.height(), "km", height_name, "Z"),
        (grid.lat(), "degrees_north", "latitude", "Y"),
        (grid.lon(), "degrees_east", "longitude", "X"),
    ];
    for (name, (axis, units, standard_name, letter)) in CELL.into_iter().zip(axes) {
        root.dimension(name, axis.cells())?;
        let mut variable = (root.variable(name, &[name]).units(units))
            .long_name(&standard_name.replace('_', " "))
            .attribute("standard_name", standard_name)
            .attribute("axis", letter)
            .attribute("actual_range", [axis.centres()[0], axis.centres()[axis.cells() - 1]]);
        if name == "height" {
            variable = variable.attribute("positive", "up");
        }
        if bounds == Bounds::Omitted {
            variable.write(&axis.centres())?;
            continue;
        }
        let edges = format!("{name}_bnds");
        variable.attribute("bounds", edges.as_str()).write(&axis.centres())?;
        root.variable(&edges, &[name, "bnds"])
            .write(&axis.edges().windows(2).flatten().copied().collect::<Vec<_>>())?;
    }
    write_grid_mapping(root, grid.earth())?;
    root.attribute("earth", grid.earth().name())
}

/// Tells programs such as GDAL that latitude and longitude are geographic, and on what.
fn write_grid_mapping(root: &GroupWriter, earth: Earth) -> Result<()> {
    let mapping = root.variable(GRID_MAPPING, &[]).long_name("coordinate reference system");
    let mapping = mapping.attribute("grid_mapping_name", "latitude_longitude");
    match earth {
        Earth::Wgs84 => (mapping.attribute("semi_major_axis", 6_378_137.0))
            .attribute("inverse_flattening", 298.257_223_563)
            .attribute("longitude_of_prime_meridian", 0.0)
            .attribute("crs_wkt", WGS84_WKT),
        _ => mapping.attribute("earth_radius", 6_378_000.0),
    }
    .write(&[0_i32])
}

pub(crate) fn read_grid(path: &Path, root: &Group) -> Result<Grid> {
    let edges = |name: &str| -> Result<Vec<f64>> {
        let bounds: Vec<f64> = root.variable(&format!("{name}_bnds"))?.read()?;
        Ok(bounds.iter().step_by(2).chain(bounds.last()).copied().collect())
    };
    let name = root.attribute("earth").and_then(|earth| earth.as_text());
    let earth = [Earth::Wgs84, Earth::Sphere].into_iter().find(|earth| Some(earth.name()) == name);
    let earth =
        earth.ok_or_else(|| invalid(path, "its attribute `earth` is neither wgs84 nor sphere"))?;
    let grid = Grid::new(edges("height")?, edges("lat")?, edges("lon")?);
    grid.map(|grid| grid.on(earth)).map_err(|error| invalid(path, error.to_string()))
}
