//! Running an inversion job: one epoch straight into its file, or a series by way of a checkpoint.

use std::path::Path;
use std::sync::mpsc;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_store::{AtomicFile, Checkpoint, Leftovers, Provenance, ResultWriter, Storage};
use tectomo_tomography::{Inversion, Inverter, Seconds, Settings, Stack};

use crate::cluster::Cluster;
use crate::console::Console;
use crate::output;
use crate::report::{add_counts, counts_text};
use crate::source::Source;

/// A job whose settings are checked and whose inputs are scanned.
pub struct Job<'a> {
    pub grid: Grid,
    pub settings: Settings,
    pub source: Source,
    pub times: Vec<UtcTime>,
    pub storage: Storage,
    pub stack: bool,
    pub output: &'a Path,
    pub force: bool,
    pub provenance: Provenance,
    pub manifest: String,
}

/// Wall-clock seconds of this process. Writing overlaps the rest.
#[derive(Default)]
pub struct Timings {
    pub read: f64,
    pub inversion: Seconds,
    pub write: f64,
}

pub fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}

impl Job<'_> {
    pub fn run_single(&self, timings: &mut Timings, console: &Console) -> Result<()> {
        let mut inverter = Inverter::new(&self.grid, &self.settings)?;
        let reading = |progress| console.reading(progress);
        let epoch = timed(&mut timings.read, || {
            self.source.epochs(&self.times, &reading)?.next().context("the inputs hold no epoch")?
        })?;
        let inversion = inverter.invert(epoch, &|progress| console.status(progress))?;
        drop(inverter);
        timings.inversion += inversion.report.seconds;
        console.status("writing");
        let mut only = Some(inversion);
        let append = |_, writer: &mut ResultWriter| {
            let inversion = only.take().context("there is one epoch")?;
            writer.append(&inversion)?;
            Ok(inversion)
        };
        timed(&mut timings.write, || {
            self.assemble(output::create(self.output, self.force)?, append)
        })
    }

    /// Each rank solves its share of the epochs that are not yet saved; rank 0 then joins them.
    pub fn run_series(
        &self,
        resume: bool,
        cluster: &Cluster,
        timings: &mut Timings,
        console: &Console,
    ) -> Result<()> {
        let leftovers = if resume {
            Leftovers::Resume
        } else if self.force {
            Leftovers::Discard
        } else {
            Leftovers::Refuse
        };
        let open = || {
            if cluster.rank == 0 {
                Checkpoint::open(self.output, &self.manifest, leftovers)
            } else {
                Ok(Checkpoint::join(self.output))
            }
        };
        let checkpoint = cluster.agree(open().map_err(Into::into))?;
        let mut done: Vec<bool> = (0..self.times.len())
            .map(|index| resume && cluster.rank == 0 && checkpoint.load(index).is_some())
            .collect();
        cluster.broadcast(&mut done);
        let pending: Vec<usize> = (0..done.len()).filter(|&index| !done[index]).collect();
        if resume && cluster.rank == 0 {
            console.say(&format!(
                "resuming: {} of {} epochs are finished",
                done.len() - pending.len(),
                done.len()
            ));
        }

        let solved = cluster.agree(self.solve(
            cluster.share(&pending),
            &done,
            &checkpoint,
            timings,
            console,
        ));
        if cluster.rank != 0 {
            return solved;
        }
        let assembled = solved.and_then(|()| {
            console.clear();
            let file = output::create(self.output, self.force)?;
            checkpoint.note_assembly(&file)?;
            let append = |index, writer: &mut ResultWriter| {
                console.count("epochs joined", index as u64, done.len() as u64);
                Ok(checkpoint.append_to(index, writer)?)
            };
            timed(&mut timings.write, || self.assemble(file, append))
        });
        let is_worth_keeping =
            |index| checkpoint.load(index).is_some_and(|epoch| !epoch.is_missing());
        if assembled.is_err() && (0..done.len()).any(is_worth_keeping) {
            console.say(&format!(
                "the finished epochs are kept in {}; --resume goes on from there",
                checkpoint.folder().display()
            ));
            return assembled;
        }
        assembled.and(checkpoint.remove().map_err(Into::into))
    }

    /// Solves some epochs in order, while a second thread saves each as it is finished.
    fn solve(
        &self,
        indices: &[usize],
        done: &[bool],
        checkpoint: &Checkpoint,
        timings: &mut Timings,
        console: &Console,
    ) -> Result<()> {
        let mut inverter = Inverter::new(&self.grid, &self.settings)?;
        let times: Vec<UtcTime> = indices.iter().map(|&index| self.times[index]).collect();
        if times.is_empty() {
            return Ok(());
        }
        let reading = |progress| console.reading(progress);
        let mut epochs = timed(&mut timings.read, || self.source.epochs(&times, &reading))?;
        let (grid, storage, writing) = (&self.grid, self.storage, &mut timings.write);
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::sync_channel::<(usize, Inversion)>(0);
            let saver = scope.spawn(move || {
                receiver.into_iter().try_for_each(|(index, inversion)| {
                    timed(writing, || checkpoint.save(index, grid, &inversion, storage))
                })
            });
            for (&index, count) in indices.iter().zip(0..) {
                // An unbroken run would start from the last epoch that has maps.
                let mut saved_before = (0..index)
                    .rev()
                    .take_while(|&earlier| done[earlier])
                    .filter_map(|earlier| checkpoint.load(earlier));
                saved_before
                    .find(|earlier| !earlier.is_missing())
                    .inspect(|earlier| inverter.continue_from(earlier));

                let epoch = timed(&mut timings.read, || epochs.next())
                    .context("the inputs ended early")??;
                console.count("epochs", count, indices.len() as u64);
                let inversion =
                    inverter.invert_or_mark_missing(epoch, &|progress| console.status(progress));
                let inversion = inversion.with_context(|| format!("at {}", self.times[index]))?;
                timings.inversion += inversion.report.seconds;
                if sender.send((index, inversion)).is_err() {
                    break;
                }
            }
            drop(sender);
            Ok(saver.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
        })
    }

    /// Writes the result. `append` adds the epoch of an index to it, and returns that epoch.
    fn assemble(
        &self,
        file: AtomicFile,
        mut append: impl FnMut(usize, &mut ResultWriter) -> Result<Inversion>,
    ) -> Result<()> {
        let mut writer =
            ResultWriter::create(file, &self.grid, &self.times, self.storage, &self.provenance)?;
        let (mut stack, mut first_strengths, mut dropped) =
            (Stack::default(), None, self.provenance.dropped.clone());
        for index in 0..self.times.len() {
            let inversion = append(index, &mut writer)?;
            add_counts(&mut dropped, &inversion.report.dropped);
            if self.stack {
                stack.add(&inversion)?;
            }
            if !inversion.is_missing() {
                first_strengths.get_or_insert(inversion.report.hyperparameters.strengths);
            }
        }
        let Some(strengths) = first_strengths else {
            bail!(
                "no ray crosses the grid in any of the {} epochs; observations dropped: {}",
                self.times.len(),
                counts_text(&dropped)
            );
        };
        writer.write_constraints(&self.settings.constraints(&self.grid, &strengths)?)?;
        if self.stack {
            writer.write_stack(&stack)?;
        }
        Ok(writer.finish()?)
    }
}
