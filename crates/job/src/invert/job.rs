//! From settings to a job that is ready to run.

use std::path::Path;

use tectomo_geometry::Grid;
use tectomo_gnss::{Epoch, Inputs, UtcTime};
use tectomo_regularization::Stencil;
use tectomo_store::{Provenance, ResultReader};
use tectomo_tomography::counts::{self, Counts};
use tectomo_tomography::{Inversion, Inverter, Report, Stack, available_memory, timed};

use super::timings::Timings;
use crate::grid::{self, EarlyGrid};
use crate::progress::Reporter;
use crate::provenance::{Record, checksum, manifest};
use crate::source::Source;
use crate::{Error, Result, Settings, output};

/// The root attribute by which a resumed run knows a finished result of the same job.
const JOB_CHECKSUM: &str = "job_checksum";

/// A job whose settings are checked and whose inputs are scanned.
pub(super) struct Job<'a> {
    pub settings: &'a Settings,
    pub reporter: &'a Reporter<'a>,
    pub grid: Grid,
    pub inversion: tectomo_tomography::Settings,
    pub source: Source,
    pub times: Vec<UtcTime>,
    pub provenance: Provenance,
    /// All that decides its numbers.
    pub manifest: String,
    /// Whether an earlier run has written the whole result.
    pub is_finished: bool,
    /// The only epoch, if it has been read already to place the grid.
    pub only_epoch: Option<Epoch>,
}

impl<'a> Job<'a> {
    /// Each step ends on every rank or fails on all, so that none waits for ever.
    pub fn prepare(
        settings: &'a Settings,
        reporter: &'a Reporter<'a>,
        timings: &mut Timings,
    ) -> Result<Self> {
        let ranks = &settings.ranks;
        let files = (&settings.inputs, &settings.output, settings.resume, settings.force);
        ranks.require_same("inputs or output", &format!("{files:?}"))?;
        let (early, inversion) = ranks.agree(check(settings, reporter))?;
        timed(&mut timings.read, || {
            let parts = ranks.gather(ranks.agree(scan_own_share(settings, reporter))?);
            let source = ranks.agree(Source::open(settings, &parts, reporter))?;
            let job = ranks.agree(Self::new(settings, reporter, early, inversion, source))?;
            ranks.require_same("settings", &job.manifest)?;
            Ok(job)
        })
    }

    fn new(
        settings: &'a Settings,
        reporter: &'a Reporter<'a>,
        early: EarlyGrid,
        inversion: tectomo_tomography::Settings,
        source: Source,
    ) -> Result<Self> {
        let times = source.times(&settings.times, reporter)?;
        let mut only_epoch = None;
        let grid = early.settle(&times, |chosen| {
            let epochs = source.read(chosen, reporter)?;
            only_epoch = epochs.first().filter(|_| times.len() == 1).cloned();
            Ok(epochs)
        })?;

        let mut provenance = source.provenance.clone();
        grid::record(&mut provenance, settings);
        provenance.set_inversion(&inversion);
        provenance.set_storage(settings.storage);
        provenance.set_switch("stack", settings.stack);
        let manifest = manifest(&provenance, &grid, &times);
        provenance.set(JOB_CHECKSUM, checksum(&manifest));
        let finished = result_to_resume(settings);
        finished.map_or(Ok(()), |path| require_same_job(path, &manifest))?;
        Ok(Self {
            settings,
            reporter,
            grid,
            inversion,
            source,
            times,
            provenance,
            manifest,
            is_finished: finished.is_some(),
            only_epoch,
        })
    }

    /// All observations that were left out, in the scan and in the epochs.
    pub fn dropped(&self, reports: &[Report]) -> Counts {
        let mut dropped = self.provenance.dropped.clone();
        reports.iter().for_each(|report| counts::add(&mut dropped, report.dropped.clone()));
        dropped
    }

    /// The report of the first epoch that has maps. It is an error if none has.
    pub fn first_solved<'r>(&self, reports: &'r [Report]) -> Result<&'r Report> {
        reports.iter().find(|report| report.rays_used > 0).ok_or_else(|| {
            Error::Data(format!(
                "no ray crosses the grid in any of the {} epochs; observations dropped: {}",
                reports.len(),
                counts::describe(&self.dropped(reports))
            ))
        })
    }

    /// Those of the first epoch that has maps.
    pub fn constraints(&self, reports: &[Report]) -> Result<Stencil> {
        let strengths = &self.first_solved(reports)?.hyperparameters.strengths;
        Ok(self.inversion.constraints(&self.grid, strengths)?)
    }

    /// The mean of the epochs, if it is asked for.
    pub fn stack(&self, epochs: &[Inversion]) -> Result<Option<Stack>> {
        if !self.settings.stack {
            return Ok(None);
        }
        let mut stack = Stack::default();
        epochs.iter().try_for_each(|epoch| stack.add(epoch))?;
        Ok(Some(stack))
    }
}

/// All that can be refused before any input is read.
fn check(
    settings: &Settings,
    reporter: &Reporter<'_>,
) -> Result<(EarlyGrid, tectomo_tomography::Settings)> {
    let early = EarlyGrid::new(settings)?;
    let mut inversion = settings.inversion(&early.grid)?;
    inversion.cancel = reporter.cancel.clone();
    settings.reading.validate()?;
    match &settings.output {
        Some(path) => {
            let may_exist = settings.force || result_to_resume(settings).is_some();
            output::check_hdf5(path, may_exist, &settings.files_read())?;
        }
        None if settings.resume || settings.ranks.size() > 1 => {
            let cause = "`resume` and `ranks` need an `output`, beside which epochs are kept";
            return Err(Error::Setting(cause.to_owned()));
        }
        None => {}
    }
    let neighbours = settings.ranks.neighbours as u64;
    if neighbours > 1 && inversion.max_memory.is_none() {
        inversion.max_memory = available_memory().map(|bytes| bytes / neighbours);
    }
    Inverter::new(&early.grid, &inversion)?;
    Ok((early, inversion))
}

/// What this rank learns of its share of the files, for the others; nothing if it is alone.
fn scan_own_share(settings: &Settings, reporter: &Reporter<'_>) -> Result<Vec<u8>> {
    let ranks = &settings.ranks;
    if ranks.size() == 1 {
        return Ok(Vec::new());
    }
    Ok(Inputs::scan_part(&settings.inputs, ranks.rank(), ranks.size(), &reporter.reading())?)
}

/// The output, if it exists and the run is to resume.
fn result_to_resume(settings: &Settings) -> Option<&Path> {
    settings.output.as_deref().filter(|path| settings.resume && !settings.force && path.is_file())
}

fn require_same_job(result: &Path, manifest: &str) -> Result<()> {
    let reader = ResultReader::open(result)?;
    if reader.root().attribute(JOB_CHECKSUM) == Some(&checksum(manifest).into()) {
        return Ok(());
    }
    Err(Error::Data(format!(
        "cannot resume {}, as its settings or inputs differ (`tectomo info` shows them); give \
         `force` to replace it",
        result.display()
    )))
}
