//! The finished epochs of a series, kept until the result is whole.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tectomo_geometry::Grid;
use tectomo_tomography::{FitQuality, Inversion};

use crate::content::invalid;
use crate::lock::Lock;
use crate::{
    AtomicFile, Error, Overwrite, Provenance, Result, ResultReader, ResultWriter, Storage,
};

const MANIFEST: &str = "manifest.txt";
/// Ends a manifest, and is no part of the job. Release 0.2 wrote none.
const REVISION: &str = "# revision 2\n";
pub(crate) const RESULT: &str = "result.part";
pub(crate) const PROGRESS: &str = "progress.part";
const LOCK: &str = "lock";
/// Names the temporary file of a result being assembled, so that one left by a kill can be removed.
const ASSEMBLING: &str = "assembling.txt";

/// What to do with the epochs that an earlier run left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Leftovers {
    /// Fail.
    Refuse,
    /// Keep them, if that run was the same job.
    Resume,
    /// Delete them.
    Discard,
}

/// The folder `<output>.partial`. It holds the result that a [`SeriesWriter`](crate::SeriesWriter) is
/// writing, and any epochs that wait for their turn, each in a file of its own. Such a file is there
/// whole or not at all, so any number of processes may save different ones.
pub struct Checkpoint {
    folder: PathBuf,
    lock: Option<Lock>,
}

impl Checkpoint {
    /// Takes charge of the folder, which only one run at a time can. `manifest` describes the job
    /// in lines of `name = value`, and a resumed job's must be the same.
    pub fn open(output: &Path, manifest: &str, leftovers: Leftovers) -> Result<Self> {
        let mut checkpoint = Self::join(output);
        let folder = checkpoint.folder.clone();
        let failed = |cause| Error::Write { path: folder.clone(), cause };
        let lock = Lock::take(&folder.join(LOCK)).map_err(failed)?;
        checkpoint.lock = Some(lock.ok_or_else(|| invalid(output, "another run is writing it"))?);

        let has_epochs =
            checkpoint.own_files().map_err(failed)?.iter().any(|name| holds_epochs(name));
        if has_epochs && leftovers == Leftovers::Refuse {
            return Err(Error::Unfinished { path: folder });
        }
        let resuming = has_epochs && leftovers == Leftovers::Resume;
        if resuming {
            let earlier = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
            if let Some(difference) = first_difference(earlier.trim_end_matches(REVISION), manifest)
            {
                return Err(invalid(
                    &folder,
                    format!("cannot resume, as the settings or inputs differ: {difference}"),
                ));
            }
        }
        checkpoint
            .clear(|name| {
                name != LOCK
                    && !(resuming && (holds_epochs(name) || [MANIFEST, RESULT].contains(&name)))
            })
            .map_err(failed)?;
        if !resuming {
            let mut file = AtomicFile::create(folder.join(MANIFEST), Overwrite::Replace)?;
            file.write_all(format!("{manifest}{REVISION}").as_bytes()).map_err(failed)?;
            file.commit()?;
        }
        Ok(checkpoint)
    }

    /// For a further process of a run that has [opened](Self::open) the folder.
    pub fn join(output: &Path) -> Self {
        let mut folder = output.as_os_str().to_owned();
        folder.push(".partial");
        Self { folder: folder.into(), lock: None }
    }

    /// Whether an older release began it, some of whose methods gave other numbers.
    pub fn is_of_older_release(&self) -> bool {
        fs::read_to_string(self.folder.join(MANIFEST)).is_ok_and(|text| !text.ends_with(REVISION))
    }

    /// The folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Keeps an epoch, by its index in the series. It is on the disk when this returns.
    pub fn save(
        &self,
        index: usize,
        grid: &Grid,
        inversion: &Inversion,
        storage: Storage,
    ) -> Result<()> {
        let output = AtomicFile::create(self.piece(index), Overwrite::Replace)?;
        let mut writer =
            ResultWriter::create(output, grid, &[inversion.time], storage, &Provenance::default())?;
        writer.append(inversion)?;
        writer.finish()
    }

    /// Whether an epoch was saved. Its file is not read, and so may yet prove damaged.
    pub fn holds(&self, index: usize) -> bool {
        self.piece(index).is_file()
    }

    /// An epoch that was saved; `None` if it was not, or no longer reads whole.
    pub fn load(&self, index: usize) -> Option<Inversion> {
        self.read(index).ok().map(|(inversion, _)| inversion)
    }

    /// Appends the first `count` epochs that were [saved](Self::save) to a result, and shows each to
    /// `visit`.
    pub fn append_to(
        &self,
        count: usize,
        writer: &mut ResultWriter,
        visit: &mut dyn FnMut(&Inversion),
    ) -> Result<()> {
        for index in 0..count {
            let (inversion, quality) = self.read(index)?;
            visit(&inversion);
            writer.append_with_quality(&inversion, quality)?;
        }
        Ok(())
    }

    pub(crate) fn read(&self, index: usize) -> Result<(Inversion, FitQuality)> {
        let piece = ResultReader::open(self.piece(index))?;
        // No other program has edited it, so whatever the reader could do without is damage.
        let lost =
            piece.notes().iter().map(String::as_str).chain(piece.unreported().iter().copied());
        match lost.collect::<Vec<_>>().join(", ") {
            lost if lost.is_empty() => Ok((piece.epoch(0)?, piece.quality()?)),
            detail => Err(Error::Damaged { path: self.piece(index), detail }),
        }
    }

    /// Notes where the result is being assembled, for the next run to remove if this one is killed.
    pub fn note_assembly(&self, output: &AtomicFile) -> Result<()> {
        let name = output.temporary_path().file_name().unwrap_or_default();
        fs::write(self.folder.join(ASSEMBLING), name.as_encoded_bytes())
            .map_err(|cause| Error::Write { path: self.folder.clone(), cause })
    }

    /// Deletes the folder, unless it holds files of someone else's.
    pub fn remove(mut self) -> Result<()> {
        let failed = |cause| Error::Write { path: self.folder.clone(), cause };
        self.clear(|name| name != LOCK).map_err(failed)?;
        // Deleted while it is held, so that whoever locks it next finds that it has lost its name.
        let _ = fs::remove_file(self.folder.join(LOCK));
        // A network file system keeps a file that is deleted while open, and so its folder.
        self.lock = None;
        let _ = fs::remove_dir(&self.folder);
        Ok(())
    }

    pub(crate) fn piece(&self, index: usize) -> PathBuf {
        self.folder.join(format!("epoch-{index:07}.part"))
    }

    /// The names of the files that a run makes here, with their temporary forms.
    fn own_files(&self) -> io::Result<Vec<String>> {
        let names = fs::read_dir(&self.folder)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
        let mut names: Vec<String> = names.collect::<io::Result<_>>()?;
        names.retain(|name| {
            ["epoch-", RESULT, PROGRESS, MANIFEST, LOCK, ASSEMBLING]
                .iter()
                .any(|start| name.trim_start_matches('.').starts_with(start))
        });
        // The manifest comes last, so that a clearing that is cut short leaves no epoch without it.
        names.sort_by_key(|name| name == MANIFEST);
        Ok(names)
    }

    fn clear(&self, is_unwanted: impl Fn(&str) -> bool) -> io::Result<()> {
        if let Ok(name) = fs::read_to_string(self.folder.join(ASSEMBLING))
            && name.starts_with('.')
            && Path::new(&name).file_name() == Some(name.as_ref())
        {
            // It is gone already if the assembly ended by itself.
            let _ = fs::remove_file(self.folder.with_file_name(name));
        }
        self.own_files()?
            .iter()
            .filter(|name| is_unwanted(name))
            .try_for_each(|name| fs::remove_file(self.folder.join(name)))
    }
}

fn holds_epochs(name: &str) -> bool {
    name.starts_with("epoch-") || name == PROGRESS
}

fn first_difference(earlier: &str, now: &str) -> Option<String> {
    let (mut earlier, mut now) = (earlier.lines(), now.lines());
    loop {
        match (earlier.next(), now.next()) {
            (None, None) => return None,
            (before, after) if before != after => {
                return Some(format!(
                    "it had `{}`, and this run has `{}`",
                    before.unwrap_or("nothing more"),
                    after.unwrap_or("nothing more")
                ));
            }
            _ => {}
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn runs_that_come_and_go_never_hold_the_folder_together() {
        use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
        let folder = tempfile::tempdir().unwrap();
        let holders = AtomicUsize::new(0);
        let run = || {
            let mut turns = 0;
            while turns < 15 {
                match Checkpoint::open(&folder.path().join("out.h5"), "", Leftovers::Refuse) {
                    Ok(checkpoint) => {
                        assert_eq!(holders.fetch_add(1, SeqCst), 0);
                        std::thread::yield_now();
                        holders.fetch_sub(1, SeqCst);
                        checkpoint.remove().unwrap();
                        turns += 1;
                    }
                    Err(error) => assert!(error.to_string().contains("another run"), "{error}"),
                }
                std::thread::yield_now();
            }
        };
        std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(run))));
    }

    #[test]
    fn the_folder_is_removed_when_its_lock_file_is_gone_already() {
        let folder = tempfile::tempdir().unwrap();
        let checkpoint =
            Checkpoint::open(&folder.path().join("out.h5"), "", Leftovers::Refuse).unwrap();
        fs::remove_file(checkpoint.folder().join(LOCK)).unwrap();
        checkpoint.remove().unwrap();
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
