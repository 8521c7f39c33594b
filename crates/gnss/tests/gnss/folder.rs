//! A temporary folder of inputs, and short ways to read it.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use tectomo_gnss::{Dropped, Epoch, Inputs, Selection, Settings, SlantTec, UtcTime};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn of(files: &[(&str, &dyn AsRef<[u8]>)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, content) in files {
            folder.add(name, content.as_ref());
        }
        folder
    }

    pub fn add(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn scan_with(&self, adjust: impl FnOnce(&mut Settings)) -> tectomo_gnss::Result<Inputs> {
        let mut settings = Settings::default();
        adjust(&mut settings);
        Inputs::scan(&[self.path()], &settings, &|_| {})
    }

    /// Scans strictly, so that any fault fails the test.
    pub fn scan(&self) -> Inputs {
        self.scan_with(|settings| settings.strict = true).unwrap()
    }
}

pub fn epochs_at(inputs: &Inputs, times: &[UtcTime]) -> Vec<Epoch> {
    inputs.epochs(times, &|_| {}).unwrap().map(Result::unwrap).collect()
}

pub fn all_epochs(inputs: &Inputs) -> Vec<Epoch> {
    epochs_at(inputs, &inputs.select(&Selection::All).unwrap())
}

/// Every value of slant TEC with its time, and everything dropped.
pub fn slant_tec(inputs: &Inputs) -> (Vec<(UtcTime, SlantTec)>, Dropped) {
    let (mut values, mut dropped) = (Vec::new(), inputs.report().dropped.clone());
    let times = inputs.select(&Selection::All).unwrap();
    for epoch in inputs.slant_tec(&times, &|_| {}).unwrap().map(Result::unwrap) {
        dropped += &epoch.dropped;
        values.extend(epoch.values.into_iter().map(|value| (epoch.time, value)));
    }
    (values, dropped)
}

/// The slant TEC of one sound file.
pub fn slant_tec_of(file: impl AsRef<[u8]>) -> Vec<(UtcTime, SlantTec)> {
    slant_tec(&Folder::of(&[("0038.obs", &file)]).scan()).0
}

pub fn time(text: &str) -> UtcTime {
    text.parse().unwrap()
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        let options = zip::write::SimpleFileOptions::default();
        writer
            .start_file(name, options.compression_method(zip::CompressionMethod::Stored))
            .unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn utf16(text: &str, unit_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit_bytes).collect()
}

#[track_caller]
pub fn assert_mentions(message: impl ToString, parts: &[&str]) {
    let message = message.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}
