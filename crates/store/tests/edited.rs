//! A result as another program might have saved it, with values that can be worked out by eye.

use tectomo_store::export::write_csv;
use tectomo_store::netcdf::Writer;
use tectomo_store::{AtomicFile, Overwrite, Result, ResultReader};

#[test]
fn a_packed_transposed_reversed_and_thinned_map_is_read_by_its_coordinates() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let [path, table] = ["edited.nc", "out.csv"].map(|name| folder.path().join(name));
    let file = Writer::new(AtomicFile::create(&path, Overwrite::Refuse)?)?;
    let root = file.root();
    for name in ["lon", "lat", "bnds"] {
        root.dimension(name, 2)?;
    }
    root.variable("time", &[]).units("hours since 2024-06-01").write(&[3.5])?;
    root.variable("height", &[]).units("m").write(&[105e3])?;
    root.variable("lon", &["lon"]).write(&[139.5, 140.5])?;
    root.variable("lat", &["lat"]).write(&[37.5, 35.5])?;
    root.variable("lat_bnds", &["lat", "bnds"]).write(&[37.0, 38.0, 35.0, 36.0])?;
    (root.variable("anomaly", &["lon", "lat"]).units("1e10 m-3").fill_value(-9))
        .attribute("scale_factor", 5.0)
        .attribute("add_offset", 10.0)
        .attribute("_Unsigned", "true")
        .write(&[1_i8, 2, -56, -9])?;
    file.finish()?;

    let result = ResultReader::open(&path)?;
    assert_eq!(result.grid().lat().edges(), [35.0, 36.0, 37.0, 38.0]);
    let mut output = AtomicFile::create(&table, Overwrite::Refuse)?;
    write_csv(&result, &[0], &mut output)?;
    output.commit()?;
    let expected = "lon,lat,height,anomaly,time\n\
                    139.5,35.5,105,2,2024-06-01T03:30:00Z\n\
                    140.5,35.5,105,,2024-06-01T03:30:00Z\n\
                    139.5,37.5,105,1.5,2024-06-01T03:30:00Z\n\
                    140.5,37.5,105,101,2024-06-01T03:30:00Z\n";
    assert_eq!(std::fs::read_to_string(table).unwrap(), expected);
    let refusal = result.maps(0).unwrap_err().to_string();
    assert!(refusal.contains("3 cells of anomaly"), "{refusal}");
    Ok(())
}
