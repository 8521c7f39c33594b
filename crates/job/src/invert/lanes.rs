//! The epochs of a series on their way: read, solved and kept, all at the same time.
//!
//! The calling thread reads, and deals the epochs out to *lanes*, each of which solves one after
//! another. A further thread keeps the results.

use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::Duration;

use tectomo_geometry::Grid;
use tectomo_gnss::{Epoch, UtcTime};
use tectomo_tomography::{Inversion, Inverter, Seconds, Settings, available_memory, timed};

use super::job::Job;
use super::timings::Timings;
use crate::progress::Reporter;
use crate::threads::{STACK_BYTES, join};
use crate::{Error, Event, Result};

/// Up to this size, threads that share one CG solve lose much of their time passing cache lines to
/// each other, and do better with an epoch each.
const LANE_CELLS: usize = 400_000;

/// The least memory that is worth a lane of its own.
const LANE_BYTES: u64 = 512 << 20;

/// A keeper that has had no epoch for this long is told so.
const PAUSE: Duration = Duration::from_secs(1);

/// Where the finished epochs go, in their order.
pub(super) trait Keeper: Send {
    /// Takes one, with its index in the series.
    fn keep(&mut self, index: usize, inversion: Inversion) -> Result<()>;

    fn pause(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The epoch from an earlier run that an unbroken run would start the one at an index from.
type Predecessor<'a> = &'a dyn Fn(usize) -> Option<Inversion>;

struct Task {
    index: usize,
    epoch: Epoch,
    predecessor: Option<Inversion>,
}

/// Solves the epochs at `indices`, and hands each to the keeper.
pub(super) fn solve(
    job: &Job<'_>,
    indices: &[usize],
    predecessor: Predecessor<'_>,
    keeper: &mut dyn Keeper,
    timings: &mut Timings,
) -> Result<()> {
    if indices.is_empty() {
        return Ok(());
    }
    let lanes = Lanes::new(job);
    let reporter = job.reporter;
    let Timings { read, inversion, write } = timings;
    thread::scope(|scope| {
        let (mut senders, mut solvers, mut results) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..lanes.count {
            let ((sender, tasks), (finished, result)) =
                (sync_channel(0), sync_channel(lanes.count.min(2) - 1));
            senders.push(sender);
            results.push(result);
            let lanes = &lanes;
            solvers.push(scope.spawn(move || lanes.run_one(tasks, &finished)));
        }
        let keeper = scope.spawn(|| keep_all(results, indices.len(), keeper, write, reporter));

        let dealt = deal(job, indices, predecessor, senders, read);
        for solver in solvers {
            *inversion += join(solver)?;
        }
        join(keeper).and(dealt)
    })
}

/// Reads the epochs, and sends them to the lanes in turn.
fn deal(
    job: &Job<'_>,
    indices: &[usize],
    predecessor: Predecessor<'_>,
    lanes: Vec<SyncSender<Task>>,
    seconds: &mut f64,
) -> Result<()> {
    let times: Vec<UtcTime> = indices.iter().map(|&index| job.times[index]).collect();
    let reading = job.reporter.reading();
    let mut epochs = timed(seconds, || job.source.epochs(&times, &reading, job.reporter))?;
    for (&index, lane) in indices.iter().zip(lanes.iter().cycle()) {
        let ended = || Error::Data("the inputs ended early".to_owned());
        let epoch = timed(seconds, || epochs.next()).ok_or_else(ended)??;
        // A lane that fails hangs up, and so do the others once the keeper has.
        if lane.send(Task { index, epoch, predecessor: predecessor(index) }).is_err() {
            break;
        }
    }
    Ok(())
}

fn keep_all(
    lanes: Vec<Receiver<(usize, Inversion)>>,
    total: usize,
    keeper: &mut dyn Keeper,
    seconds: &mut f64,
    reporter: &Reporter<'_>,
) -> Result<()> {
    let mut done = 0;
    while done < total {
        match lanes[done % lanes.len()].recv_timeout(PAUSE) {
            Ok((index, inversion)) => {
                timed(seconds, || keeper.keep(index, inversion))?;
                done += 1;
                reporter.tell(Event::Epochs { done, total });
            }
            Err(RecvTimeoutError::Timeout) => timed(seconds, || keeper.pause())?,
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Ok(())
}

/// How many epochs are solved at once, and with what each.
struct Lanes<'a> {
    count: usize,
    threads_each: usize,
    grid: &'a Grid,
    settings: Settings,
    reporter: &'a Reporter<'a>,
}

impl<'a> Lanes<'a> {
    fn new(job: &'a Job<'_>) -> Self {
        let mut settings = job.inversion.clone();
        let threads = rayon::current_num_threads();
        let memory = settings.max_memory.or_else(available_memory);
        let memory_each = memory.map(|bytes| bytes / threads as u64);
        let side_by_side = settings.solves_once()
            && job.grid.cells() <= LANE_CELLS
            && memory_each.is_none_or(|bytes| bytes >= LANE_BYTES);
        if side_by_side {
            settings.max_memory = memory_each;
        }
        let count = if side_by_side { threads } else { 1 };
        Self {
            count,
            threads_each: threads / count,
            grid: &job.grid,
            settings,
            reporter: job.reporter,
        }
    }

    fn run_one(
        &self,
        tasks: Receiver<Task>,
        finished: &SyncSender<(usize, Inversion)>,
    ) -> Result<Seconds> {
        let mut inverter = Inverter::new(self.grid, &self.settings)?;
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads_each)
            .stack_size(STACK_BYTES)
            .build()
            .map_err(|cause| io::Error::other(format!("cannot start the threads: {cause}")))?;
        let mut seconds = Seconds::default();
        for Task { index, epoch, predecessor } in tasks {
            let time = epoch.time;
            if let Some(predecessor) = &predecessor {
                inverter.continue_from(predecessor);
            }
            let inversion = pool
                .install(|| inverter.invert_or_mark_missing(epoch, &self.reporter.solving()))
                .map_err(|cause| Error::of_inversion(Some(time), cause))?;
            seconds += inversion.report.seconds;
            if finished.send((index, inversion)).is_err() {
                break;
            }
        }
        Ok(seconds)
    }
}
