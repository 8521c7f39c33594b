//! Reading a table back.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tectomo_gnss::{Epoch, Satellite, UtcTime};

use super::layout::{RAYS_IN_EPOCH, SATELLITE_INDEX, STATION_INDEX};
use crate::columns::{Column, Rows};
use crate::content::invalid;
use crate::netcdf::Reader;
use crate::ray_columns::{self, SATELLITE, STATION};
use crate::{Content, Result, cf};

/// An open ray table. It reads only the epochs that are asked for.
pub struct RayTableReader {
    pub(super) file: Reader,
    pub(super) path: PathBuf,
    pub(super) times: Vec<UtcTime>,
    pub(super) starts: Vec<usize>,
    pub(super) stations: Vec<Arc<str>>,
    pub(super) satellites: Vec<Satellite>,
}

impl RayTableReader {
    /// Opens a file that holds [`Content::Rays`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_as(Content::Rays, path.as_ref())
    }

    pub(super) fn open_as(content: Content, path: &Path) -> Result<Self> {
        let file = content.open(path)?;
        let times = cf::read_times(file.root().variable("time")?)?;
        let starts =
            ray_columns::starts(&Rows::new(path, file.root(), 0..times.len()).get(RAYS_IN_EPOCH)?);
        let stations =
            Rows::all(path, file.root(), STATION.0)?.parsed(STATION, |id| Some(id.into()))?;
        let satellites = Rows::all(path, file.root(), SATELLITE.0)?
            .parsed(SATELLITE, |name| name.parse().ok())?;
        if !times.is_sorted() {
            return Err(invalid(path, "its times do not ascend"));
        }
        let rows = file.root().group("rays")?.variables().first().map(|column| column.shape());
        if rows.is_some_and(|rows| rows != &starts[times.len()..]) {
            return Err(invalid(
                path,
                "its epochs were cut or joined after it was written, and no longer match /rays",
            ));
        }
        Ok(Self { file, path: path.to_owned(), times, starts, stations, satellites })
    }

    /// A setting that it was written with, such as `reference`, if that is text.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.file.root().attribute(name)?.as_text()
    }

    /// How it was made.
    pub fn making(&self) -> tectomo_gnss::Making {
        crate::making_of(self.file.root())
    }

    /// Its epochs, ascending.
    pub fn times(&self) -> &[UtcTime] {
        &self.times
    }

    /// The rays at a time; none if the table does not have it.
    pub fn epoch(&self, time: UtcTime) -> Result<Epoch> {
        let Ok(index) = self.times.binary_search(&time) else {
            return Ok(Epoch::new(time, Vec::new()));
        };
        let rows = Rows::new(
            &self.path,
            self.file.root().group("rays")?,
            self.starts[index]..self.starts[index + 1],
        );
        let (stations, satellites) = (
            look_up(&rows, STATION_INDEX, &self.stations)?,
            look_up(&rows, SATELLITE_INDEX, &self.satellites)?,
        );
        Ok(Epoch::new(time, ray_columns::read_rays(&rows, stations, satellites)?))
    }
}

pub(super) fn look_up<T: Clone>(rows: &Rows<'_>, column: Column, items: &[T]) -> Result<Vec<T>> {
    let item = |index: usize| {
        items
            .get(index)
            .cloned()
            .ok_or_else(|| invalid(rows.path, format!("{} {index} is out of range", column.0)))
    };
    rows.get(column)?.into_iter().map(item).collect()
}
