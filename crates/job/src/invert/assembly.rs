//! Writing the result, from one epoch in memory or from the epochs of a checkpoint.

use std::path::Path;

use tectomo_store::{AtomicFile, Checkpoint, ResultWriter};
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

    /// The report of the first epoch that has maps. It is an error if none has.
    pub fn first_solved(&self) -> Result<&Report> {
        self.reports.iter().find(|report| report.rays_used > 0).ok_or_else(|| {
            Error::Data(format!(
                "no ray crosses the grid in any of the {} epochs; observations dropped: {}",
                self.reports.len(),
                counts::describe(&self.dropped)
            ))
        })
    }
}

pub(super) fn write_single(
    job: &Job<'_>,
    output: &Path,
    inversion: &Inversion,
    timings: &mut Timings,
) -> Result<()> {
    job.reporter.step(Event::Writing)?;
    timed(&mut timings.write, || {
        let mut writer = begin(job, output::create(output, job.settings.force)?)?;
        let mut tally = Tally::new(job);
        tally.add(inversion)?;
        writer.append(inversion)?;
        finish(job, writer, &tally)
    })
}

/// Joins the epochs of a checkpoint, which has them all.
pub(super) fn join(job: &Job<'_>, output: &Path, checkpoint: &Checkpoint) -> Result<()> {
    let file = output::create(output, job.settings.force)?;
    checkpoint.note_assembly(&file)?;
    let mut writer = begin(job, file)?;
    let mut tally = Tally::new(job);
    let total = job.times.len();
    checkpoint.try_append_to(total, &mut writer, &mut |inversion| {
        tally.add(inversion)?;
        job.reporter.step(Event::Joining { done: tally.reports.len(), total })
    })?;
    finish(job, writer, &tally)
}

fn begin(job: &Job<'_>, file: AtomicFile) -> Result<ResultWriter> {
    Ok(ResultWriter::create(file, &job.grid, &job.times, job.settings.storage, &job.provenance)?)
}

fn finish(job: &Job<'_>, mut writer: ResultWriter, tally: &Tally) -> Result<()> {
    let strengths = &tally.first_solved()?.hyperparameters.strengths;
    writer.write_constraints(&job.inversion.constraints(&job.grid, strengths)?)?;
    if let Some(stack) = &tally.stack {
        writer.write_stack(stack)?;
    }
    Ok(writer.finish()?)
}
