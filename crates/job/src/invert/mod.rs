//! The main job: observations to densities and formal errors.

pub(crate) mod cautions;
mod job;
mod lanes;
mod outcome;
mod series;
mod single;
mod timings;

pub use outcome::Inverted;
pub use timings::Timings;

use self::job::Job;
use crate::progress::Reporter;
use crate::{Callback, Result, Settings};

/// Turns the inputs into densities and formal errors, at each of the chosen epochs.
///
/// The epochs of a series are read, solved and saved at the same time. One in which no ray crosses
/// the grid is marked as missing. With an output, the result grows in the folder
/// `<output>.partial` until it is whole.
pub fn invert(settings: &Settings, progress: Callback<'_>) -> Result<Inverted> {
    let reporter = Reporter::new(settings, progress);
    let mut timings = Timings::default();
    let mut job = Job::prepare(settings, &reporter, &mut timings)?;
    let Some(output) = &settings.output else {
        let epochs = if job.times.len() > 1 {
            series::run_in_memory(&job, &mut timings)?
        } else {
            vec![single::solve(&mut job, &mut timings)?]
        };
        return Inverted::from_memory(job, epochs, timings);
    };

    let is_writer = settings.ranks.rank() == 0;
    if job.times.len() > 1 && !job.is_finished {
        series::run(&job, output, &mut timings)?;
    } else if is_writer {
        // Even beside a finished result: a run may have stopped between naming it and clearing up.
        series::clear_leftovers(&job, output)?;
        if !job.is_finished {
            single::run(&mut job, output, &mut timings)?;
        }
    }
    if is_writer {
        Inverted::from_file(job, output, timings)
    } else {
        Ok(Inverted::bare(job, timings))
    }
}
