//! Writing a result, an epoch at a time.

use std::collections::BTreeMap;

use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_regularization::Stencil;
use tectomo_tomography::{FitQuality, Inversion, Report, Stack};

use super::layout::*;
use super::model::{ModelWriter, SystemWriter};
use super::system::{CONSTRAINTS, MatrixWriter, PATHS};
use super::{quality, reports};
use crate::columns::{Column, Columns};
use crate::content::invalid;
use crate::coordinates::{self, CELL};
use crate::netcdf::{DEFAULT_FILL, GroupWriter, Kind, Writer};
use crate::ray_columns::{self, EPOCH, SATELLITE, STATION};
use crate::{AtomicFile, Content, Error, Provenance, Result, Storage};

/// A result being written. It holds no epoch's maps or rays once they are appended, and the file
/// appears only when it is finished.
pub struct ResultWriter {
    pub(crate) file: Writer,
    pub(super) shape: [usize; 3],
    times: Vec<UtcTime>,
    pub(crate) storage: Storage,
    maps: Columns,
    model: ModelWriter,
    details: Option<Details>,
    pub(crate) reports: Vec<Report>,
    pub(crate) quality: FitQuality,
    dropped: BTreeMap<String, u64>,
}

struct Details {
    rays: Columns,
    system: GroupWriter,
    paths: MatrixWriter,
    whole: Option<SystemWriter>,
}

impl ResultWriter {
    /// Starts a result that will hold these epochs, in this order.
    pub fn create(
        output: AtomicFile,
        grid: &Grid,
        times: &[UtcTime],
        storage: Storage,
        provenance: &Provenance,
    ) -> Result<Self> {
        let file = Content::Maps.create(output, provenance)?;
        Self::begin(&file, grid, times)?;
        Self::on(file, grid, times, storage, provenance)
    }

    pub(crate) fn begin(file: &Writer, grid: &Grid, times: &[UtcTime]) -> Result<()> {
        coordinates::write_times(&file.root(), times)?;
        coordinates::write_grid(&file.root(), grid)
    }

    /// On a file that is begun, or resumed.
    pub(crate) fn on(
        file: Writer,
        grid: &Grid,
        times: &[UtcTime],
        storage: Storage,
        provenance: &Provenance,
    ) -> Result<Self> {
        let root = file.root();
        let mut maps = Columns::over(root.clone(), &["time", CELL[0], CELL[1], CELL[2]]);
        maps.is_compressed = storage.compressed;
        let details = || -> Result<Details> {
            let system = root.group("system")?;
            let paths = MatrixWriter::new(system.group("paths")?, PATHS, grid.cells())?;
            Ok(Details {
                rays: Columns::along(root.group("rays")?, "ray", None)?,
                system,
                paths,
                whole: None,
            })
        };
        Ok(Self {
            details: (!storage.maps_only).then(details).transpose()?,
            model: ModelWriter::new(root, storage),
            maps,
            storage,
            file,
            shape: grid.shape(),
            times: times.to_vec(),
            reports: Vec::new(),
            quality: FitQuality::default(),
            dropped: provenance.dropped.clone(),
        })
    }

    /// Adds the next epoch.
    pub fn append(&mut self, inversion: &Inversion) -> Result<()> {
        self.append_with_quality(inversion, FitQuality::of(&inversion.rays))
    }

    /// The same for an epoch that has lost its rays, though not how they fitted.
    pub(crate) fn append_with_quality(
        &mut self,
        inversion: &Inversion,
        quality: FitQuality,
    ) -> Result<()> {
        let epoch = self.reports.len();
        if !self
            .times
            .get(epoch)
            .is_some_and(|time| time.seconds_since(inversion.time).abs() < 1e-6)
        {
            return Err(
                self.invalid(format!("{} is not the next epoch that was declared", inversion.time))
            );
        }
        self.append_maps(inversion)?;
        self.model.append(epoch, inversion)?;
        if let Some(details) = self.details.as_mut().filter(|_| !inversion.is_missing()) {
            let rows = inversion.report.rays_used;
            let paths = inversion
                .paths
                .as_ref()
                .filter(|paths| paths.rows() == rows && inversion.rays.len() == rows);
            details.paths.append(paths.ok_or_else(|| {
                invalid(self.file.path(), format!("the epoch {} lacks its rays", inversion.time))
            })?)?;
            append_rays(&mut details.rays, epoch, inversion)?;
            if let Some(system) = &inversion.system {
                let whole = match &mut details.whole {
                    Some(whole) => whole,
                    none => none.insert(SystemWriter::new(&details.system)?),
                };
                whole.append(epoch, system)?;
            }
        }
        self.quality.merge(quality);
        self.reports.push(inversion.report.clone());
        Ok(())
    }

    fn append_maps(&mut self, inversion: &Inversion) -> Result<()> {
        let (cells, storage) = (self.cells(), self.storage);
        self.maps.row = self.reports.len();
        if inversion.is_missing() {
            self.maps.put_map(ANOMALY, storage, true, &vec![DEFAULT_FILL; cells])?;
            self.maps.put(RAY_COUNT, Kind::I32, &vec![0; cells])?;
            return self.maps.put_map(PATH_LENGTH, storage, false, &vec![0.0; cells]);
        }
        let maps = [
            (ANOMALY, Some(&inversion.anomaly)),
            (FORMAL_ERROR, inversion.formal_error.as_ref()),
            (UNCERTAINTY, inversion.formal_error_uncertainty.as_ref()),
            (RESOLUTION, inversion.resolution.as_ref()),
            (LOCAL_STRENGTH, inversion.local_strengths.as_ref().map(|local| &local.grid)),
        ];
        for (column, map) in maps.into_iter().filter_map(|(column, map)| Some((column, map?))) {
            self.check_map(column, map)?;
            self.maps.put_map(column, storage, true, map)?;
        }
        let columns =
            inversion.column.iter().flat_map(|column| column.error.iter().chain([&column.content]));
        for values in columns {
            if values.len() != cells / self.shape[0]
                || values.iter().any(|value| !value.is_finite())
            {
                return Err(self.invalid("the column must be finite, with a value for each place"));
            }
        }
        self.check_map(PATH_LENGTH, &inversion.path_length)?;
        self.maps.put(RAY_COUNT, Kind::I32, &inversion.ray_count)?;
        self.maps.put_map(PATH_LENGTH, storage, false, &inversion.path_length)
    }

    /// Adds the weighted constraints, unless only maps are kept or the epochs have systems of
    /// their own. Where they differ from epoch to epoch, give those of the first that is not missing.
    pub fn write_constraints(&mut self, stencil: &Stencil) -> Result<()> {
        let Some(details) = &self.details else { return Ok(()) };
        if details.system.has_group("whole")? {
            return Ok(());
        }
        MatrixWriter::new(details.system.group("constraints")?, CONSTRAINTS, stencil.cells())?
            .append(&stencil.to_csr())
    }

    /// Adds the field that the observations were simulated from.
    pub fn write_truth(&mut self, truth: &[f64]) -> Result<()> {
        self.write_map(TRUTH, truth)
    }

    /// Adds the mean of the epochs.
    pub fn write_stack(&mut self, stack: &Stack) -> Result<()> {
        self.file.root().attribute("epochs_stacked", stack.epochs() as i64)?;
        self.write_map(ANOMALY_STACK, stack.anomaly())?;
        stack.formal_error().map_or(Ok(()), |errors| self.write_map(FORMAL_ERROR_STACK, errors))
    }

    /// Adds the [constraints](Self::write_constraints) and any stack, and [finishes](Self::finish).
    pub fn finish_with(mut self, constraints: &Stencil, stack: Option<&Stack>) -> Result<()> {
        self.write_constraints(constraints)?;
        stack.map_or(Ok(()), |stack| self.write_stack(stack))?;
        self.finish()
    }

    /// Completes the file and gives it its name.
    pub fn finish(self) -> Result<()> {
        if self.reports.len() != self.times.len() {
            return Err(self.invalid(format!(
                "{} of its {} epochs were written",
                self.reports.len(),
                self.times.len()
            )));
        }
        reports::write(&self.file, &self.reports, self.shape[0], self.dropped)?;
        quality::write(&self.file.root(), &self.quality)?;
        self.file.finish()
    }

    fn write_map(&self, column: Column, map: &[f64]) -> Result<()> {
        self.check_map(column, map)?;
        Columns::over(self.file.root(), &CELL).put(column, Kind::F64, map)
    }

    pub(crate) fn invalid(&self, detail: impl Into<String>) -> Error {
        invalid(self.file.path(), detail)
    }

    fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    fn check_map(&self, Column(name, ..): Column, map: &[f64]) -> Result<()> {
        if map.len() == self.cells()
            && map.iter().fold(true, |finite, value| finite & value.is_finite())
        {
            Ok(())
        } else {
            Err(self.invalid(format!("the map {name} must have {} finite values", self.cells())))
        }
    }
}

fn append_rays(columns: &mut Columns, epoch: usize, inversion: &Inversion) -> Result<()> {
    let rays = || inversion.rays.iter();
    columns.put(EPOCH, Kind::I32, &vec![epoch; inversion.rays.len()])?;
    columns.texts(STATION, rays().map(|fitted| &fitted.ray.station))?;
    columns.texts(SATELLITE, rays().map(|fitted| fitted.ray.satellite))?;
    ray_columns::write_values(columns, rays().map(|fitted| &fitted.ray))?;
    columns.floats(SIGMA, rays().map(|fitted| fitted.sigma))?;
    columns.floats(RESIDUAL, rays().map(|fitted| fitted.residual))?;
    columns.if_any(LEVERAGE, rays().map(|fitted| fitted.leverage))?;
    columns.if_any(OUTSIDE, rays().map(|fitted| fitted.outside))?;
    columns.floats(STUDENTISED, rays().map(|fitted| fitted.studentised_residual))?;
    columns.flags(OUTLIER, rays().map(|fitted| fitted.outlier))?;
    columns.row += inversion.rays.len();
    Ok(())
}
