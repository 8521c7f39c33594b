//! A series that is written straight into its result, and can go on after a kill.

use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use std::{fs, io, panic};

use tectomo_geometry::Grid;
use tectomo_gnss::UtcTime;
use tectomo_regularization::Stencil;
use tectomo_tomography::{FitQuality, Inversion, Report, Stack};

use crate::checkpoint::{PROGRESS, RESULT};
use crate::netcdf::Writer;
use crate::result::progress::{self, Progress};
use crate::{AtomicFile, Checkpoint, Content, Error, Provenance, Result, ResultWriter, Storage};

/// A save waits for the disk. The next begins so many times its duration later, but within this limit.
const REST_PER_SAVE: u32 = 8;
const LONGEST_REST: Duration = Duration::from_secs(2);

/// The unfinished result in a [`Checkpoint`]'s folder. Epochs are appended to it in order and
/// written once. Every few seconds they are synced, with a record from which a later run goes on.
pub struct SeriesWriter<'a> {
    checkpoint: &'a Checkpoint,
    writer: ResultWriter,
    stack: Option<Stack>,
    last_solved: Option<Inversion>,
    /// The epochs that the last save covers, once it has ended.
    saved: usize,
    saving: Option<JoinHandle<Result<Instant>>>,
    next_save: Instant,
    /// The files of single epochs that the next save makes needless.
    absorbed: Vec<PathBuf>,
    damage: Option<Error>,
}

impl<'a> SeriesWriter<'a> {
    /// Goes on from what the checkpoint holds, or begins. With `stacks`, the result gets the mean of
    /// its epochs.
    pub fn open(
        checkpoint: &'a Checkpoint,
        (grid, times): (&Grid, &[UtcTime]),
        storage: Storage,
        provenance: &Provenance,
        stacks: bool,
    ) -> Result<Self> {
        let (record, path) = (checkpoint.folder().join(PROGRESS), checkpoint.folder().join(RESULT));
        let earlier = record.exists().then(|| {
            let progress = progress::read(&record, times, grid.shape()[0])?;
            Ok((Writer::resume(&path, &progress.draft)?, progress))
        });
        let (earlier, damage) = match earlier.transpose() {
            Ok(earlier) => (earlier, None),
            Err(damage @ (Error::Damaged { .. } | Error::NotHdf5 { .. })) => (None, Some(damage)),
            Err(other) => return Err(other),
        };
        let (file, Progress { reports, quality, stack, last_solved, .. }) = match earlier {
            Some(earlier) => earlier,
            None => {
                // The record goes first, so that it never describes another file.
                let _ = fs::remove_file(&record);
                let file = Writer::resumable(&path)?;
                ResultWriter::begin(&file, grid, times)?;
                (file, Progress::default())
            }
        };
        Content::Maps.describe(&file, provenance)?;
        let mut writer = ResultWriter::on(file, grid, times, storage, provenance)?;
        (writer.reports, writer.quality) = (reports, quality);
        Ok(Self {
            checkpoint,
            stack: stacks.then(|| stack.unwrap_or_default()),
            last_solved,
            saved: writer.reports.len(),
            writer,
            saving: None,
            next_save: Instant::now(),
            absorbed: Vec::new(),
            damage,
        })
    }

    /// Why an earlier run's epochs could not be used, if they were damaged.
    pub fn damage(&self) -> Option<&Error> {
        self.damage.as_ref()
    }

    /// The report of each epoch so far.
    pub fn reports(&self) -> &[Report] {
        &self.writer.reports
    }

    /// As much of the last epoch with maps as the next needs to start from.
    pub fn last_solved(&self) -> Option<&Inversion> {
        self.last_solved.as_ref()
    }

    /// Adds the next epoch.
    pub fn append(&mut self, inversion: Inversion) -> Result<()> {
        let quality = FitQuality::of(&inversion.rays);
        self.add(inversion, quality)
    }

    /// Adds the next epoch from its [own file](Checkpoint::save), which is deleted in due course.
    /// If that is [damaged](Error::Damaged), nothing is added.
    pub fn append_saved(&mut self) -> Result<()> {
        let index = self.reports().len();
        let (inversion, quality) = self.checkpoint.read(index).map_err(|error| match error {
            Error::Damaged { .. } | Error::Read { .. } => error,
            other => {
                Error::Damaged { path: self.checkpoint.piece(index), detail: other.to_string() }
            }
        })?;
        self.absorbed.push(self.checkpoint.piece(index));
        self.add(inversion, quality)
    }

    fn add(&mut self, mut inversion: Inversion, quality: FitQuality) -> Result<()> {
        self.writer.append_with_quality(&inversion, quality)?;
        if !inversion.is_missing() {
            if let Some(stack) = &mut self.stack {
                // The mean is that of the maps as they are stored.
                for map in [Some(&mut inversion.anomaly), inversion.formal_error.as_mut()]
                    .into_iter()
                    .flatten()
                {
                    self.writer.storage.round(map);
                }
                stack.add(&inversion).map_err(|cause| self.writer.invalid(cause.to_string()))?;
            }
            self.last_solved = Some(progress::essence(inversion));
        }
        self.save_if_due()
    }

    /// Adds warnings that have arisen since the file was begun. Each is stored once.
    pub fn add_warnings(&mut self, warnings: &[String]) -> Result<()> {
        crate::content::add_warnings(&self.writer.file.root(), warnings)
    }

    /// Begins a save, unless one has been made a moment ago. Call it when no epoch has come for a while.
    pub fn save_if_due(&mut self) -> Result<()> {
        if self.saving.as_ref().is_some_and(JoinHandle::is_finished) {
            self.wait()?;
        }
        if self.saving.is_none() && Instant::now() >= self.next_save {
            self.begin_save()?;
        }
        Ok(())
    }

    /// All epochs so far are on the disk when this returns.
    pub fn save(&mut self) -> Result<()> {
        self.wait()?;
        self.begin_save()?;
        self.wait()
    }

    fn begin_save(&mut self) -> Result<()> {
        if self.saved == self.reports().len() {
            return Ok(());
        }
        let (start, folder) = (Instant::now(), self.checkpoint.folder());
        let (file, draft) = self.writer.file.snapshot()?;
        let record = progress::write(
            &folder.join(PROGRESS),
            &draft,
            &self.writer,
            self.stack.as_ref(),
            self.last_solved.as_ref(),
        )?;
        let (path, absorbed) = (folder.join(RESULT), std::mem::take(&mut self.absorbed));
        let failed = |cause: io::Error| Error::Write { path: folder.to_owned(), cause };
        let save = move || {
            file.sync_data().map_err(|cause| Error::Write { path, cause })?;
            record.finish()?;
            absorbed.iter().for_each(|piece| drop(fs::remove_file(piece)));
            Ok(Instant::now() + (REST_PER_SAVE * start.elapsed()).min(LONGEST_REST))
        };
        self.saving = Some(std::thread::Builder::new().spawn(save).map_err(failed)?);
        self.saved = self.reports().len();
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        if let Some(saving) = self.saving.take() {
            self.next_save = saving.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
        }
        Ok(())
    }

    /// Completes the result, with the `constraints` of its first epoch that has maps, and moves it to
    /// its name. If that fails, the checkpoint still holds every epoch.
    pub fn finish(mut self, constraints: &Stencil, output: AtomicFile) -> Result<()> {
        self.save()?;
        self.writer.finish_with(constraints, self.stack.as_ref())?;
        output.commit_from(&self.checkpoint.folder().join(RESULT))
    }
}
