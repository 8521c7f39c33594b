//! What is gathered over a job's epochs, and the result of a single one.

use std::path::Path;

use tectomo_regularization::Stencil;
use tectomo_store::ResultWriter;
use tectomo_tomography::counts::{self, Counts};
use tectomo_tomography::{Inversion, Report, Stack};

use super::job::Job;
use super::outcome::{Timings, timed};
use crate::{Error, Event, Result, output};

/// What is gathered over the epochs of a job.
pub(super) struct Tally {
    pub reports: Vec<Report>,
    pub dropped: Counts,
    pub stack: Option<Stack>,
}

impl Tally {
    pub fn new(job: &Job<'_>) -> Self {
        Self {
            reports: Vec::new(),
            dropped: job.provenance.dropped.clone(),
            stack: job.settings.stack.then(Stack::default),
        }
    }

    pub fn add(&mut self, inversion: &Inversion) -> Result<()> {
        counts::add(&mut self.dropped, inversion.report.dropped.clone());
        self.reports.push(inversion.report.clone());
        Ok(self.stack.as_mut().map_or(Ok(()), |stack| stack.add(inversion))?)
    }
}

/// The report of the first epoch that has maps. It is an error if none has.
pub(super) fn first_solved<'a>(job: &Job<'_>, reports: &'a [Report]) -> Result<&'a Report> {
    reports.iter().find(|report| report.rays_used > 0).ok_or_else(|| {
        let mut dropped = job.provenance.dropped.clone();
        reports.iter().for_each(|report| counts::add(&mut dropped, report.dropped.clone()));
        Error::Data(format!(
            "no ray crosses the grid in any of the {} epochs; observations dropped: {}",
            reports.len(),
            counts::describe(&dropped)
        ))
    })
}

/// Those of the first epoch that has maps.
pub(super) fn constraints(job: &Job<'_>, reports: &[Report]) -> Result<Stencil> {
    let strengths = &first_solved(job, reports)?.hyperparameters.strengths;
    Ok(job.inversion.constraints(&job.grid, strengths)?)
}

pub(super) fn write_single(
    job: &Job<'_>,
    output: &Path,
    inversion: &Inversion,
    timings: &mut Timings,
) -> Result<()> {
    job.reporter.step(Event::Writing)?;
    timed(&mut timings.write, || {
        let file = output::create(output, job.settings.force)?;
        let mut writer = ResultWriter::create(
            file,
            &job.grid,
            &job.times,
            job.settings.storage,
            &job.provenance,
        )?;
        let mut tally = Tally::new(job);
        tally.add(inversion)?;
        writer.append(inversion)?;
        writer.write_constraints(&constraints(job, &tally.reports)?)?;
        if let Some(stack) = &tally.stack {
            writer.write_stack(stack)?;
        }
        Ok(writer.finish()?)
    })
}
