//! Files as other programs write them: the oldest format, no dimensions, their own chunks.

use std::fs;

use rust_hdf5::{DatatypeMessage, H5File, LibverBound};

use super::scratch::{BACKENDS, Scratch};
use crate::backend::choice::Backend;
use crate::netcdf::Reader;

const CHUNK: [usize; 2] = [3, 5];

fn plain_hdf5() -> Scratch {
    let scratch = Scratch::new();
    let options = H5File::options().libver(LibverBound::Earliest).userblock(512);
    let file = options.create(&scratch.path).unwrap();
    file.set_attr_string("place", "大阪").unwrap();
    let counts = file.new_dataset::<i16>().shape([4, 6]).chunk(&CHUNK).shuffle_deflate(6);
    counts.create("counts").unwrap().write_raw(&Vec::from_iter(0..24_i16)).unwrap();
    let fixed = file.new_dataset::<u8>().datatype(DatatypeMessage::fixed_string(5)).shape([2]);
    fixed.create("station").unwrap().write_raw_bytes(b"0038\0ab\0\0\0").unwrap();
    file.close().unwrap();
    scratch
}

#[test]
fn plain_hdf5_is_read() {
    let scratch = plain_hdf5();
    for &backend in BACKENDS {
        let file = Reader::with_backend(&scratch.path, backend).unwrap();
        assert_eq!(file.root().attribute("place"), Some(&"大阪".into()));
        let counts = file.root().variable("counts").unwrap();
        assert_eq!(counts.dimensions(), [None, None]);
        assert_eq!(counts.read_rows::<i64>(2..4).unwrap(), Vec::from_iter(12..24));
        let station = file.root().variable("station").unwrap();
        assert_eq!(station.read_rows::<String>(1..2).unwrap(), ["ab"]);
    }
}

#[test]
fn a_damaged_chunk_shape_is_not_allocated() {
    let scratch = plain_hdf5();
    let mut bytes = fs::read(&scratch.path).unwrap();
    let stored = CHUNK.map(|len| (len as u32).to_le_bytes()).concat();
    let at = bytes.windows(stored.len()).position(|window| window == stored).unwrap();
    bytes[at + 3] = 0xf0;
    fs::write(&scratch.path, bytes).unwrap();
    let file = Reader::with_backend(&scratch.path, Backend::Pure).unwrap();
    let error = file.root().variable("counts").unwrap().read::<i64>().unwrap_err();
    assert!(error.to_string().contains("too large for the file"), "{error}");
}
