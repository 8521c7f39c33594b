//! Which grid a job works on.

use std::path::{Path, PathBuf};

use tectomo_geometry::{Grid, Sight};
use tectomo_gnss::{Epoch, Ray, UtcTime};
use tectomo_store::Provenance;

use crate::provenance::Record;
use crate::{Error, Method, Result, Settings};

/// The epochs of a series, evenly spread, whose rays an automatic grid covers.
const EPOCHS_COVERED: usize = 12;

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

/// A job's grid, as far as it is known before the inputs are read.
pub(crate) struct EarlyGrid {
    /// For an automatic grid, one that has the right layers and may be anywhere.
    pub grid: Grid,
    pub is_automatic: bool,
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

impl EarlyGrid {
    pub fn new(settings: &Settings) -> Result<Self> {
        let grid = match &settings.grid {
            None => return Err(Error::Setting(format!("`grid` is required: {}", choices()))),
            Some(GridChoice::Given(grid)) => grid.clone(),
            Some(GridChoice::NameOrFile(name)) => load(name)?.on(settings.earth),
            Some(GridChoice::Auto) => {
                load(Path::new(settings.method.usual_grid()))?.on(settings.earth)
            }
        };
        Ok(Self { grid, is_automatic: settings.grid == Some(GridChoice::Auto) })
    }

    /// The grid itself. Only an automatic one calls `read`, with some of `times`.
    pub fn settle(
        self,
        times: &[UtcTime],
        read: impl FnOnce(&[UtcTime]) -> Result<Vec<Epoch>>,
    ) -> Result<Grid> {
        if !self.is_automatic {
            return Ok(self.grid);
        }
        let count = times.len().min(EPOCHS_COVERED);
        let spread = |step: usize| times[step * (times.len() - 1) / (count - 1).max(1)];
        let epochs = read(&(0..count).map(spread).collect::<Vec<_>>())?;
        let rays = epochs.iter().flat_map(|epoch| &epoch.rays);
        let sights: Vec<Sight> = rays.map(Ray::sight).collect();
        Grid::covering(&sights, self.grid.height(), self.grid.earth()).ok_or_else(|| {
            let mut dropped = tectomo_tomography::counts::Counts::new();
            for epoch in &epochs {
                tectomo_tomography::counts::add(&mut dropped, epoch.dropped.iter());
            }
            Error::Data(format!(
                "`grid = auto` finds no ray to cover; observations dropped: {}",
                tectomo_tomography::counts::describe(&dropped)
            ))
        })
    }
}

/// Records the grid as the user named it, and the method that may have given its heights.
pub(crate) fn record(provenance: &mut Provenance, settings: &Settings) {
    if settings.method != Method::Thesis {
        provenance.set("method", settings.method.name());
    }
    match &settings.grid {
        Some(GridChoice::Auto) => provenance.set("grid", "auto"),
        Some(GridChoice::NameOrFile(name)) => provenance.set_path("grid", Some(name)),
        Some(GridChoice::Given(_)) | None => {}
    }
}

fn choices() -> String {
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
