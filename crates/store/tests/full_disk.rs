//! A write that the system refuses is an error and leaves nothing behind.
#![cfg(unix)]

use std::io::Write;
use std::path::Path;
use std::process::Command;

use tectomo_store::netcdf::{Kind, Writer};
use tectomo_store::{AtomicFile, Error, Overwrite};

const LIMITED: &str = "TECTOMO_TEST_FILE_SIZE_IS_LIMITED";

/// Runs itself again under limits on file size, which fail writes as a full disk does.
#[test]
fn a_full_disk_is_an_error() {
    if std::env::var_os(LIMITED).is_some() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("output");
        for error in [write_text(&path), write_netcdf(&path, 1 << 20), write_netcdf(&path, 1)] {
            let Error::Write { cause, .. } = &error else { panic!("{error}") };
            assert_eq!(cause.kind(), std::io::ErrorKind::FileTooLarge, "{error}");
            let message = error.to_string();
            assert!(message.contains("output"), "{message}");
        }
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        return;
    }
    for blocks in [0, 1, 100] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\"");
        let test = std::env::current_exe().unwrap();
        let run = Command::new("sh").args(["-c", &script]).arg(test).env(LIMITED, "1").output();
        let run = run.unwrap();
        let said = String::from_utf8_lossy(&run.stdout);
        assert!(run.status.success() && said.contains("1 passed"), "{}: {said}", run.status);
    }
}

fn write_text(path: &Path) -> Error {
    let mut file = AtomicFile::create(path, Overwrite::Refuse).unwrap();
    assert!(file.write_all(&vec![b'x'; 1 << 20]).unwrap_err().to_string().contains("output"));
    file.commit().unwrap_err()
}

/// With few rows it is the attribute, written on finishing, that does not fit.
fn write_netcdf(path: &Path, rows: usize) -> Error {
    let write = || {
        let file = Writer::new(AtomicFile::create(path, Overwrite::Refuse)?)?;
        file.root().attribute("inputs", "x".repeat(1 << 20))?;
        file.root().dimension("ray", rows)?;
        file.root().variable("stec", &["ray"]).create(Kind::F64)?.append(&vec![1.0; rows])?;
        file.finish()
    };
    write().unwrap_err()
}
