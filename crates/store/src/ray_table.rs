//! Ray tables in HDF5. A day has some 30 million rows, so names are kept once and rows hold indices.

mod slant_rows;

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tectomo_gnss::{Dropped, Epoch, Satellite, SlantTecEpoch, UtcTime};

use crate::columns::{Column, Columns, Rows};
use crate::content::{invalid, write_dropped};
use crate::netcdf::{Kind, Reader, Writer};
use crate::ray_columns::{self, ARC, EPOCH, SATELLITE, STATION, STEC};
use crate::{AtomicFile, Content, Provenance, Result, cf, coordinates};

pub(crate) use slant_rows::SlantRows;

const RAYS_IN_EPOCH: Column = Column("rays_in_epoch", "", "rows of /rays");
const STATION_INDEX: Column = Column("station_index", "", "index into /station");
const SATELLITE_INDEX: Column = Column("satellite_index", "", "index into /satellite");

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

/// An open ray table. It reads only the epochs that are asked for.
pub struct RayTableReader {
    file: Reader,
    path: PathBuf,
    times: Vec<UtcTime>,
    starts: Vec<usize>,
    stations: Vec<Arc<str>>,
    satellites: Vec<Satellite>,
}

impl RayTableReader {
    /// Opens a file that holds [`Content::Rays`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_as(Content::Rays, path.as_ref())
    }

    fn open_as(content: Content, path: &Path) -> Result<Self> {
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

fn look_up<T: Clone>(rows: &Rows<'_>, column: Column, items: &[T]) -> Result<Vec<T>> {
    let item = |index: usize| {
        items
            .get(index)
            .cloned()
            .ok_or_else(|| invalid(rows.path, format!("{} {index} is out of range", column.0)))
    };
    rows.get(column)?.into_iter().map(item).collect()
}
