//! Lists the files under the paths given.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{Error, Result};

/// Each file once, however many paths and links lead to it: in the order given, and by name within
/// a folder. It comes with its size, or with the reason why it cannot be listed.
pub fn files_under(
    paths: &[impl AsRef<Path>],
    ignored: &[PathBuf],
) -> Result<Vec<(PathBuf, io::Result<u64>)>> {
    let mut files = Vec::new();
    let mut seen: HashSet<PathBuf> = ignored.iter().flat_map(fs::canonicalize).collect();
    for root in paths.iter().map(AsRef::as_ref) {
        let metadata = fs::metadata(root).map_err(|cause| Error::io(root, cause))?;
        if !metadata.is_file() && !metadata.is_dir() {
            return Err(Error::content(
                root,
                "inputs are read twice, so a pipe or device will not do",
            ));
        }
        let mut pending = vec![root.to_owned()];
        while let Some(path) = pending.pop() {
            let mut visit = || {
                if !seen.insert(fs::canonicalize(&path)?) {
                    return Ok(None);
                }
                let metadata = fs::metadata(&path)?;
                if metadata.is_dir() && (path == root || !is_unfinished_result(&path)) {
                    let entries = fs::read_dir(&path)?.map(|entry| Ok(entry?.path()));
                    let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
                    entries.sort_unstable();
                    pending.extend(entries.into_iter().rev());
                } else if !metadata.is_file() && !metadata.is_dir() {
                    return Err(io::Error::other("not a regular file"));
                }
                Ok(metadata.is_file().then_some(metadata.len()))
            };
            if let Some(size) = visit().transpose() {
                files.push((path, size));
            }
        }
    }
    Ok(files)
}

/// Where a series keeps its finished epochs, which may well be among its own inputs.
fn is_unfinished_result(folder: &Path) -> bool {
    folder.extension().is_some_and(|ending| ending == "partial")
        && folder.join("manifest.txt").is_file()
}
