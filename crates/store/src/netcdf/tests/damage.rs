//! Files that are missing, foreign, cut short, corrupted or too new.

use std::fs;
use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::sample;
use super::scratch::{BACKENDS, Scratch};
use crate::backend::choice::Backend;
use crate::netcdf::{Attribute, Group, Kind, Reader};
use crate::{Error, Result};

/// Reads everything, and describes all but scalars and heap strings, which have no checksum.
fn contents(path: &Path, backend: Backend) -> Result<String> {
    fn describe(group: &Group) -> Result<String> {
        let mut all = format!("{} {:?}", group.name(), group.dimensions());
        let mut attributes = group.attributes().to_vec();
        for variable in group.variables() {
            all += &format!("{} {:?}", variable.name(), variable.dimensions());
            attributes.extend_from_slice(variable.attributes());
            if variable.kind() == Some(Kind::Text) {
                variable.read::<String>()?;
            } else if !variable.shape().is_empty() {
                all += &format!("{:?}", variable.read::<f64>()?);
            }
        }
        attributes.retain(|(_, value)| !matches!(value, Attribute::Texts(list) if list.len() > 1));
        all += &format!("{attributes:?}");
        group.groups().iter().try_fold(all, |all, child| Ok(all + &describe(child)?))
    }
    describe(Reader::with_backend(path, backend)?.root())
}

#[test]
fn missing_and_foreign_files_are_named() {
    let scratch = Scratch::new();
    assert!(matches!(Reader::open(&scratch.path), Err(Error::Read { .. })));
    assert!(matches!(Reader::open(scratch.folder.path()), Err(Error::Read { .. })));
    for text in [String::new(), "time,station\n".repeat(500)] {
        fs::write(&scratch.path, text).unwrap();
        let message = Reader::open(&scratch.path).unwrap_err().to_string();
        assert!(message.ends_with("result.h5 is not an HDF5 file"), "{message}");
    }
}

#[test]
fn truncation_is_reported() {
    for &backend in BACKENDS {
        let scratch = Scratch::written(backend, sample::write);
        let bytes = fs::read(&scratch.path).unwrap();
        for len in [8, 20, 48, bytes.len() / 2, bytes.len() - 1] {
            fs::write(&scratch.path, &bytes[..len]).unwrap();
            let message = Reader::open(&scratch.path).unwrap_err().to_string();
            assert!(message.contains("truncated") && message.contains("result.h5"), "{message}");
        }
    }
}

#[test]
fn a_newer_format_is_refused() {
    let scratch = Scratch::new();
    let file = rust_hdf5::H5File::create(&scratch.path).unwrap();
    file.set_attr_numeric("format_version", &2_i32).unwrap();
    file.close().unwrap();
    for &backend in BACKENDS {
        let error = Reader::with_backend(&scratch.path, backend).unwrap_err();
        assert!(matches!(error, Error::NewerFormat { version: 2, .. }), "{error}");
    }
}

/// Only the pure back end reads these, since a damaged heap can hang or crash libhdf5.
#[test]
fn corruption_is_an_error_or_changes_nothing() {
    const TRIALS: usize = 300;
    for &writer in BACKENDS {
        let scratch = Scratch::written(writer, sample::write);
        let intact = contents(&scratch.path, Backend::Pure).unwrap();
        let bytes = fs::read(&scratch.path).unwrap();
        let in_use: Vec<usize> = (0..bytes.len()).filter(|&i| bytes[i] != 0).collect();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut refused = 0;
        for _ in 0..TRIALS {
            let at = in_use[random.random_range(0..in_use.len())];
            let end = bytes.len().min(at + random.random_range(1..=8));
            let mut corrupted = bytes.clone();
            random.fill(&mut corrupted[at..end]);
            fs::write(&scratch.path, corrupted).unwrap();
            match contents(&scratch.path, Backend::Pure) {
                Ok(read) => assert_eq!(read, intact, "{writer:?}, bytes {at}..{end}"),
                Err(error) => {
                    let message = error.to_string();
                    assert!(message.contains("result.h5") && !message.contains("panicked"));
                    refused += 1;
                }
            }
        }
        assert!(refused > TRIALS / 2, "{refused}");
    }
}

#[test]
fn a_changed_number_fails_its_checksum() {
    for &backend in BACKENDS {
        let scratch = Scratch::written(backend, sample::write);
        let mut bytes = fs::read(&scratch.path).unwrap();
        let latitude = bytes.windows(8).position(|w| w == 35.0_f64.to_le_bytes()).unwrap();
        bytes[latitude] ^= 1;
        fs::write(&scratch.path, bytes).unwrap();
        let error = contents(&scratch.path, backend).unwrap_err();
        assert!(matches!(&error, Error::Damaged { detail, .. } if detail.contains("/lat")));
    }
}
