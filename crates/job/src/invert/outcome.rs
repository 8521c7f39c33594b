//! What an inversion job returns.

use std::path::Path;
use std::time::Instant;

use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_store::{Provenance, ResultReader};
use tectomo_tomography::counts::Counts;
use tectomo_tomography::{FitQuality, Inversion, Report, Seconds, Stack};

use super::assembly::{Tally, first_solved};
use super::cautions;
use super::job::Job;
use crate::Result;

/// What an inversion job returns. On ranks other than 0, only the grid, the times, the provenance
/// and the timings are filled in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inverted {
    /// The grid.
    pub grid: Grid,
    /// The times of the epochs.
    pub times: Vec<UtcTime>,
    /// Each epoch's maps and rays, unless they went to a file, where a [`ResultReader`] finds them.
    pub epochs: Vec<Inversion>,
    /// Their mean, if it was asked for and did not go to a file.
    pub stack: Option<Stack>,
    /// How each epoch went.
    pub reports: Vec<Report>,
    /// The fit by satellite and by station.
    pub quality: FitQuality,
    /// All observations that were left out, by reason.
    pub dropped: Counts,
    /// The settings, the inputs and the warnings.
    pub provenance: Provenance,
    /// Where this process's time went.
    pub timings: Timings,
    /// Whether a resumed job found its whole result there already, and did nothing.
    pub was_complete: bool,
}

/// Wall-clock seconds. In a series they overlap, and add up to more than the run took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timings {
    /// From files to rays.
    pub read: f64,
    /// From rays to maps.
    pub inversion: Seconds,
    /// From maps to the file.
    pub write: f64,
}

pub(super) fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}

impl Inverted {
    /// Without anything of the epochs.
    pub(super) fn bare(job: Job<'_>, timings: Timings) -> Self {
        Self {
            grid: job.grid,
            times: job.times,
            epochs: Vec::new(),
            stack: None,
            reports: Vec::new(),
            quality: FitQuality::default(),
            dropped: Counts::new(),
            provenance: job.provenance,
            timings,
            was_complete: job.is_finished,
        }
    }

    pub(super) fn from_memory(
        job: Job<'_>,
        epochs: Vec<Inversion>,
        timings: Timings,
    ) -> Result<Self> {
        let mut tally = Tally::new(&job);
        let mut quality = FitQuality::default();
        for inversion in &epochs {
            tally.add(inversion)?;
            quality.merge(FitQuality::of(&inversion.rays));
        }
        first_solved(&job, &tally.reports)?;
        let Tally { reports, dropped, stack, .. } = tally;
        Ok(Self { epochs, stack, quality, dropped, ..Self::reporting(job, reports, timings) })
    }

    /// Read from the result, so that it covers the epochs of other ranks and of earlier runs.
    pub(super) fn from_file(job: Job<'_>, output: &Path, timings: Timings) -> Result<Self> {
        let result = ResultReader::open(output)?;
        Ok(Self {
            quality: result.quality()?,
            dropped: result.dropped(),
            ..Self::reporting(job, result.reports().to_vec(), timings)
        })
    }

    fn reporting(mut job: Job<'_>, reports: Vec<Report>, timings: Timings) -> Self {
        job.provenance.warnings.extend(job.source.losses());
        cautions::tell(&job.times, &reports, &mut job.provenance, job.reporter);
        Self { reports, ..Self::bare(job, timings) }
    }
}
