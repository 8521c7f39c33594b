//! Which groups of a result still belong to its maps. Programs that cut or join the maps copy the
//! groups as they are, since those point at epochs and cells by number.

use tectomo_tomography::FitQuality;

use super::frame::Frame;
use super::reports::Reports;
use crate::netcdf::{Attribute, Group, Reader};

const EPOCHS_EDITED: &str =
    "its epochs were cut, joined, averaged or reordered after it was written";
const COUNTS_LOST: &str = "it has lost rays_used, which ties its groups to its epochs";
const GRID_EDITED: &str = "its grid was cut or thinned after it was written";

/// For each, the edit that parted it from the maps.
pub(super) struct Stale {
    pub rays: Option<&'static str>,
    pub system: Option<&'static str>,
    pub fit: Option<&'static str>,
    /// `/dropped` and `/shells`.
    pub tables: Option<&'static str>,
}

impl Stale {
    pub fn find(file: &Reader, frame: &Frame, reports: &Reports, fit: &FitQuality) -> Self {
        let root = file.root();
        let rays =
            reports.each.iter().fold(0_usize, |sum, report| sum.saturating_add(report.rays_used));
        let differs = |name: &str, rows: usize| {
            root.variable(name).is_ok_and(|variable| variable.shape() != [rows])
        };
        let fitted: u128 = fit.satellites.values().map(|fit| u128::from(fit.rays)).sum();
        let fit_differs = file.was_saved_again() && fitted != 0 && fitted != rays as u128;
        let rays_differ = !frame.time.is_as_stored() || differs("rays/anomaly", rays);
        let grid_differs = match root.group("system/paths").map(|paths| paths.attribute("shape")) {
            Ok(Some(Attribute::Integers(shape))) => {
                shape.last() != Some(&(frame.grid.cells() as i64))
            }
            _ => false,
        };
        let edit = if reports.is_counted.contains(&false) { COUNTS_LOST } else { EPOCHS_EDITED };
        let of_epochs = |differs: bool| differs.then_some(edit);
        let stale_rays = of_epochs(rays_differ).or(grid_differs.then_some(GRID_EDITED));
        Self {
            rays: stale_rays,
            system: stale_rays
                .or(of_epochs(differs("system/paths/indptr", rays.saturating_add(1)))),
            fit: of_epochs(fit_differs),
            tables: of_epochs(fit_differs || rays_differ),
        }
    }

    /// A sentence for each edit that makes a group unusable which a command would show.
    pub fn notes(&self, root: &Group) -> Vec<String> {
        let groups = [("/rays", self.rays), ("/system", self.system), ("/fit", self.fit)];
        let note = |edit: &str| {
            let names: Vec<&str> = (groups.iter())
                .filter(|(name, cause)| *cause == Some(edit) && root.group(name).is_ok())
                .map(|(name, _)| *name)
                .collect();
            (!names.is_empty()).then(|| format!("{edit}; not used: {}", names.join(", ")))
        };
        [EPOCHS_EDITED, COUNTS_LOST, GRID_EDITED].into_iter().filter_map(note).collect()
    }
}
