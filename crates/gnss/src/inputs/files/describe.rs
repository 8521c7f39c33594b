//! What files are and hold, for people to read.

use std::path::{Path, PathBuf};

use super::survey::{Outcome, survey};
use super::{Description, Shares, survey_all};
use crate::source::Location;
use crate::{Error, OpenTable, Result, Settings};

/// Says what one file is and holds, reading all of it. A file that is not an input is an error.
///
/// The path may lead into an archive, as those of [`Inputs::files`](crate::Inputs::files) do. That
/// unpacks the whole archive, so [`describe_each`] is quicker for many.
pub fn describe(path: impl AsRef<Path>) -> Result<Description> {
    let path = path.as_ref();
    if let Some(archive) = path.ancestors().skip(1).find(|above| above.is_file()) {
        let member = describe_each(archive, None)?.into_iter().find(|(found, _)| found == path);
        return member.map_or_else(
            || Err(Error::content(path, "the archive has no such file")),
            |found| found.1,
        );
    }
    description(path, survey(&Location::of(path), true, &Settings::default())?)
}

/// Describes a file, or each file in a folder or an archive. With `open_hdf5`, tables of slant TEC in
/// HDF5 are described too. The outer error is for a path that cannot be listed.
pub fn describe_each(
    path: impl AsRef<Path>,
    open_hdf5: Option<OpenTable>,
) -> Result<Vec<(PathBuf, Result<Description>)>> {
    let mut described = Vec::new();
    let mut add = |path: PathBuf, outcome: Result<Outcome>| {
        let description = outcome.and_then(|outcome| description(&path, outcome));
        described.push((path, description));
        Ok(())
    };
    survey_all(
        &[path.as_ref()],
        &Shares::default(),
        open_hdf5,
        &Settings::default(),
        &|_| {},
        &mut add,
    )?;
    Ok(described)
}

fn description(path: &Path, outcome: Outcome) -> Result<Description> {
    match outcome {
        Outcome::Usable(survey) => Ok(survey.description),
        Outcome::Skipped(file) => Err(Error::content(path, format!("the file is {}", file.cause))),
        Outcome::Unreadable(error) => Err(error),
    }
}
