//! A series: into memory, or into its file by way of a checkpoint that ranks share.

use std::path::Path;

use tectomo_store::{Checkpoint, Leftovers};
use tectomo_tomography::Inversion;

use super::job::Job;
use super::outcome::{Timings, timed};
use super::{assembly, lanes};
use crate::{Event, Result, Settings, output};

pub(super) fn run_in_memory(job: &Job<'_>, timings: &mut Timings) -> Result<Vec<Inversion>> {
    let mut epochs: Vec<Inversion> = job.times.iter().copied().map(Inversion::missing).collect();
    let all: Vec<usize> = (0..epochs.len()).collect();
    let mut keep = |index: usize, inversion| {
        epochs[index] = inversion;
        Ok(())
    };
    lanes::solve(job, &all, &|_| None, &mut keep, timings)?;
    Ok(epochs)
}

/// Each rank solves its share of the epochs that are not yet saved; rank 0 then joins them.
pub(super) fn run(job: &Job<'_>, output: &Path, timings: &mut Timings) -> Result<()> {
    let ranks = &job.settings.ranks;
    let checkpoint = ranks.agree(open_checkpoint(job, output))?;
    let saved = saved_epochs(job, &checkpoint);
    let solved = ranks.agree(solve_own_share(job, output, &checkpoint, &saved, timings));
    if ranks.rank() != 0 {
        return solved;
    }
    let joined = solved
        .and_then(|()| timed(&mut timings.write, || assembly::join(job, output, &checkpoint)));
    let has_maps = |index| checkpoint.load(index).is_some_and(|epoch| !epoch.is_missing());
    if joined.is_err() && (0..job.times.len()).any(has_maps) {
        job.reporter.tell(Event::Kept(checkpoint.folder()));
        return joined;
    }
    let removed = checkpoint.remove();
    joined.and(removed.map_err(Into::into))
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

/// Whether each epoch is saved already, as rank 0 finds it.
fn saved_epochs(job: &Job<'_>, checkpoint: &Checkpoint) -> Vec<bool> {
    let mut saved = vec![false; job.times.len()];
    if job.settings.resume && job.settings.ranks.rank() == 0 {
        saved = (0..saved.len()).map(|index| checkpoint.load(index).is_some()).collect();
        let done = saved.iter().filter(|&&is_saved| is_saved).count();
        job.reporter.tell(Event::Resuming { done, total: saved.len() });
    }
    job.settings.ranks.broadcast(&mut saved);
    saved
}

fn solve_own_share(
    job: &Job<'_>,
    output: &Path,
    checkpoint: &Checkpoint,
    saved: &[bool],
    timings: &mut Timings,
) -> Result<()> {
    // Another run may have finished this output while the inputs were being scanned.
    drop(output::create(output, job.settings.force)?);
    let pending: Vec<usize> = (0..saved.len()).filter(|&index| !saved[index]).collect();
    let saved_before = |index: usize| {
        let just_before = (0..index).rev().take_while(|&earlier| saved[earlier]);
        just_before.filter_map(|earlier| checkpoint.load(earlier)).find(|epoch| !epoch.is_missing())
    };
    let mut save = |index, inversion| {
        Ok(checkpoint.save(index, &job.grid, &inversion, job.settings.storage)?)
    };
    lanes::solve(job, job.settings.ranks.share(&pending), &saved_before, &mut save, timings)
}
