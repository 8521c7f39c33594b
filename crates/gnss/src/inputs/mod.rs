//! From paths to streams of epochs.
//!
//! Inputs are read twice. The scan keeps only what each file spans; a stream then reads the files
//! of one day at a time, so that memory does not grow with the number of days.

mod block;
mod channels;
mod clock;
mod digest;
mod file;
mod network;
mod orbit_files;
mod scan;
mod station_tracks;
mod stream;
mod survey;
mod table_rays;
mod timeline;
mod walk;

use std::path::Path;

pub use file::{Description, FileKind, InputFile};
pub use stream::{Epochs, SlantTecEpochs};
pub use survey::describe;

use crate::time::GpsTime;
use crate::{Error, Orbits, Progress, Report, Result, Selection, Settings, UtcTime};

/// The files of a run, recognised and checked.
///
/// Work is shared among the threads of the current rayon pool, and no result depends on how many
/// there are.
///
/// HDF5 files are listed among the [`files`](Self::files), but are not read here: their rays are in
/// no [`select`](Self::select) and no [`epochs`](Self::epochs). The crate `tectomo-job` reads any mix
/// of inputs, HDF5 too. If there is nothing else with rays, those two calls are errors that say so.
#[derive(Debug)]
pub struct Inputs {
    settings: Settings,
    files: Vec<InputFile>,
    report: Report,
    sites: Vec<network::Site>,
    orbit_files: Vec<orbit_files::OrbitFile>,
    timeline: timeline::Timeline,
    channels: channels::Channels,
}

impl Inputs {
    /// Reads each file under `paths` once, to learn what it holds and whether it is sound.
    ///
    /// Folders are read recursively, and links are followed. It is an error if a path does not
    /// exist, if no file is usable, if a ray table has a fault, or, when [`Settings::strict`] is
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
        digest::of_part(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), part, parts, progress)
    }

    /// The same as [`scan`](Self::scan), but without reading the files that `parts` describes: the
    /// bytes of any calls of [`scan_part`](Self::scan_part), one after another.
    pub fn scan_with(
        paths: &[impl AsRef<Path>],
        parts: &[u8],
        settings: &Settings,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        scan::scan(
            &paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
            &digest::Digests::new(parts),
            settings,
            progress,
        )
    }

    /// The files that are used, in the order of the paths, and by name within a folder.
    pub fn files(&self) -> &[InputFile] {
        &self.files
    }

    /// What was passed over or found damaged.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The times of the epochs that `selection` chooses, ascending.
    ///
    /// They are the epochs' own times, in UTC. Receivers sample on GPS time, so since 2017 the epoch
    /// nearest to 03:30:00Z in 30 s data is 03:30:12Z.
    pub fn select(&self, selection: &Selection) -> Result<Vec<UtcTime>> {
        self.refuse_hdf5_alone()?;
        self.timeline.select(selection)
    }

    /// The rays at each of `times`: all that [`select`](Self::select) gave, or any of them in order.
    ///
    /// A time without data gives an epoch without rays. Apart from the numbers of arcs, an epoch is
    /// the same to the last bit whichever others are asked for. Rays beyond 64 MiB wait in a
    /// temporary file: a day's from observations, and all those asked for from tables.
    pub fn epochs<'a>(
        &'a self,
        times: &[UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Result<Epochs<'a>> {
        self.refuse_hdf5_alone()?;
        if !self.sites.is_empty() && self.files.iter().all(|file| file.kind != FileKind::RayTable) {
            self.require_orbits()?;
        }
        Epochs::new(self, times, progress)
    }

    /// Slant TEC at each of `times`, from the observation files alone. It needs no orbits and no
    /// positions, and is neither masked nor fitted.
    pub fn slant_tec<'a>(
        &'a self,
        times: &[UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Result<SlantTecEpochs<'a>> {
        if self.sites.is_empty() {
            return Err(Error::NoData("the inputs hold no RINEX observations".into()));
        }
        SlantTecEpochs::new(self, times, progress)
    }

    /// The orbits of the chosen systems in all the navigation and SP3 files.
    pub fn orbits(&self) -> Result<Orbits> {
        self.require_orbits()?;
        orbit_files::load(&self.orbit_files, (GpsTime(i64::MIN), GpsTime(i64::MAX)), &self.settings)
    }

    fn refuse_hdf5_alone(&self) -> Result<()> {
        match self.files.iter().find(|file| file.kind == FileKind::Hdf5) {
            Some(file) if self.timeline.is_empty() => Err(Error::NoData(format!(
                "the inputs hold no observations and no rays, unless in HDF5 such as {}; tables in \
                 HDF5 are read by the crate tectomo-job, and not by tectomo-gnss",
                file.path.display()
            ))),
            _ => Ok(()),
        }
    }

    fn require_orbits(&self) -> Result<()> {
        if self.orbit_files.is_empty() {
            let cause = "the inputs hold no orbits; add a RINEX navigation file or an SP3 file";
            return Err(Error::NoData(cause.into()));
        }
        Ok(())
    }
}

/// How many files or stations are in hand at once: enough to keep the threads busy.
fn batch_size() -> usize {
    12 * rayon::current_num_threads()
}
