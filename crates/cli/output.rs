//! Output files, which appear whole or not at all, even on Ctrl-C.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use tectomo_store::{AtomicFile, Overwrite};

use crate::failure::wrong_call;

const OTHER_FORMATS: [&str; 7] = ["json", "mtx", "png", "svg", "toml", "vts", "xlsx"];

/// The temporary names of this run's outputs. One that was renamed or dropped is simply gone.
static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn remove_temporaries_on_interrupt() {
    // Without the handler a temporary file is left behind, and no more.
    let _ = ctrlc::set_handler(|| {
        let temporaries = TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner);
        temporaries.iter().for_each(|path| drop(std::fs::remove_file(path)));
        crate::console::Console::default()
            .say("\ninterrupted; `invert --resume` goes on from any epochs that were finished");
        std::process::exit(130);
    });
}

pub fn create(path: &Path, force: bool) -> Result<AtomicFile> {
    let mut temporaries = TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner);
    let file =
        AtomicFile::create(path, if force { Overwrite::Replace } else { Overwrite::Refuse })?;
    temporaries.push(file.temporary_path().to_owned());
    Ok(file)
}

/// Fails before any long work if the output could not be made, or would replace an input.
pub fn check(path: &Path, force: bool, inputs: &[impl AsRef<Path>]) -> Result<()> {
    check_distinct(path, inputs)?;
    create(path, force).map(drop)
}

pub fn check_distinct(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if let Ok(target) = path.canonicalize()
        && inputs
            .iter()
            .any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target))
    {
        return Err(wrong_call(format!("{} is both an input and the output", path.display())));
    }
    Ok(())
}

/// As [`check`], for a ray table, whose name must not promise something else.
pub fn check_table(path: &Path, force: bool, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if OTHER_FORMATS.contains(&extension(path).as_str()) {
        return Err(wrong_call(format!(
            "{} would be a ray table; name it .csv, .csv.gz or .h5",
            path.display()
        )));
    }
    check(path, force, inputs)
}

/// The same for HDF5.
pub fn check_hdf5(path: &Path, force: bool, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if OTHER_FORMATS.iter().chain(&["csv", "gz", "txt"]).any(|ending| *ending == extension(path)) {
        return Err(wrong_call(format!(
            "{} would be HDF5; name it .h5, and see `tectomo export` for other formats",
            path.display()
        )));
    }
    check(path, force, inputs)
}

pub fn create_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path)
        .with_context(|| format!("cannot make the folder {}", path.display()))
}

/// In lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
