//! A job of one epoch, which needs no checkpoint.

use std::path::Path;
use std::slice;

use tectomo_store::ResultWriter;
use tectomo_tomography::{Inversion, Inverter, timed};

use super::cautions;
use super::job::Job;
use super::timings::Timings;
use crate::{Event, Result, output};

/// It is an error for no ray to cross the grid.
pub(super) fn solve(job: &mut Job<'_>, timings: &mut Timings) -> Result<Inversion> {
    let mut inverter = Inverter::new(&job.grid, &job.inversion)?;
    let epoch = match job.only_epoch.take() {
        Some(epoch) => epoch,
        None => timed(&mut timings.read, || job.source.read(&job.times, job.reporter))?.remove(0),
    };
    let inversion = inverter.invert(epoch, &job.reporter.solving())?;
    timings.inversion += inversion.report.seconds;
    Ok(inversion)
}

pub(super) fn run(job: &mut Job<'_>, output: &Path, timings: &mut Timings) -> Result<()> {
    let inversion = solve(job, timings)?;
    cautions::tell(&job.times, slice::from_ref(&inversion.report), &job.inversion, job.reporter);
    job.reporter.record_warnings(&mut job.provenance);
    job.reporter.step(Event::Writing)?;
    timed(&mut timings.write, || write(job, output, &inversion))
}

fn write(job: &Job<'_>, output: &Path, inversion: &Inversion) -> Result<()> {
    let file = output::create(output, job.settings.force)?;
    let mut writer =
        ResultWriter::create(file, &job.grid, &job.times, job.settings.storage, &job.provenance)?;
    writer.append(inversion)?;
    let constraints = job.constraints(slice::from_ref(&inversion.report))?;
    Ok(writer.finish_with(&constraints, job.stack(slice::from_ref(inversion))?.as_ref())?)
}
