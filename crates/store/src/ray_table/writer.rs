//! Writing a table, an epoch at a time.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::Arc;

use tectomo_gnss::{Dropped, Epoch, Satellite, SlantTecEpoch, UtcTime};

use super::layout::{RAYS_IN_EPOCH, SATELLITE_INDEX, STATION_INDEX};
use crate::columns::Columns;
use crate::content::{invalid, write_dropped};
use crate::netcdf::{Kind, Writer};
use crate::ray_columns::{self, ARC, EPOCH, SATELLITE, STATION, STEC};
use crate::{AtomicFile, Content, Provenance, Result, coordinates};

/// Numbers things in the order in which they first come.
struct Numbering<T>(HashMap<T, u32>, Vec<T>);

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn number(&mut self, item: &T) -> u32 {
        self.0.get(item).copied().unwrap_or_else(|| {
            self.0.insert(item.clone(), self.1.len() as u32);
            self.1.push(item.clone());
            self.1.len() as u32 - 1
        })
    }
}

/// A ray table, or a table of slant TEC, being written an epoch at a time.
pub struct RayTableWriter {
    file: Writer,
    path: PathBuf,
    content: Content,
    rows: Columns,
    times: Vec<UtcTime>,
    counts: Vec<u64>,
    stations: Numbering<Arc<str>>,
    satellites: Numbering<Satellite>,
    dropped: BTreeMap<String, u64>,
}

impl RayTableWriter {
    /// For [`append`](Self::append).
    pub fn for_rays(output: AtomicFile, provenance: &Provenance) -> Result<Self> {
        Self::new(output, provenance, Content::Rays)
    }

    /// For [`append_slant_tec`](Self::append_slant_tec).
    pub fn for_slant_tec(output: AtomicFile, provenance: &Provenance) -> Result<Self> {
        Self::new(output, provenance, Content::SlantTec)
    }

    fn new(output: AtomicFile, provenance: &Provenance, content: Content) -> Result<Self> {
        let path = output.target().to_owned();
        let file = content.create(output, provenance)?;
        Ok(Self {
            rows: Columns::along(file.root().group("rays")?, "ray", None)?,
            file,
            path,
            content,
            times: Vec::new(),
            counts: Vec::new(),
            stations: Numbering(HashMap::new(), Vec::new()),
            satellites: Numbering(HashMap::new(), Vec::new()),
            dropped: provenance.dropped.clone(),
        })
    }

    /// Adds the rays of a later epoch.
    pub fn append(&mut self, epoch: &Epoch) -> Result<()> {
        let names = epoch.rays.iter().map(|ray| (&ray.station, ray.satellite));
        self.add(Content::Rays, epoch.time, &epoch.dropped, names, |rows| {
            ray_columns::write_values(rows, epoch.rays.iter())
        })
    }

    /// Adds the slant TEC of a later epoch.
    pub fn append_slant_tec(&mut self, epoch: &SlantTecEpoch) -> Result<()> {
        let names = epoch.values.iter().map(|value| (&value.station, value.satellite));
        self.add(Content::SlantTec, epoch.time, &epoch.dropped, names, |rows| {
            rows.counts(ARC, epoch.values.iter().map(|value| value.arc.into()))?;
            rows.floats(STEC, epoch.values.iter().map(|value| value.stec))
        })
    }

    fn add<'a>(
        &mut self,
        content: Content,
        time: UtcTime,
        dropped: &Dropped,
        names: impl Iterator<Item = (&'a Arc<str>, Satellite)>,
        write_values: impl FnOnce(&mut Columns) -> Result<()>,
    ) -> Result<()> {
        if content != self.content || self.times.last().is_some_and(|&last| last >= time) {
            return Err(invalid(
                &self.path,
                format!("the epoch {time} is out of order, or not of the table's kind"),
            ));
        }
        let (stations, satellites): (Vec<u32>, Vec<u32>) = names
            .map(|(station, satellite)| {
                (self.stations.number(station), self.satellites.number(&satellite))
            })
            .unzip();
        self.rows.put(EPOCH, Kind::I32, &vec![self.times.len() as i32; stations.len()])?;
        self.rows.put(STATION_INDEX, Kind::I32, &stations)?;
        self.rows.put(SATELLITE_INDEX, Kind::I16, &satellites)?;
        write_values(&mut self.rows)?;
        self.rows.row += stations.len();
        self.times.push(time);
        self.counts.push(stations.len() as u64);
        tectomo_tomography::counts::add(&mut self.dropped, dropped.iter());
        Ok(())
    }

    /// Adds warnings that have arisen since the file was begun. Each is stored once.
    pub fn add_warnings(&mut self, warnings: &[String]) -> Result<()> {
        crate::content::add_warnings(&self.file.root(), warnings)
    }

    /// Completes the file and gives it its name.
    pub fn finish(self) -> Result<()> {
        let root = || self.file.root();
        coordinates::write_times(&root(), &self.times)?;
        Columns::over(root(), &["time"]).counts(RAYS_IN_EPOCH, self.counts.into_iter())?;
        Columns::along(root(), STATION.0, Some(self.stations.1.len()))?
            .texts(STATION, self.stations.1.iter())?;
        Columns::along(root(), SATELLITE.0, Some(self.satellites.1.len()))?
            .texts(SATELLITE, self.satellites.1.iter())?;
        write_dropped(&root(), &self.dropped)?;
        self.file.finish()
    }
}
