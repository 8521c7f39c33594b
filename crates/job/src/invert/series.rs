//! A series: into memory, or into its file by way of a checkpoint that ranks share.

use std::path::Path;

use tectomo_geometry::Grid;
use tectomo_gnss::TimeScale;
use tectomo_store::{Checkpoint, Error as StoreError, Leftovers, SeriesWriter, Storage};
use tectomo_tomography::{Inversion, timed};

use super::job::Job;
use super::lanes::Keeper;
use super::timings::Timings;
use super::{cautions, lanes};
use crate::progress::Reporter;
use crate::{Event, Result, Settings, output};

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
    if ranks.rank() != 0 {
        return assist(job, &checkpoint, timings);
    }
    let mut result =
        ranks.agree(timed(&mut timings.write, || open_result(job, output, &checkpoint)))?;
    if let Err(error) = fill(job, &checkpoint, &mut result, timings) {
        // The first failure is the one to report.
        let _ = result.save();
        let has_maps = |index| checkpoint.load(index).is_some_and(|epoch| !epoch.is_missing());
        if result.last_solved().is_some() || (0..job.times.len()).any(has_maps) {
            job.reporter.tell(Event::Kept(checkpoint.folder()));
        } else {
            drop(result);
            let _ = checkpoint.remove();
        }
        return Err(error);
    }
    timed(&mut timings.write, || finish(job, result, output))
        .inspect_err(|_| job.reporter.tell(Event::Kept(checkpoint.folder())))?;
    Ok(checkpoint.remove()?)
}

/// Rank 0's part: it brings every epoch into the result, and saves it. One at least has maps.
fn fill(
    job: &Job<'_>,
    checkpoint: &Checkpoint,
    result: &mut SeriesWriter<'_>,
    timings: &mut Timings,
) -> Result<()> {
    let saved = saved_epochs(job, checkpoint, result);
    let last_solved = result.last_solved().cloned();
    let waiting = Waiting::new(job, checkpoint);
    let mut keeper = Appending { result, waiting, reporter: job.reporter };
    solve_shares(job, checkpoint, saved, last_solved, &mut keeper, timings)?;
    join(job, &mut keeper, timings)?;
    job.first_solved(result.reports()).map(drop)
}

/// The part of every other rank. It waits for the same steps as rank 0, in the same order.
fn assist(job: &Job<'_>, checkpoint: &Checkpoint, timings: &mut Timings) -> Result<()> {
    // Rank 0 opens the result.
    job.settings.ranks.agree(Ok(()))?;
    let mut keeper = Waiting::new(job, checkpoint);
    solve_shares(job, checkpoint, vec![false; job.times.len()], None, &mut keeper, timings)
}

/// Appends the epochs that wait in files of their own, and solves again any whose file is damaged.
fn join(job: &Job<'_>, keeper: &mut Appending<'_, '_>, timings: &mut Timings) -> Result<()> {
    job.reporter.check()?;
    let total = job.times.len();
    for index in keeper.result.reports().len()..total {
        match timed(&mut timings.write, || keeper.result.append_saved()) {
            Err(damage @ StoreError::Damaged { .. }) => {
                job.reporter.warn(&format!("{damage}; its epoch is solved again"));
                let before = keeper.result.last_solved().cloned();
                lanes::solve(job, &[index], &|_| before.clone(), keeper, timings)?;
            }
            appended => appended?,
        }
        job.reporter.step(Event::Joining { done: index + 1, total })?;
    }
    Ok(timed(&mut timings.write, || keeper.result.save())?)
}

fn finish(job: &Job<'_>, mut result: SeriesWriter<'_>, output: &Path) -> Result<()> {
    cautions::tell(&job.times, result.reports(), &job.inversion, job.reporter);
    result.add_warnings(&job.reporter.warnings())?;
    let constraints = job.constraints(result.reports())?;
    Ok(result.finish(&constraints, output::create(output, job.settings.force)?)?)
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
    let checkpoint = Checkpoint::open(output, &job.manifest, leftovers)?;
    let has_changed = !job.inversion.is_on_grid_alone()
        || job.provenance.clocks.iter().any(|clock| clock.scale == TimeScale::Gps);
    if has_changed && checkpoint.is_of_older_release() {
        job.reporter.warn(
            "an older release solved the first epochs, with another sporadic-E model or with tables \
             in GPS time read as UTC; give `force` in place of `resume` to have all epochs alike",
        );
    }
    Ok(checkpoint)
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

/// Whether each epoch is saved already.
fn saved_epochs(job: &Job<'_>, checkpoint: &Checkpoint, result: &SeriesWriter<'_>) -> Vec<bool> {
    let total = job.times.len();
    if !job.settings.resume {
        return vec![false; total];
    }
    let (mut saved, mut is_start) = (vec![true; total], false);
    for index in (result.reports().len()..total).rev() {
        // Only an epoch from which another is to start must be known whole before it is appended.
        let start = is_start.then(|| checkpoint.load(index));
        saved[index] = start.as_ref().map_or_else(|| checkpoint.holds(index), Option::is_some);
        is_start = !saved[index] || start.flatten().is_some_and(|epoch| epoch.is_missing());
    }
    let done = saved.iter().filter(|&&is_saved| is_saved).count();
    job.reporter.tell(Event::Resuming { done, total });
    saved
}

/// Solves this rank's share of the epochs that rank 0 has not found `saved`. It returns once every
/// rank has, with the warnings of all.
fn solve_shares(
    job: &Job<'_>,
    checkpoint: &Checkpoint,
    mut saved: Vec<bool>,
    last_in_result: Option<Inversion>,
    keeper: &mut dyn Keeper,
    timings: &mut Timings,
) -> Result<()> {
    let ranks = &job.settings.ranks;
    ranks.broadcast(&mut saved);
    let pending: Vec<usize> = (0..saved.len()).filter(|&index| !saved[index]).collect();
    let saved_before = |index: usize| {
        let just_before = (0..index).rev().take_while(|&earlier| saved[earlier]);
        let waiting = just_before
            .filter_map(|earlier| checkpoint.load(earlier))
            .find(|epoch| !epoch.is_missing());
        waiting.or_else(|| {
            last_in_result.as_ref().filter(|_| Some(&index) == pending.first()).cloned()
        })
    };
    ranks.agree(lanes::solve(job, ranks.share(&pending), &saved_before, keeper, timings))?;
    ranks.gather_texts(&job.reporter.warnings()).iter().for_each(|text| job.reporter.warn(text));
    Ok(())
}

impl Keeper for Vec<Inversion> {
    fn keep(&mut self, _: usize, inversion: Inversion) -> Result<()> {
        self.push(inversion);
        Ok(())
    }
}

/// Keeps epochs in the result, with the warnings so far, which a resumed run might not meet again.
struct Appending<'a, 'b> {
    result: &'a mut SeriesWriter<'b>,
    /// For the epochs that come after a damaged one.
    waiting: Waiting<'a>,
    reporter: &'a Reporter<'a>,
}

impl Keeper for Appending<'_, '_> {
    fn keep(&mut self, index: usize, inversion: Inversion) -> Result<()> {
        self.result.add_warnings(&self.reporter.warnings())?;
        while self.result.reports().len() < index {
            match self.result.append_saved() {
                Err(StoreError::Damaged { .. }) => return self.waiting.keep(index, inversion),
                appended => appended?,
            }
        }
        Ok(self.result.append(inversion)?)
    }

    fn pause(&mut self) -> Result<()> {
        Ok(self.result.save_if_due()?)
    }
}

/// Keeps epochs in files of their own, for rank 0.
struct Waiting<'a> {
    grid: &'a Grid,
    storage: Storage,
    checkpoint: &'a Checkpoint,
}

impl<'a> Waiting<'a> {
    fn new(job: &'a Job<'_>, checkpoint: &'a Checkpoint) -> Self {
        Self { grid: &job.grid, storage: job.settings.storage, checkpoint }
    }
}

impl Keeper for Waiting<'_> {
    fn keep(&mut self, index: usize, inversion: Inversion) -> Result<()> {
        Ok(self.checkpoint.save(index, self.grid, &inversion, self.storage)?)
    }
}
