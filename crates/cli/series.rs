//! Running an inversion job: one epoch straight into its file, or a series by way of a checkpoint.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_store::{AtomicFile, Checkpoint, Leftovers, Provenance, ResultWriter, Storage};
use tectomo_tomography::{Inversion, Inverter, Seconds, Settings, Stack};

use crate::cluster::Cluster;
use crate::console::Console;
use crate::report::{add_counts, counts_text};
use crate::source::Source;
use crate::{output, pipeline};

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

/// Wall-clock seconds of this process. In a series they overlap, and add up to more than the run took.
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
    fn leftovers(&self, resume: bool) -> Leftovers {
        match (resume, self.force) {
            (true, _) => Leftovers::Resume,
            (false, true) => Leftovers::Discard,
            (false, false) => Leftovers::Refuse,
        }
    }

    /// For a run that needs no checkpoint: deals with one that an earlier run left for its output.
    pub fn clear_leftovers(&self, resume: bool) -> Result<()> {
        if Checkpoint::join(self.output).folder().exists() {
            Checkpoint::open(self.output, &self.manifest, self.leftovers(resume))?.remove()?;
        }
        Ok(())
    }

    pub fn run_single(&self, timings: &mut Timings, console: &Console) -> Result<()> {
        let mut inverter = Inverter::new(&self.grid, &self.settings)?;
        let reading = |progress| console.reading(progress);
        let epoch = timed(&mut timings.read, || {
            self.source
                .epochs(&self.times, &reading, console)?
                .next()
                .context("the inputs hold no epoch")?
        })?;
        let inversion = inverter.invert(epoch, &|progress| console.status(progress))?;
        drop(inverter);
        timings.inversion += inversion.report.seconds;
        console.status("writing");
        let append = |writer: &mut ResultWriter, visit: &mut dyn FnMut(&Inversion)| {
            visit(&inversion);
            writer.append(&inversion)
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
        let leftovers = self.leftovers(resume);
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

        // Another run may have finished this output while the inputs were being scanned.
        let solved =
            cluster.agree(output::create(self.output, self.force).map(drop).and_then(|()| {
                pipeline::solve(self, cluster.share(&pending), &done, &checkpoint, timings, console)
            }));
        if cluster.rank != 0 {
            return solved;
        }
        let assembled = solved.and_then(|()| {
            console.clear();
            let file = output::create(self.output, self.force)?;
            checkpoint.note_assembly(&file)?;
            let append = |writer: &mut ResultWriter, visit: &mut dyn FnMut(&Inversion)| {
                let mut joined = 0;
                checkpoint.append_to(done.len(), writer, &mut |inversion| {
                    joined += 1;
                    console.count("epochs joined", joined, done.len() as u64);
                    visit(inversion);
                })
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

    /// Writes the result. `append` adds every epoch to it, and shows each to its second argument.
    fn assemble(
        &self,
        file: AtomicFile,
        append: impl FnOnce(&mut ResultWriter, &mut dyn FnMut(&Inversion)) -> tectomo_store::Result<()>,
    ) -> Result<()> {
        let mut writer =
            ResultWriter::create(file, &self.grid, &self.times, self.storage, &self.provenance)?;
        let (mut stack, mut stacked) = (Stack::default(), Ok(()));
        let (mut first_strengths, mut dropped) = (None, self.provenance.dropped.clone());
        append(&mut writer, &mut |inversion| {
            add_counts(&mut dropped, &inversion.report.dropped);
            if self.stack && stacked.is_ok() {
                stacked = stack.add(inversion);
            }
            if !inversion.is_missing() {
                first_strengths
                    .get_or_insert_with(|| inversion.report.hyperparameters.strengths.clone());
            }
        })?;
        stacked?;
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
