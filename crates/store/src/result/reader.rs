//! Reading a result back.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tectomo_geometry::{Grid, PathMatrix};
use tectomo_gnss::UtcTime;
use tectomo_tomography::{FitQuality, FittedRay, Inversion, Report};

use super::layout::*;
use super::{model, quality, reports, system};
use crate::columns::{Column, Rows};
use crate::content::{invalid, read_dropped};
use crate::netcdf::{Group, Reader};
use crate::ray_columns::{self, SATELLITE, STATION};
use crate::{Content, Result, coordinates};

/// An open result. Maps and rays are read only when they are asked for.
pub struct ResultReader {
    file: Reader,
    path: PathBuf,
    grid: Grid,
    times: Vec<UtcTime>,
    reports: Vec<Report>,
    ray_starts: Vec<usize>,
}

impl ResultReader {
    /// Opens a file that holds [`Content::Maps`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = Content::Maps.open(path)?;
        let grid = coordinates::read_grid(path, file.root())?;
        let times = coordinates::read_times(path, file.root())?;
        let reports = reports::read(path, file.root(), times.len(), grid.shape()[0])?;
        let ray_starts =
            ray_columns::starts(&reports.iter().map(|report| report.rays_used).collect::<Vec<_>>());
        Ok(Self { file, path: path.to_owned(), grid, times, reports, ray_starts })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its root group, for the settings and for any variable by name.
    pub fn root(&self) -> &Group {
        self.file.root()
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The epochs.
    pub fn times(&self) -> &[UtcTime] {
        &self.times
    }

    /// Each epoch's report. Timings are not stored, and read as zero.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    /// All observations that were dropped, by reason.
    pub fn dropped(&self) -> BTreeMap<String, u64> {
        read_dropped(self.root())
    }

    /// Whether the rays and the system were kept.
    pub fn has_rays(&self) -> bool {
        self.root().group("rays").is_ok()
    }

    /// All that is stored of an epoch, by its index.
    pub fn epoch(&self, index: usize) -> Result<Inversion> {
        let mut inversion = self.maps(index)?;
        if self.has_rays() && !inversion.is_missing() {
            inversion.rays = self.rays(index)?;
            let rows = self.ray_starts[index]..self.ray_starts[index + 1];
            inversion.system = model::read_system(&self.path, self.root(), index, rows.clone())?;
            inversion.paths = Some(system::read(
                &self.path,
                self.root().group("system/paths")?,
                Some(rows),
                self.grid.cells(),
            )?);
        }
        Ok(inversion)
    }

    /// An epoch without its rays and their paths.
    pub fn maps(&self, index: usize) -> Result<Inversion> {
        let mut inversion = Inversion::missing(self.time(index)?);
        inversion.report = self.reports[index].clone();
        if inversion.report.rays_used > 0 {
            let rows = Rows {
                width: self.grid.cells(),
                ..Rows::new(&self.path, self.root(), index..index + 1)
            };
            inversion.anomaly = rows.floats(ANOMALY)?;
            inversion.formal_error = rows.all_or_none(FORMAL_ERROR)?;
            inversion.formal_error_uncertainty = rows.all_or_none(UNCERTAINTY)?;
            inversion.resolution = rows.all_or_none(RESOLUTION)?;
            inversion.ray_count = rows.get(RAY_COUNT)?;
            inversion.path_length = rows.floats(PATH_LENGTH)?;
            model::read_maps(&rows, self.grid.shape()[0], &mut inversion)?;
        }
        Ok(inversion)
    }

    /// An epoch's rays; none if they were not kept.
    pub fn rays(&self, index: usize) -> Result<Vec<FittedRay>> {
        self.time(index)?;
        if !self.has_rays() || self.reports[index].rays_used == 0 {
            return Ok(Vec::new());
        }
        let rows = Rows::new(
            &self.path,
            self.root().group("rays")?,
            self.ray_starts[index]..self.ray_starts[index + 1],
        );
        let stations = rows.parsed(STATION, |id| Some(id.into()))?;
        let satellites = rows.parsed(SATELLITE, |name| name.parse().ok())?;
        let sigmas = rows.floats(SIGMA)?;
        let residuals = rows.floats(RESIDUAL)?;
        let leverages = rows.optional(LEVERAGE)?;
        let studentised = rows.floats(STUDENTISED)?;
        let outliers = rows.get::<u8>(OUTLIER)?;
        let in_shells = rows.optional(OUTSIDE)?;
        let fit = |(row, ray): (usize, _)| {
            let mut fitted = FittedRay::new(ray, sigmas[row], residuals[row]);
            fitted.leverage = leverages[row];
            fitted.studentised_residual = studentised[row];
            fitted.outlier = outliers[row] != 0;
            fitted.outside = in_shells[row];
            fitted
        };
        Ok(ray_columns::read_rays(&rows, stations, satellites)?
            .into_iter()
            .enumerate()
            .map(fit)
            .collect())
    }

    /// The weighted constraints of the first epoch that has maps, if they were kept.
    pub fn constraints(&self) -> Result<Option<PathMatrix>> {
        let group = self.root().group("system/constraints").ok();
        group.map(|group| system::read(&self.path, group, None, self.grid.cells())).transpose()
    }

    /// Whether each epoch has a [system](Inversion::system) of its own, in place of constraints on
    /// the grid's cells.
    pub fn has_whole_systems(&self) -> bool {
        self.root().group("system/whole").is_ok()
    }

    /// The weighted constraints on the grid's cells at an epoch, by its index, if they were kept.
    pub fn constraints_at(&self, index: usize) -> Result<Option<PathMatrix>> {
        self.time(index)?;
        let Some(mut constraints) = self.constraints()? else { return Ok(None) };
        // A layer's weights are inversely as its strength, so the first epoch's matrix gives them all.
        let Some(first) = self.reports.iter().find(|report| report.rays_used > 0) else {
            return Ok(Some(constraints));
        };
        let strengths = &self.reports[index].hyperparameters.strengths;
        let ratios: Vec<f64> =
            first.hyperparameters.strengths.iter().zip(strengths).map(|(a, b)| a / b).collect();
        let area = self.grid.cells() / self.grid.shape()[0];
        for mut row in constraints.outer_iterator_mut() {
            row.iter_mut()
                .for_each(|(cell, weight)| *weight *= ratios.get(cell / area).unwrap_or(&1.0));
        }
        Ok(Some(constraints))
    }

    /// The fit by satellite and by station, over all epochs.
    pub fn quality(&self) -> Result<FitQuality> {
        quality::read(&self.path, self.root())
    }

    /// The simulated field, if there is one.
    pub fn truth(&self) -> Result<Option<Vec<f64>>> {
        self.map(TRUTH)
    }

    /// The mean anomaly, if the epochs were stacked.
    pub fn anomaly_stack(&self) -> Result<Option<Vec<f64>>> {
        self.map(ANOMALY_STACK)
    }

    /// Its formal error, if the epochs had one.
    pub fn formal_error_stack(&self) -> Result<Option<Vec<f64>>> {
        self.map(FORMAL_ERROR_STACK)
    }

    fn map(&self, column: Column) -> Result<Option<Vec<f64>>> {
        let [layers, rows, columns] = self.grid.shape();
        Rows { width: rows * columns, ..Rows::new(&self.path, self.root(), 0..layers) }
            .all_or_none(column)
    }

    fn time(&self, index: usize) -> Result<UtcTime> {
        self.times.get(index).copied().ok_or_else(|| {
            invalid(
                &self.path,
                format!("it has {} epochs, so none of index {index}", self.times.len()),
            )
        })
    }
}
