//! Writing the coordinates of a file: time, and the grid.

use tectomo_geometry::{Earth, Grid};
use tectomo_gnss::UtcTime;

use crate::Result;
use crate::netcdf::GroupWriter;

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

/// With the cells' edges beside their centres.
pub(crate) fn write_grid(root: &GroupWriter, grid: &Grid) -> Result<()> {
    let axes = [grid.height(), grid.lat(), grid.lon()];
    write_axes(root, grid.earth(), axes.map(|axis| (axis.centres(), Some(axis.edges()))))
}

/// The centres along height, latitude and longitude, and perhaps the edges.
pub(crate) fn write_axes(
    root: &GroupWriter,
    earth: Earth,
    axes: [(Vec<f64>, Option<&[f64]>); 3],
) -> Result<()> {
    let height_name =
        if earth == Earth::Wgs84 { "height_above_reference_ellipsoid" } else { "height" };
    let descriptions = [
        ("height", "km", height_name, "Z"),
        ("lat", "degrees_north", "latitude", "Y"),
        ("lon", "degrees_east", "longitude", "X"),
    ];
    for ((name, units, standard_name, letter), (centres, edges)) in
        descriptions.into_iter().zip(axes)
    {
        root.dimension(name, centres.len())?;
        let mut variable = (root.variable(name, &[name]).units(units))
            .long_name(&standard_name.replace('_', " "))
            .attribute("standard_name", standard_name)
            .attribute("axis", letter)
            .attribute("actual_range", [centres[0], centres[centres.len() - 1]]);
        if name == "height" {
            variable = variable.attribute("positive", "up");
        }
        let Some(edges) = edges else {
            variable.write(&centres)?;
            continue;
        };
        let bounds = format!("{name}_bnds");
        variable.attribute("bounds", bounds.as_str()).write(&centres)?;
        root.variable(&bounds, &[name, "bnds"])
            .write(&edges.windows(2).flatten().copied().collect::<Vec<_>>())?;
    }
    write_grid_mapping(root, earth)?;
    root.attribute("earth", earth.name())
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
