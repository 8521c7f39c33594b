//! A grid, as the settings name it.

use std::path::{Path, PathBuf};

use tectomo_geometry::Grid;

use crate::{Error, Result};

/// Which grid a job works on. A name or a path converts into one, and so does `"auto"`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum GridChoice {
    /// One that [covers the rays](Grid::covering), at the method's usual heights.
    Auto,
    /// A built-in grid, or else a TOML file.
    NameOrFile(PathBuf),
    /// This one.
    Given(Grid),
}

impl From<PathBuf> for GridChoice {
    fn from(name: PathBuf) -> Self {
        if name.as_os_str().eq_ignore_ascii_case("auto") {
            Self::Auto
        } else {
            Self::NameOrFile(name)
        }
    }
}

impl From<&str> for GridChoice {
    fn from(name: &str) -> Self {
        PathBuf::from(name).into()
    }
}

impl From<Grid> for GridChoice {
    fn from(grid: Grid) -> Self {
        Self::Given(grid)
    }
}

impl GridChoice {
    /// The grid itself. An automatic one has none until there are rays.
    pub fn load(&self) -> Result<Grid> {
        match self {
            Self::Given(grid) => Ok(grid.clone()),
            Self::NameOrFile(name) => load(name),
            Self::Auto => Err(Error::Setting("an automatic grid needs rays to cover".to_owned())),
        }
    }
}

pub(crate) fn choices() -> String {
    format!("one of {}, auto, or a TOML file", Grid::names().collect::<Vec<_>>().join(", "))
}

fn load(name: &Path) -> Result<Grid> {
    if let Some(grid) = name.to_str().and_then(Grid::named) {
        return Ok(grid);
    }
    if name.is_dir() || !name.exists() {
        let shown = if name.as_os_str().is_empty() { Path::new("\"\"") } else { name }.display();
        let message = format!("there is no grid named {shown}; give {}", choices());
        // A file that is missing is a fault in the data, and a misspelt name one in the settings.
        let is_file_name = name.extension().is_some() || name.components().count() > 1;
        return Err(if is_file_name { Error::Data(message) } else { Error::Setting(message) });
    }
    Grid::from_toml(&tectomo_gnss::read_text(name)?)
        .map_err(|cause| Error::GridFile { path: name.to_owned(), cause })
}
