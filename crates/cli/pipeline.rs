//! The epochs of a series on their way: read, solved and saved, all at the same time.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, ScopedJoinHandle};

use anyhow::{Context, Result};
use tectomo_gnss::{Epoch, UtcTime};
use tectomo_store::Checkpoint;
use tectomo_tomography::{
    ErrorMethod, Inversion, Inverter, Prior, Seconds, Settings, Solver, available_memory,
};

use crate::console::Console;
use crate::series::{Job, Timings, timed};

/// Up to this size, threads that share one CG solve lose much of their time passing cache lines to
/// each other, and do better with an epoch each.
const LANE_CELLS: usize = 400_000;
const LANE_BYTES: u64 = 512 << 20;

/// An epoch's index, its rays, and the saved epoch that an unbroken run would start it from.
type Task = (usize, Epoch, Option<Inversion>);

/// Solves and saves the epochs at `indices`. `done` marks those of the series that are saved already.
pub fn solve(
    job: &Job<'_>,
    indices: &[usize],
    done: &[bool],
    checkpoint: &Checkpoint,
    timings: &mut Timings,
    console: &Console,
) -> Result<()> {
    let times: Vec<UtcTime> = indices.iter().map(|&index| job.times[index]).collect();
    if times.is_empty() {
        return Ok(());
    }
    let reading = |progress| console.reading(progress);
    let mut epochs = timed(&mut timings.read, || job.source.epochs(&times, &reading, console))?;
    let (lanes, settings) = lanes(job);
    let (grid, storage, settings, writing) =
        (&job.grid, job.storage, &settings, &mut timings.write);

    thread::scope(|scope| {
        let (finished, to_save) = sync_channel::<(usize, Inversion)>(lanes - 1);
        let saver = scope.spawn(move || {
            to_save.into_iter().zip(1..).try_for_each(|((index, inversion), count)| {
                console.count("epochs", count, indices.len() as u64);
                timed(writing, || checkpoint.save(index, grid, &inversion, storage))
            })
        });
        let start_lane = |_| {
            let ((sender, tasks), finished) = (sync_channel(0), finished.clone());
            let threads = rayon::current_num_threads() / lanes;
            (
                sender,
                scope.spawn(move || {
                    run_lane(Inverter::new(grid, settings)?, threads, tasks, &finished, console)
                }),
            )
        };
        let (senders, solvers): (Vec<SyncSender<Task>>, Vec<_>) =
            (0..lanes).map(start_lane).unzip();
        drop(finished);

        // A lane that fails hangs up, and so do the others once the saver has.
        let mut read = Ok(());
        for (&index, sender) in indices.iter().zip(senders.iter().cycle()) {
            let mut saved_before = (0..index)
                .rev()
                .take_while(|&earlier| done[earlier])
                .filter_map(|earlier| checkpoint.load(earlier));
            match timed(&mut timings.read, || epochs.next())
                .context("the inputs ended early")
                .flatten()
            {
                Ok(epoch) => {
                    if sender
                        .send((index, epoch, saved_before.find(|earlier| !earlier.is_missing())))
                        .is_err()
                    {
                        break;
                    }
                }
                Err(error) => {
                    read = Err(error);
                    break;
                }
            }
        }
        drop(senders);
        for solver in solvers {
            timings.inversion += join(solver)?;
        }
        join(saver)?;
        read
    })
}

/// How many epochs are solved at once, and the settings of each.
fn lanes(job: &Job<'_>) -> (usize, Settings) {
    let mut settings = job.settings.clone();
    let only_iterates = settings.errors == ErrorMethod::None
        && settings.solver != Solver::Cholesky
        && settings.prior == Prior::Continuity
        && !settings.estimate_sigma;
    let (threads, memory) =
        (rayon::current_num_threads(), settings.max_memory.or_else(available_memory));
    let share = memory.map(|bytes| bytes / threads as u64);
    if only_iterates
        && job.grid.cells() <= LANE_CELLS
        && share.is_none_or(|bytes| bytes >= LANE_BYTES)
    {
        settings.max_memory = share;
        (threads, settings)
    } else {
        (1, settings)
    }
}

fn run_lane(
    mut inverter: Inverter<'_>,
    threads: usize,
    tasks: Receiver<Task>,
    finished: &SyncSender<(usize, Inversion)>,
    console: &Console,
) -> Result<Seconds> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(crate::STACK_BYTES)
        .build()?;
    let mut seconds = Seconds::default();
    for (index, epoch, earlier) in tasks {
        let time = epoch.time;
        earlier.inspect(|earlier| inverter.continue_from(earlier));
        let inversion = pool.install(|| {
            inverter.invert_or_mark_missing(epoch, &|progress| console.status(progress))
        });
        let inversion = inversion.with_context(|| format!("at {time}"))?;
        seconds += inversion.report.seconds;
        if finished.send((index, inversion)).is_err() {
            break;
        }
    }
    Ok(seconds)
}

pub fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
