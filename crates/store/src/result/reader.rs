//! Reading a result back.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tectomo_geometry::{Grid, PathMatrix};
use tectomo_gnss::UtcTime;
use tectomo_tomography::{FitQuality, FittedRay, Inversion, Report};

use super::frame::Frame;
use super::groups::Stale;
use super::layout::*;
use super::reports::Reports;
use super::{model, quality, reports, system};
use crate::cf::{self, Axis};
use crate::columns::{Column, Rows};
use crate::content::{invalid, read_dropped};
use crate::error::unless_edited;
use crate::netcdf::{Group, Reader};
use crate::ray_columns::{self, SATELLITE, STATION};
use crate::{Content, Error, Result};

/// An open result. Maps and rays are read only when they are asked for.
///
/// Another program may have cut, packed or reordered it. Values come in tectomo's own units and
/// order, and groups that are gone or do not match the maps count as not kept.
pub struct ResultReader {
    file: Reader,
    path: PathBuf,
    frame: Frame,
    reports: Reports,
    has_maps: Vec<bool>,
    ray_starts: Vec<usize>,
    quality: FitQuality,
    stale: Stale,
    notes: Vec<String>,
}

impl ResultReader {
    /// Opens a file that holds [`Content::Maps`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = Content::Maps.open(path)?;
        let (root, frame) = (file.root(), Frame::read(path, &file)?);
        let mut reports = Reports::read(path, root, &frame.time, &frame.space[0])?;
        let mut notes = [frame.notes(root), std::mem::take(&mut reports.notes)].concat();

        let quality = unless_edited(quality::read(path, root), &mut notes)?.unwrap_or_default();
        let stale = Stale::find(&file, &frame, &reports, &quality);
        notes.extend(stale.notes(root));
        let quality = if stale.fit.is_some() { FitQuality::default() } else { quality };
        if stale.tables.is_none() {
            unless_edited(reports::read_tables(path, root, &mut reports.each), &mut notes)?;
        }

        let rays: Vec<usize> = reports.each.iter().map(|report| report.rays_used).collect();
        let has_maps = |index: usize| match root.variable(ANOMALY.0) {
            Ok(anomaly) if !reports.is_counted[index] => {
                Ok(frame.map(anomaly, ANOMALY, Some(index), 3)?.iter().any(|value| !value.is_nan()))
            }
            _ => Ok(rays[index] > 0 || !reports.is_counted[index]),
        };
        let has_maps = (0..rays.len()).map(has_maps).collect::<Result<_>>()?;
        let (path, ray_starts) = (path.to_owned(), ray_columns::starts(&rays));
        Ok(Self { file, path, frame, reports, has_maps, ray_starts, quality, stale, notes })
    }

    /// What a user should be told about edits that another program has made.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Over what another program has averaged the anomaly, such as `time: mean`.
    pub fn cell_methods(&self) -> Option<String> {
        cf::cell_methods(self.root(), ANOMALY.0)
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its root group, for the settings and for any variable by name.
    pub fn root(&self) -> &Group {
        self.file.root()
    }

    /// The grid. If it was thinned, masked cells lie between those that are left.
    pub fn grid(&self) -> &Grid {
        &self.frame.grid
    }

    /// Whether the file gives the layers' edges. If not, the grid's are guessed from the centres.
    pub fn has_layer_edges(&self) -> bool {
        self.frame.has_bounds[0]
    }

    /// Along height, latitude and longitude, the grid's cells that are in the file.
    pub fn stored_cells(&self) -> [Vec<usize>; 3] {
        self.frame.stored_cells()
    }

    /// The epochs.
    pub fn times(&self) -> &[UtcTime] {
        &self.frame.times
    }

    /// Whether the epoch of this index is not missing.
    pub fn has_maps(&self, index: usize) -> bool {
        self.has_maps.get(index) == Some(&true)
    }

    /// Each epoch's report. Timings are not stored, and read as zero.
    pub fn reports(&self) -> &[Report] {
        &self.reports.each
    }

    /// The variables, such as `rays_used` and `solver`, that an edit has taken from the reports, and
    /// for which those hold defaults.
    pub fn unreported(&self) -> &[&'static str] {
        &self.reports.lacking
    }

    /// All observations that were dropped, by reason.
    pub fn dropped(&self) -> BTreeMap<String, u64> {
        read_dropped(self.root())
    }

    /// Whether the rays were kept.
    pub fn has_rays(&self) -> bool {
        self.root().group("rays").is_ok() && self.stale.rays.is_none()
    }

    /// Fails with the cause, unless the rays and the system were kept.
    pub fn require_system(&self) -> Result<()> {
        let is_kept = ["rays", "system/paths"].iter().all(|name| self.root().group(name).is_ok());
        let cause = match self.stale.system {
            _ if !is_kept => {
                "it holds only maps; invert with --store all to keep the system".to_owned()
            }
            Some(edit) => format!("{edit}, so /system does not match its maps"),
            None => return Ok(()),
        };
        Err(invalid(&self.path, cause))
    }

    /// All that is stored of an epoch, by its index.
    pub fn epoch(&self, index: usize) -> Result<Inversion> {
        let mut inversion = self.maps(index)?;
        inversion.rays = self.rays(index)?;
        if self.require_system().is_ok() && !inversion.is_missing() {
            let rows = self.ray_starts[index]..self.ray_starts[index + 1];
            inversion.system = model::read_system(&self.path, self.root(), index, rows.clone())?;
            inversion.paths = Some(system::read(
                &self.path,
                self.root().group("system/paths")?,
                Some(rows),
                self.grid().cells(),
            )?);
        }
        Ok(inversion)
    }

    /// An epoch without its rays and their paths. It fails if a cell of any map is masked.
    pub fn maps(&self, index: usize) -> Result<Inversion> {
        self.maps_from(index, |column| {
            let map = self.map_of(column, Some(index))?;
            match map.iter().flatten().filter(|value| value.is_nan()).count() {
                0 => Ok(map),
                masked => Err(invalid(
                    &self.path,
                    format!(
                        "{masked} cells of {} at {} are masked, thinned out or not finite, and \
                         whole maps are needed",
                        column.0,
                        self.times()[index]
                    ),
                )),
            }
        })
    }

    /// The same with NaN in the cells that are masked, or 0 for their `ray_count`. That and
    /// `path_length` are empty if the file lacks them.
    pub fn masked_maps(&self, index: usize) -> Result<Inversion> {
        self.maps_from(index, |column| self.map_of(column, Some(index)))
    }

    fn maps_from(
        &self,
        index: usize,
        map: impl Fn(Column) -> Result<Option<Vec<f64>>>,
    ) -> Result<Inversion> {
        let mut inversion = Inversion::missing(self.time(index)?);
        inversion.report = self.reports()[index].clone();
        if !self.has_maps(index) {
            return Ok(inversion);
        }
        inversion.anomaly = map(ANOMALY)?.ok_or_else(|| self.lacks_anomaly(index))?;
        inversion.formal_error = map(FORMAL_ERROR)?;
        inversion.formal_error_uncertainty = map(UNCERTAINTY)?;
        inversion.resolution = map(RESOLUTION)?;
        inversion.ray_count =
            map(RAY_COUNT)?.iter().flatten().map(|count| count.round() as u32).collect();
        inversion.path_length = map(PATH_LENGTH)?.unwrap_or_default();
        if let Some(content) = map(COLUMN)? {
            let column = inversion.column.insert(Default::default());
            column.content = content;
            column.error = map(COLUMN_ERROR)?;
        }
        if let Some(grid) = map(LOCAL_STRENGTH)? {
            let row = self.frame.time.stored_at(index).unwrap_or(index);
            let rim =
                unless_edited(model::read_rim(&self.path, self.root(), row), &mut Vec::new())?;
            let local = inversion.local_strengths.insert(Default::default());
            (local.grid, local.rim) = (grid, rim.unwrap_or_default());
        }
        Ok(inversion)
    }

    pub(crate) fn lacks_anomaly(&self, index: usize) -> Error {
        let cause = match self.root().variable(ANOMALY.0) {
            Ok(_) => format!("every cell of anomaly at {} is masked", self.times()[index]),
            Err(_) => "it has no variable anomaly: that was deleted or renamed".to_owned(),
        };
        invalid(&self.path, cause)
    }

    /// An epoch's rays; none if they were not kept.
    pub fn rays(&self, index: usize) -> Result<Vec<FittedRay>> {
        self.time(index)?;
        if !self.has_rays() || self.reports()[index].rays_used == 0 {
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
        let group = group.filter(|_| self.stale.system.is_none());
        group.map(|group| system::read(&self.path, group, None, self.grid().cells())).transpose()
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
        let Some(first) = self.reports().iter().find(|report| report.rays_used > 0) else {
            return Ok(Some(constraints));
        };
        let strengths = &self.reports()[index].hyperparameters.strengths;
        let is_layered = self.root().attribute("prior") == Some(&"layered".into());
        if is_layered && self.has_maps(index) && self.root().variable("layer_strength").is_err() {
            return Err(invalid(
                &self.path,
                "it has lost layer_strength, which scales its constraints",
            ));
        }
        let ratios: Vec<f64> =
            first.hyperparameters.strengths.iter().zip(strengths).map(|(a, b)| a / b).collect();
        let area = self.grid().cells() / self.grid().shape()[0];
        for mut row in constraints.outer_iterator_mut() {
            row.iter_mut()
                .for_each(|(cell, weight)| *weight *= ratios.get(cell / area).unwrap_or(&1.0));
        }
        Ok(Some(constraints))
    }

    /// The fit by satellite and by station, over all epochs. It is empty if it was not kept.
    pub fn quality(&self) -> Result<FitQuality> {
        Ok(self.quality.clone())
    }

    /// The simulated field, if there is one. NaN marks a masked cell, here and in the stacks.
    pub fn truth(&self) -> Result<Option<Vec<f64>>> {
        self.map_of(TRUTH, None)
    }

    /// The mean anomaly, if the epochs were stacked.
    pub fn anomaly_stack(&self) -> Result<Option<Vec<f64>>> {
        self.map_of(ANOMALY_STACK, None)
    }

    /// Its formal error, if the epochs had one.
    pub fn formal_error_stack(&self) -> Result<Option<Vec<f64>>> {
        self.map_of(FORMAL_ERROR_STACK, None)
    }

    /// From a resolution test: each satellite system, and the anomaly that it finds alone.
    pub fn systems(&self) -> Result<Vec<(String, Vec<f64>)>> {
        let Ok(group) = self.root().group("systems") else { return Ok(Vec::new()) };
        let (names, maps) = (group.variable("system")?, group.variable(ANOMALY.0)?);
        let (systems, cells) = (Axis::of(names)?, self.frame.space.each_ref());
        let alone = |(index, name)| {
            let map = cf::arrange(maps, Some((&systems, index)), &cells)?;
            Ok((name, cf::convert(maps, ANOMALY.1, map)?))
        };
        names.read()?.into_iter().enumerate().map(alone).collect()
    }

    /// A map at an epoch or of none, with NaN where it is masked; `None` if no cell has a value.
    pub(crate) fn map_of(&self, column: Column, epoch: Option<usize>) -> Result<Option<Vec<f64>>> {
        let Ok(variable) = self.root().variable(column.0) else { return Ok(None) };
        let axes = if [COLUMN.0, COLUMN_ERROR.0].contains(&column.0) { 2 } else { 3 };
        let map = self.frame.map(variable, column, epoch, axes)?;
        Ok(Some(map).filter(|map| map.iter().any(|value| !value.is_nan())))
    }

    pub(crate) fn spans_time(&self, column: Column) -> bool {
        self.root().variable(column.0).is_ok_and(|variable| self.frame.time.spans(variable))
    }

    pub(crate) fn time(&self, index: usize) -> Result<UtcTime> {
        self.times().get(index).copied().ok_or_else(|| {
            invalid(
                &self.path,
                format!("it has {} epochs, so none of index {index}", self.times().len()),
            )
        })
    }
}
