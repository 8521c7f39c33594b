//! The epochs and the grid of a result, and how its variables lie over them.

use std::path::Path;

use tectomo_geometry::{Earth, Grid};
use tectomo_gnss::UtcTime;

use crate::Result;
use crate::cf::{self, Axis, Cells};
use crate::columns::Column;
use crate::content::invalid;
use crate::coordinates::{CELL, GRID_MAPPING};
use crate::netcdf::{Attribute, Group, Reader, Variable};

pub(super) struct Frame {
    pub grid: Grid,
    pub times: Vec<UtcTime>,
    pub time: Axis,
    /// Height, latitude and longitude.
    pub space: [Axis; 3],
    /// For each of those, whether the file gives the cells' edges.
    pub has_bounds: [bool; 3],
}

impl Frame {
    pub fn read(path: &Path, file: &Reader) -> Result<Self> {
        let root = file.root();
        let find = |name, standard_name, letter| {
            coordinate(root, name, standard_name, letter).ok_or_else(|| {
                let cause = "it was deleted, or averaged away; to keep it, select a value of it";
                invalid(path, format!("it has no coordinate {name}: {cause}"))
            })
        };
        let time_variable = find("time", "time", "T")?;
        let (mut time, mut times) = (Axis::of(time_variable)?, cf::read_times(time_variable)?);
        // A writer's own order is that of the rows in its groups.
        if file.was_saved_again() {
            time.sort(&mut times);
            if times.is_empty() {
                return Err(time_variable.invalid("it is empty: no epoch was selected"));
            }
        }

        let heights = find("height", "height_above_reference_ellipsoid", "Z")?;
        let height = Cells::read(root, heights, "km")?;
        let lat = Cells::read(root, find("lat", "latitude", "Y")?, "degrees_north")?;
        let lon = Cells::read(root, find("lon", "longitude", "X")?, "degrees_east")?;
        let grid = Grid::new(height.edges, lat.edges, lon.edges)
            .map_err(|error| invalid(path, error.to_string()))?;
        Ok(Self {
            grid: grid.on(earth(path, root, heights)?),
            times,
            time,
            has_bounds: [height.has_bounds, lat.has_bounds, lon.has_bounds],
            space: [height.axis, lat.axis, lon.axis],
        })
    }

    /// A variable over the last `axes` of the grid, at an epoch or without one. NaN marks the cells
    /// that are masked or not in the file.
    pub fn map(
        &self,
        variable: &Variable,
        Column(_, units, _): Column,
        epoch: Option<usize>,
        axes: usize,
    ) -> Result<Vec<f64>> {
        let at = epoch.and_then(|epoch| Some((&self.time, self.time.stored_at(epoch)?)));
        let axes: Vec<&Axis> = self.space[3 - axes..].iter().collect();
        cf::convert(variable, units, cf::arrange(variable, at, &axes)?)
    }

    /// What a user should know about the cells.
    pub fn notes(&self, root: &Group) -> Vec<String> {
        let guessed = CELL.into_iter().zip(self.has_bounds).filter(|(_, has_bounds)| !has_bounds);
        let guessed: Vec<&str> = guessed.map(|(name, _)| name).collect();
        let mut notes = Vec::new();
        if !guessed.is_empty() {
            notes.push(format!(
                "it lacks bounds that match {}, so the cells' edges are guessed from their centres",
                guessed.join(", ")
            ));
        }
        if root.variables().iter().any(|map| matches!(map.has_lost_its_fill_value(), Ok(true))) {
            notes.push(
                "it was packed with a fill value that its integers cannot hold, so a few masked cells \
                 would read as the middle of the range; if it had any, run \
                 `ncatted -a _FillValue,,o,f,-32767` before `ncpdq`"
                    .to_owned(),
            );
        }
        let methods = cf::cell_methods(root, "anomaly");
        notes.extend(
            methods.map(|methods| format!("another program has taken the {methods:?} of it")),
        );
        notes
    }

    /// Along each axis, the cells that are in the file, ascending.
    pub fn stored_cells(&self) -> [Vec<usize>; 3] {
        self.space.each_ref().map(|axis| {
            let mut cells = axis.places.clone();
            cells.sort_unstable();
            cells
        })
    }
}

/// By its name, or if it was renamed, by what it says it is.
fn coordinate<'a>(
    root: &'a Group,
    name: &str,
    standard_name: &str,
    letter: &str,
) -> Option<&'a Variable> {
    let is_it = |variable: &&Variable| {
        variable.shape().len() <= 1
            && !variable.name().ends_with("_bnds")
            && (variable.name() == standard_name
                || variable.text("standard_name") == Some(standard_name)
                || variable.text("axis") == Some(letter))
    };
    root.variable(name).ok().or_else(|| root.variables().iter().find(is_it))
}

fn earth(path: &Path, root: &Group, heights: &Variable) -> Result<Earth> {
    let Some(name) = root.attribute("earth").map(Attribute::as_text) else {
        let is_sphere = match root.variable(GRID_MAPPING) {
            Ok(mapping) => mapping.attribute("earth_radius").is_some(),
            Err(_) => heights.text("standard_name") == Some("height"),
        };
        return Ok(if is_sphere { Earth::Sphere } else { Earth::Wgs84 });
    };
    let earth = [Earth::Wgs84, Earth::Sphere].into_iter().find(|earth| Some(earth.name()) == name);
    earth.ok_or_else(|| invalid(path, "its attribute `earth` is neither wgs84 nor sphere"))
}
