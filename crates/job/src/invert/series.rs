//! A series: into memory, or into its file by way of a checkpoint that ranks share.

use std::path::Path;

use tectomo_geometry::Grid;
use tectomo_store::{Checkpoint, Leftovers, SeriesWriter, Storage};
use tectomo_tomography::Inversion;

use super::job::Job;
use super::lanes::Keeper;
use super::outcome::{Timings, timed};
use super::{assembly, lanes};
use crate::{Error, Event, Result, Settings, output};

pub(super) fn run_in_memory(job: &Job<'_>, timings: &mut Timings) -> Result<Vec<Inversion>> {
    let (mut epochs, all) = (Vec::new(), Vec::from_iter(0..job.times.len()));
    lanes::solve(job, &all, &|_| None, &mut epochs, timings)?;
    Ok(epochs)
}

/// Each rank solves its share of the epochs that are not yet saved. Rank 0's is the first, and goes
/// straight into the result; it then adds those of the others.
pub(super) fn run(job: &Job<'_>, output: &Path, timings: &mut Timings) -> Result<()> {
    let ranks = &job.settings.ranks;
    let checkpoint = ranks.agree(open_checkpoint(job, output))?;
    let result = (ranks.rank() == 0)
        .then(|| timed(&mut timings.write, || open_result(job, output, &checkpoint)));
    let mut result = ranks.agree(result.transpose())?;
    let saved = saved_epochs(job, &checkpoint, result.as_ref());
    let solved = ranks.agree(solve_own_share(job, &checkpoint, result.as_mut(), &saved, timings));
    let Some(mut result) = result else { return solved };

    let joined = timed(&mut timings.write, || {
        let joined = solved.and_then(|()| join(job, &mut result));
        joined.and(result.save().map_err(Error::from))
    });
    let has_maps = |index| checkpoint.load(index).is_some_and(|epoch| !epoch.is_missing());
    let is_worth_keeping = result.last_solved().is_some() || (0..job.times.len()).any(has_maps);
    let finished = timed(&mut timings.write, || {
        joined?;
        let constraints = assembly::constraints(job, result.reports())?;
        Ok(result.finish(&constraints, output::create(output, job.settings.force)?)?)
    });
    if finished.is_err() && is_worth_keeping {
        job.reporter.tell(Event::Kept(checkpoint.folder()));
        return finished;
    }
    let removed = checkpoint.remove();
    finished.and(removed.map_err(Into::into))
}

fn join(job: &Job<'_>, result: &mut SeriesWriter<'_>) -> Result<()> {
    job.reporter.check()?;
    let total = job.times.len();
    while result.reports().len() < total {
        result.append_saved()?;
        job.reporter.step(Event::Joining { done: result.reports().len(), total })?;
    }
    Ok(())
}

/// For a run that needs no checkpoint: deals with one that an earlier run left for its output.
pub(super) fn clear_leftovers(job: &Job<'_>, output: &Path) -> Result<()> {
    if Checkpoint::join(output).folder().exists() {
        open_checkpoint(job, output)?.remove()?;
    }
    Ok(())
}

fn open_checkpoint(job: &Job<'_>, output: &Path) -> Result<Checkpoint> {
    if job.settings.ranks.rank() != 0 {
        return Ok(Checkpoint::join(output));
    }
    let leftovers = match job.settings {
        Settings { resume: true, .. } => Leftovers::Resume,
        Settings { force: true, .. } => Leftovers::Discard,
        _ => Leftovers::Refuse,
    };
    Ok(Checkpoint::open(output, &job.manifest, leftovers)?)
}

fn open_result<'a>(
    job: &Job<'_>,
    output: &Path,
    checkpoint: &'a Checkpoint,
) -> Result<SeriesWriter<'a>> {
    let Settings { storage, stack, force, .. } = *job.settings;
    // Another run may have finished this output while the inputs were being scanned.
    drop(output::create(output, force)?);
    let result =
        SeriesWriter::open(checkpoint, (&job.grid, &job.times), storage, &job.provenance, stack)?;
    if let Some(damage) = result.damage() {
        job.reporter.warn(&format!("{damage}; its epochs are solved again"));
    }
    Ok(result)
}

/// Whether each epoch is saved already, as rank 0 finds it.
fn saved_epochs(
    job: &Job<'_>,
    checkpoint: &Checkpoint,
    result: Option<&SeriesWriter<'_>>,
) -> Vec<bool> {
    let mut saved = vec![false; job.times.len()];
    if let Some(result) = result.filter(|_| job.settings.resume) {
        let is_saved = |index| index < result.reports().len() || checkpoint.load(index).is_some();
        saved = (0..saved.len()).map(is_saved).collect();
        let done = saved.iter().filter(|&&is_saved| is_saved).count();
        job.reporter.tell(Event::Resuming { done, total: saved.len() });
    }
    job.settings.ranks.broadcast(&mut saved);
    saved
}

fn solve_own_share(
    job: &Job<'_>,
    checkpoint: &Checkpoint,
    result: Option<&mut SeriesWriter<'_>>,
    saved: &[bool],
    timings: &mut Timings,
) -> Result<()> {
    let pending: Vec<usize> = (0..saved.len()).filter(|&index| !saved[index]).collect();
    let share = job.settings.ranks.share(&pending);
    let last_in_result = result.as_ref().and_then(|result| result.last_solved().cloned());
    let saved_before = |index: usize| {
        let just_before = (0..index).rev().take_while(|&earlier| saved[earlier]);
        let waiting = just_before
            .filter_map(|earlier| checkpoint.load(earlier))
            .find(|epoch| !epoch.is_missing());
        waiting.or_else(|| {
            last_in_result.as_ref().filter(|_| Some(&index) == pending.first()).cloned()
        })
    };
    match result {
        Some(result) => lanes::solve(job, share, &saved_before, result, timings),
        None => {
            let mut waiting =
                Waiting { grid: &job.grid, storage: job.settings.storage, checkpoint };
            lanes::solve(job, share, &saved_before, &mut waiting, timings)
        }
    }
}

impl Keeper for Vec<Inversion> {
    fn keep(&mut self, _: usize, inversion: Inversion) -> Result<()> {
        self.push(inversion);
        Ok(())
    }
}

impl Keeper for SeriesWriter<'_> {
    fn keep(&mut self, index: usize, inversion: Inversion) -> Result<()> {
        while self.reports().len() < index {
            self.append_saved()?;
        }
        Ok(self.append(inversion)?)
    }

    fn pause(&mut self) -> Result<()> {
        Ok(self.save_if_due()?)
    }
}

/// Keeps epochs in files of their own, for rank 0.
struct Waiting<'a> {
    grid: &'a Grid,
    storage: Storage,
    checkpoint: &'a Checkpoint,
}

impl Keeper for Waiting<'_> {
    fn keep(&mut self, index: usize, inversion: Inversion) -> Result<()> {
        Ok(self.checkpoint.save(index, self.grid, &inversion, self.storage)?)
    }
}
