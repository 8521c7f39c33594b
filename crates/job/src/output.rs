//! Output files, which appear whole or not at all, even if the process is interrupted.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tectomo_store::{AtomicFile, Overwrite};

use crate::{Error, Result};

const OTHER_FORMATS: [&str; 7] = ["json", "mtx", "png", "svg", "toml", "vts", "xlsx"];

/// The temporary names of this process's outputs. One that was renamed or dropped is simply gone.
static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// For a handler of signals: deletes the outputs that are half written, and calls `exit` before
/// any other can be begun.
pub fn abandon_all(exit: impl FnOnce()) {
    let temporaries = TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner);
    temporaries.iter().for_each(|path| drop(std::fs::remove_file(path)));
    exit();
}

/// Begins an output that [`abandon_all`] knows of. With `force` it may replace a file.
pub fn create(path: &Path, force: bool) -> Result<AtomicFile> {
    let mut temporaries = TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner);
    let file =
        AtomicFile::create(path, if force { Overwrite::Replace } else { Overwrite::Refuse })?;
    temporaries.retain(|earlier| earlier.exists());
    temporaries.push(file.temporary_path().to_owned());
    Ok(file)
}

/// Fails, before any long work, if the output could not be made or would replace an input.
pub fn check(path: &Path, force: bool, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if let Ok(target) = path.canonicalize()
        && inputs
            .iter()
            .any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target))
    {
        return Err(Error::Setting(format!("{} is both an input and the output", path.display())));
    }
    create(path, force).map(drop)
}

/// As [`check`], for a ray table, whose name must not promise something else.
pub(crate) fn check_table(path: &Path, force: bool, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if OTHER_FORMATS.contains(&extension(path).as_str()) {
        return Err(Error::Setting(format!(
            "{} would be a ray table; name it .csv, .csv.gz or .h5",
            path.display()
        )));
    }
    check(path, force, inputs)
}

/// As [`check`], for HDF5, whose name must not promise something else.
pub fn check_hdf5(path: &Path, force: bool, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if OTHER_FORMATS.iter().chain(&["csv", "gz", "txt"]).any(|ending| *ending == extension(path)) {
        return Err(Error::Setting(format!(
            "{} would be HDF5; name it .h5, and see `tectomo export` for other formats",
            path.display()
        )));
    }
    check(path, force, inputs)
}

/// A path's ending, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
