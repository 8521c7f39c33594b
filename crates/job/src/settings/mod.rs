//! All that defines a job.

pub(crate) mod grid_choice;
pub(crate) mod method;

use std::path::{Path, PathBuf};

use tectomo_geometry::{Earth, Grid};
use tectomo_gnss::{Cancel, Reference, Selection, StationList};
use tectomo_store::{ResultReader, Storage};
use tectomo_tomography::{Basis, Outside, Prior};

use self::grid_choice::GridChoice;
use self::method::Method;
use crate::{Error, Ranks, Result};

/// The layers in which sporadic E lies, in km.
const E_LAYERS: [f64; 2] = [90.0, 120.0];

/// Where the search for σ starts once the F region is modelled: the receivers' noise, in TECU.
const RECEIVER_NOISE: f64 = 0.025;

/// All that defines a job. Start from `Settings::default()` or [`Settings::new`]; each call reads
/// the parts that it needs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Files and folders of observations, orbits and tables, in any mix.
    pub inputs: Vec<PathBuf>,
    /// The epochs (all).
    pub times: Selection,
    /// How observations become rays.
    pub reading: tectomo_gnss::Settings,
    /// A file that lists the only stations to use, in place of any list in `reading`.
    pub stations: Option<PathBuf>,
    /// Whether the elevation mask of `reading` also applies to ready-made rays (no).
    pub mask_ray_tables: bool,
    /// The grid, such as `Some("kanto".into())`.
    pub grid: Option<GridChoice>,
    /// The surface from which the grid is measured, unless it is [given](GridChoice::Given) (WGS84).
    pub earth: Earth,
    /// How rays become densities.
    pub inversion: tectomo_tomography::Settings,
    /// An earlier result, whose last layer strengths replace those in `inversion`.
    pub strengths_from: Option<PathBuf>,
    /// Whether the mean of the epochs is found too (no).
    pub stack: bool,
    /// The file to write. Without one, the result comes back in memory.
    pub output: Option<PathBuf>,
    /// What the file keeps (everything).
    pub storage: Storage,
    /// Whether an output that exists is replaced, and an earlier run's epochs discarded (no).
    pub force: bool,
    /// Whether to go on from the finished epochs of an earlier run of the same job (no).
    pub resume: bool,
    /// The processes that share a series (this one alone).
    pub ranks: Ranks,
    pub(crate) method: Method,
}

impl Settings {
    /// The settings of a method, any of which can then be changed.
    pub fn new(method: Method) -> Self {
        let mut settings = Self { method, ..Self::default() };
        if method == Method::SporadicE {
            settings.reading.reference = Reference::Network;
            let inversion = &mut settings.inversion;
            inversion.basis = Basis::Linear;
            inversion.outside = Outside::Modelled;
            inversion.prior = Prior::Local;
            inversion.estimate_sigma = true;
            inversion.sigma = RECEIVER_NOISE;
            inversion.column = Some(E_LAYERS);
        }
        settings
    }

    /// The method that these settings started from.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The settings of the readers, checked, with the station list read.
    pub(crate) fn reading(&self, cancel: &Cancel) -> Result<tectomo_gnss::Settings> {
        let mut reading = self.reading.clone();
        reading.validate()?;
        reading.cancel = cancel.clone();
        reading.ignored.extend(self.output.clone());
        if let Some(list) = &self.stations {
            reading.stations = Some(StationList::read(list)?);
        }
        Ok(reading)
    }

    /// The settings of the inversion, checked against a grid.
    pub(crate) fn inversion(&self, grid: &Grid) -> Result<tectomo_tomography::Settings> {
        let mut inversion = self.inversion.clone();
        if let Some(path) = &self.strengths_from {
            inversion.strengths = Some(earlier_strengths(path, grid)?);
        }
        inversion.validate(grid)?;
        Ok(inversion)
    }

    /// The files that an output must not replace.
    pub(crate) fn files_read(&self) -> Vec<&Path> {
        self.inputs.iter().chain(&self.stations).map(PathBuf::as_path).collect()
    }
}

fn earlier_strengths(path: &Path, grid: &Grid) -> Result<Vec<f64>> {
    let earlier = ResultReader::open(path)?;
    let fault = |cause: &str| Error::Data(format!("{} {cause}", path.display()));
    if earlier.grid().height() != grid.height() {
        return Err(fault("has other layers than this grid, so its strengths do not apply"));
    }
    let prior = earlier.root().attribute("prior").and_then(|prior| prior.as_text());
    if prior == Some(Prior::Local.name()) || earlier.root().variable("local_strength").is_ok() {
        return Err(fault(
            "was made with `prior = local`, whose strengths belong to places and not to whole layers; \
             give a result of `prior = layered`",
        ));
    }
    let mut strengths = earlier.reports().iter().map(|report| &report.hyperparameters.strengths);
    let last = strengths.rfind(|strengths| !strengths.is_empty());
    last.cloned()
        .ok_or_else(|| fault("holds no layer strengths: it was not made with `prior = layered`"))
}
