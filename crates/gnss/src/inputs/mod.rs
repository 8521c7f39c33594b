//! From paths to streams of windows and of epochs, in six stages.
//!
//! | stage | gives |
//! |---|---|
//! | [`files`] | what each file is and holds |
//! | [`stations`] | which pieces of the files are one station's, and the epochs at which stations meet |
//! | [`catalogue`] | all that is kept of this first reading |
//! | [`arcs`] | each station's unbroken slant TEC over a span of time, from a second reading |
//! | [`windows`] | all stations' arcs over a span, with their lines of sight |
//! | [`epochs`] | each epoch's anomalies, once the reference is taken off |
//!
//! The second reading takes one day at a time, so that memory does not grow with the number of days.

mod arcs;
mod catalogue;
mod epochs;
mod files;
mod stations;
mod windows;

use std::path::Path;
use std::time::Duration;

use catalogue::{Catalogue, orbit_files};
pub use epochs::{Epochs, SlantTecEpochs};
use files::Shares;
pub use files::{Description, FileKind, InputFile, describe, describe_each};
pub use windows::{ArcSample, Window, WindowArc, Windows};

use crate::time::GpsTime;
use crate::{Error, OpenTable, Orbits, Progress, Report, Result, Selection, Settings, UtcTime};

const RAY_TABLES_AS_ARCS: &str =
    "a ray table gives arcs only if it has a column stec, and `arcs_from_ray_tables` is set";

/// The files of a run, recognised and checked.
///
/// Work is shared among the threads of the current rayon pool, and no result depends on how many
/// there are.
///
/// HDF5 files are listed among the [`files`](Self::files), but are not read here: their rays are in
/// no [`select`](Self::select) and no [`epochs`](Self::epochs). The crate `tectomo-job` reads any mix
/// of inputs, HDF5 too. If there is nothing else with rays, those two calls are errors that say so.
#[derive(Debug)]
pub struct Inputs(Catalogue);

impl Inputs {
    /// Reads each file under `paths` once, to learn what it holds and whether it is sound.
    ///
    /// Folders and archives are read recursively, and links are followed. It is an error if a path
    /// does not exist, if no file is usable, if a table has a fault, or, when [`Settings::strict`] is
    /// set, if any file is damaged.
    pub fn scan(
        paths: &[impl AsRef<Path>],
        settings: &Settings,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        Self::scan_with(paths, &[], settings, progress)
    }

    /// Reads the share of the files that falls to process `part` of `parts`, and returns what it
    /// learned for [`scan_with`](Self::scan_with). The bytes serve only this release and these paths.
    pub fn scan_part(
        paths: &[impl AsRef<Path>],
        part: usize,
        parts: usize,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Vec<u8>> {
        files::survey_share(
            &paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
            part,
            parts,
            progress,
        )
    }

    /// The same as [`scan`](Self::scan), but without reading the files that `parts` describes: the
    /// bytes of any calls of [`scan_part`](Self::scan_part), one after another.
    pub fn scan_with(
        paths: &[impl AsRef<Path>],
        parts: &[u8],
        settings: &Settings,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        catalogue::scan(&paths, &Shares::new(parts), None, settings, progress).map(Self)
    }

    /// The same as [`scan_with`](Self::scan_with), and the HDF5 files in which `open` finds slant TEC
    /// are read too, as [`FileKind::SlantTec`]. The crate `tectomo-store` has such a function.
    pub fn scan_with_hdf5(
        paths: &[impl AsRef<Path>],
        parts: &[u8],
        open: OpenTable,
        settings: &Settings,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        catalogue::scan(&paths, &Shares::new(parts), Some(open), settings, progress).map(Self)
    }

    /// The files that are used, in the order of the paths, and by name within a folder.
    pub fn files(&self) -> &[InputFile] {
        &self.0.files
    }

    /// What was passed over or found damaged.
    pub fn report(&self) -> &Report {
        &self.0.report
    }

    /// The times of the epochs that `selection` chooses, ascending.
    ///
    /// They are the epochs' own times, in UTC. Receivers sample on GPS time, so since 2017 the epoch
    /// nearest to 03:30:00Z in 30 s data is 03:30:12Z.
    pub fn select(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
        self.refuse_hdf5_alone()?;
        self.0.timeline.select(selection)
    }

    /// The rays at each of `times`: all that [`select`](Self::select) gave, or any of them in order.
    ///
    /// A time without data gives an epoch without rays. Apart from the numbers of arcs, an epoch is
    /// the same to the last bit whichever others are asked for, unless stations share their curves.
    /// Rays beyond 64 MiB wait in a temporary file: a day's from observations, and all those asked
    /// for from tables.
    pub fn epochs<'a>(
        &'a self,
        times: &[UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Result<Epochs<'a>> {
        self.refuse_hdf5_alone()?;
        if !self.0.stations.is_empty() && self.0.ray_tables.is_empty() {
            self.require_geometry()?;
        }
        Epochs::new(&self.0, times, progress)
    }

    /// Slant TEC at each of `times`, from observations and tables of slant TEC. It needs no orbits and no
    /// positions, and is neither masked nor fitted.
    pub fn slant_tec<'a>(
        &'a self,
        times: &[UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Result<SlantTecEpochs<'a>> {
        self.require_arcs()?;
        SlantTecEpochs::new(&self.0, times, progress)
    }

    /// The first and last epochs of the observations and the tables of slant TEC, if there are any.
    pub fn span(&self) -> Option<(UtcTime, UtcTime)> {
        let epochs = || self.0.timeline.epochs_between(GpsTime(i64::MIN), GpsTime(i64::MAX));
        Some((epochs().next()?.to_utc(), epochs().next_back()?.to_utc()))
    }

    /// For each of the ascending `centres`, every arc within half of `length` of it, both ends included.
    ///
    /// Windows may overlap. Each is the same to the last bit whichever others are asked for, so
    /// processes can share them. The settings of reference curves have no effect.
    ///
    /// A table is read once for the stream. RINEX is read once for each day of windows that needs it,
    /// and again after a pause of four hours between them. That day's arcs wait in a temporary file
    /// beyond 64 MiB. Memory holds one window, and during that reading the days of some 24 stations
    /// for each thread.
    ///
    /// ```no_run
    /// use std::time::Duration;
    /// use tectomo_gnss::{Inputs, Settings};
    ///
    /// let inputs = Inputs::scan(&["geonet/2024-153"], &Settings::default(), &|_| {})?;
    /// let (first, last) = inputs.span().expect("observations");
    /// let centres = (0..).map(|step| first + Duration::from_secs(600 * step));
    /// let centres = Vec::from_iter(centres.take_while(|&centre| centre <= last));
    /// for window in inputs.windows(&centres, Duration::from_secs(3600), &|_| {})? {
    ///     for arc in &window?.arcs {
    ///         let sights = arc.samples().map(|sample| sample.transmitter - arc.receiver);
    ///         println!("{} {}: {} lines of sight", arc.station, arc.satellite, sights.count());
    ///     }
    /// }
    /// # Ok::<(), tectomo_gnss::Error>(())
    /// ```
    pub fn windows<'a>(
        &'a self,
        centres: &[UtcTime],
        length: Duration,
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Result<Windows<'a>> {
        self.require_arcs()?;
        self.require_geometry()?;
        Windows::new(&self.0, centres, length, progress)
    }

    /// An error, with a `window` that would work, if the observations and slant TEC are too short for
    /// any reference curve. [`epochs`](Self::epochs) would count them all as short arcs.
    pub fn check_window(&self) -> Result<()> {
        arcs::check_window(&self.0)
    }

    /// The orbits of the chosen systems in all the navigation and SP3 files.
    pub fn orbits(&self) -> Result<Orbits> {
        self.require_orbits()?;
        orbit_files::load(
            &self.0.orbit_files,
            (GpsTime(i64::MIN), GpsTime(i64::MAX)),
            &self.0.settings,
        )
    }

    fn require_arcs(&self) -> Result<()> {
        let mut cause =
            "the inputs hold no RINEX observations and no table of slant TEC".to_owned();
        if !self.0.ray_tables.is_empty() && !self.0.settings.arcs_from_ray_tables {
            cause = format!("{cause}; {RAY_TABLES_AS_ARCS}");
        }
        if self.0.stations.is_empty() { Err(Error::NoData(cause)) } else { Ok(()) }
    }

    fn refuse_hdf5_alone(&self) -> Result<()> {
        match self.0.files.iter().find(|file| file.kind == FileKind::Hdf5) {
            Some(file) if self.0.timeline.is_empty() => Err(Error::NoData(format!(
                "the inputs hold no observations and no rays, unless in HDF5 such as {}; tables in \
                 HDF5 are read by the crate tectomo-job, and not by tectomo-gnss",
                file.path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// An error that says what is lacking, if no station can give a ray.
    fn require_geometry(&self) -> Result<()> {
        let Catalogue { slant_tables, stations, orbit_files, .. } = &self.0;
        let Some(table) = slant_tables.first() else { return self.require_orbits() };
        let unplaced =
            stations.iter().all(|station| station.horizon.is_none() && station.unwanted.is_none());
        let undirected = orbit_files.is_empty() && slant_tables.iter().all(|table| !table.directed);
        let positions = "positions for its stations: the columns lat,lon or rx_x,rx_y,rx_z, or a list of `stations`";
        let directions = "directions to its satellites: orbits among the inputs, or the columns \
            azimuth and elevation (Madrigal's azm and elm), or sat_x,sat_y,sat_z";
        let lacking = match (unplaced, undirected) {
            (true, true) => format!("{positions}; and {directions}"),
            (true, false) => positions.to_owned(),
            (false, true) => directions.to_owned(),
            (false, false) => return Ok(()),
        };
        Err(Error::content(&table.location.path, format!("the table of slant TEC needs {lacking}")))
    }

    fn require_orbits(&self) -> Result<()> {
        if self.0.orbit_files.is_empty() {
            let cause = "the inputs hold no orbits; add a RINEX navigation file or an SP3 file";
            return Err(Error::NoData(cause.into()));
        }
        Ok(())
    }
}

fn require_ascending(times: &[UtcTime]) -> Result<()> {
    match times.windows(2).find(|pair| pair[0] >= pair[1]) {
        Some(pair) => {
            Err(Error::Invalid(format!("times must ascend, but {} follows {}", pair[1], pair[0])))
        }
        None => Ok(()),
    }
}

/// How many files or stations are in hand at once: enough to keep the threads busy.
fn batch_size() -> usize {
    12 * rayon::current_num_threads()
}
