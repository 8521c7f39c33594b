//! A small file with one of everything.

use crate::Result;
use crate::netcdf::{GroupWriter, Kind};

pub(super) const STATIONS: [&str; 3] = ["0038", "つくば１", ""];

pub(super) fn write(root: &GroupWriter) -> Result<()> {
    root.attribute("Conventions", "CF-1.11")?;
    root.attribute("sigma", 0.1)?;
    root.attribute("place", "大阪")?;
    root.attribute("blank", "")?;
    root.attribute("systems", ["G", "みちびき"])?;
    root.attribute("edges", [60.0, 90.0])?;
    root.attribute("none", Vec::<i64>::new())?;
    root.attribute("no_texts", Vec::<String>::new())?;
    root.attribute("sigma", 0.2)?;
    for (name, len) in [("time", 2), ("height", 2), ("lat", 3), ("lon", 2), ("nv", 2)] {
        root.dimension(name, len)?;
    }
    let time = root.variable("time", &["time"]).units("seconds since 2015-12-31 00:00:00");
    time.attribute("bounds", "time_bnds").write(&[15_i64, 45])?;
    root.variable("time_bnds", &["time", "nv"]).write(&[0_i64, 30, 30, 60])?;
    root.variable("lat", &["lat"]).units("degrees_north").write(&[34.0, 35.0, 36.0])?;
    let anomaly = root.variable("anomaly", &["time", "height", "lat", "lon"]);
    let mut anomaly = anomaly.long_name("anomaly").fill_value(f64::NAN).create(Kind::F32)?;
    anomaly.write_rows(1, &(0..12).collect::<Vec<_>>())?;
    root.variable("radius", &[]).attribute("range", [1, 2]).write(&[6378.0])?;
    root.variable("unset", &[]).fill_value(-1).create(Kind::I32)?;
    root.variable("grid", &[]).attribute("aliases", ["a", "b"]).write(&["japan"])?;
    root.variable("labels", &["time", "nv"]).write(&["a", "b", "c", "d"])?;

    let rays = root.group("rays")?;
    rays.growing_dimension("ray")?;
    rays.dimension("station", 3)?;
    rays.variable("station", &["station"]).write(&STATIONS)?;
    rays.variable("satellite", &["ray"]).write(&["G05", "J01"])?;
    rays.variable("pair", &["ray", "nv"]).write(&["a", "b", "c", "d"])?;
    rays.variable("flags", &["ray", "nv"]).compressed().write(&[1_u8, 2, 3, 255])?;

    let paths = root.group("system")?.group("paths")?;
    paths.attribute("shape", [0, 12])?;
    paths.dimension("entry", 0)?;
    paths.growing_dimension("row")?;
    paths.variable("data", &["entry"]).write::<f64>(&[])?;
    paths.variable("names", &["row"]).write::<&str>(&[])?;
    paths.variable("hollow", &["time", "entry"]).write::<i32>(&[])
}
