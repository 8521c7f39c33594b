//! Which grid a job works on.

use tectomo_geometry::{Grid, Sight};
use tectomo_gnss::{Epoch, Ray, UtcTime};
use tectomo_store::Provenance;

use crate::provenance::Record;
use crate::settings::grid_choice::choices;
use crate::{Error, GridChoice, Method, Result, Settings};

/// The epochs of a series, evenly spread, whose rays an automatic grid covers.
const EPOCHS_COVERED: usize = 12;

/// A job's grid, as far as it is known before the inputs are read.
pub(crate) struct EarlyGrid {
    /// For an automatic grid, one that has the right layers and may be anywhere.
    pub grid: Grid,
    pub is_automatic: bool,
}

impl EarlyGrid {
    pub fn new(settings: &Settings) -> Result<Self> {
        let grid = match &settings.grid {
            None => return Err(Error::Setting(format!("`grid` is required: {}", choices()))),
            Some(GridChoice::Given(grid)) => grid.clone(),
            Some(GridChoice::Auto) => {
                GridChoice::from(settings.method.usual_grid()).load()?.on(settings.earth)
            }
            Some(named) => named.load()?.on(settings.earth),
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
