//! What an inversion job returns.

use std::path::Path;

use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_store::netcdf::Attribute;
use tectomo_store::{Provenance, ResultReader};
use tectomo_tomography::counts::Counts;
use tectomo_tomography::{FitQuality, Inversion, Report, Stack};

use super::cautions;
use super::job::Job;
use super::timings::Timings;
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
        let reports: Vec<Report> = epochs.iter().map(|epoch| epoch.report.clone()).collect();
        job.first_solved(&reports)?;
        let (stack, dropped) = (job.stack(&epochs)?, job.dropped(&reports));
        let mut quality = FitQuality::default();
        epochs.iter().for_each(|epoch| quality.merge(FitQuality::of(&epoch.rays)));
        Ok(Self { epochs, stack, quality, dropped, ..Self::reporting(job, reports, timings) })
    }

    /// Read from the result, so that it covers the epochs of other ranks and of earlier runs.
    pub(super) fn from_file(job: Job<'_>, output: &Path, timings: Timings) -> Result<Self> {
        let result = ResultReader::open(output)?;
        let stored = result.root().attribute("warnings").and_then(Attribute::as_text);
        for warning in stored.unwrap_or_default().lines() {
            if !job.provenance.warnings.iter().any(|known| known.contains(warning)) {
                job.reporter.warn(warning);
            }
        }
        Ok(Self {
            quality: result.quality()?,
            dropped: result.dropped(),
            ..Self::reporting(job, result.reports().to_vec(), timings)
        })
    }

    fn reporting(mut job: Job<'_>, reports: Vec<Report>, timings: Timings) -> Self {
        cautions::tell(&job.times, &reports, &job.inversion, job.reporter);
        job.reporter.record_warnings(&mut job.provenance);
        Self { reports, ..Self::bare(job, timings) }
    }
}
