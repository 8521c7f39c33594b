//! Measures writing and reading a long series of maps and a day's table of rays, up to 2 GB each.
//!
//! Usage: `cargo run --release -p tectomo-store --example throughput -- FOLDER`

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use tectomo_store::netcdf::{GroupWriter, Kind, Reader, Writer};
use tectomo_store::{AtomicFile, Overwrite, Result};

const EPOCHS: usize = 2880;
const RAYS_PER_EPOCH: usize = 10_400;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).ok_or("give a folder for the scratch file")?;
    let path = Path::new(&folder).join("throughput.h5");
    measure("maps as f64", &path, |root| maps(root, EPOCHS * 2 / 3, Kind::F64))?;
    measure("maps as f32", &path, |root| maps(root, EPOCHS, Kind::F32))?;
    measure("rays, 8 numbers each", &path, |root| rays(root, 8, Kind::F64, |i| i as f64))?;
    measure("rays, 1 string each", &path, |root| rays(root, 1, Kind::Text, |_| "0038"))
}

fn maps(root: &GroupWriter, epochs: usize, kind: Kind) -> Result<()> {
    for (name, len) in [("time", epochs), ("height", 7), ("lat", 140), ("lon", 130)] {
        root.dimension(name, len)?;
    }
    let map: Vec<f64> = (0..7 * 140 * 130).map(|cell| f64::from(cell).sin()).collect();
    let mut anomaly = root.variable("anomaly", &["time", "height", "lat", "lon"]).create(kind)?;
    (0..epochs).try_for_each(|_| anomaly.append(&map))
}

fn rays<T: tectomo_store::netcdf::Element>(
    root: &GroupWriter,
    columns: usize,
    kind: Kind,
    value: impl Fn(usize) -> T,
) -> Result<()> {
    root.growing_dimension("ray")?;
    let columns = (0..columns).map(|i| root.variable(&format!("c{i}"), &["ray"]).create(kind));
    let mut columns: Vec<_> = columns.collect::<Result<_>>()?;
    let epoch: Vec<T> = (0..RAYS_PER_EPOCH).map(value).collect();
    (0..EPOCHS).try_for_each(|_| columns.iter_mut().try_for_each(|column| column.append(&epoch)))
}

fn measure(
    name: &str,
    path: &Path,
    fill: impl Fn(&GroupWriter) -> Result<()>,
) -> Result<(), Box<dyn Error>> {
    let start = Instant::now();
    let file = Writer::new(AtomicFile::create(path, Overwrite::Refuse)?)?;
    fill(&file.root())?;
    file.finish()?;
    let writing = start.elapsed();

    for variable in Reader::open(path)?.root().variables() {
        let (rows, step) =
            (variable.shape()[0], if variable.shape().len() > 1 { 1 } else { 1 << 18 });
        for slab in (0..rows).step_by(step).map(|first| first..rows.min(first + step)) {
            match variable.kind() {
                Some(Kind::Text) => drop(variable.read_rows::<String>(slab)?),
                _ => drop(variable.read_rows::<f64>(slab)?),
            }
        }
    }
    let (reading, megabytes) = (start.elapsed() - writing, path.metadata()?.len() / 1_000_000);
    println!("{name}: {megabytes} MB, written and synced in {writing:.1?}, read in {reading:.1?}");
    Ok(std::fs::remove_file(path)?)
}
