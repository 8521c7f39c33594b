//! Errors as the user sees them: a message, and an exit status.

use std::fmt;
use std::process::ExitCode;

use tectomo_job::Error as JobError;

use crate::console::Console;

/// A fault in the call itself, as opposed to one in the data.
#[derive(Debug)]
pub struct WrongCall(String);

impl fmt::Display for WrongCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

pub fn wrong_call(message: impl fmt::Display) -> anyhow::Error {
    WrongCall(message.to_string()).into()
}

pub fn report(error: &anyhow::Error, console: &Console) -> ExitCode {
    let of_job = error.downcast_ref::<JobError>();
    let of_store = match of_job {
        Some(JobError::Store(cause)) => Some(cause),
        _ => error.downcast_ref(),
    };
    let hint = match of_store {
        Some(tectomo_store::Error::Exists { .. }) => "; give --force to replace it",
        Some(tectomo_store::Error::Unfinished { .. }) => {
            "; give --resume to go on from there, or --force to start again"
        }
        _ => "",
    };
    let message = format!("error: {error:#}{hint}");
    if of_job.is_some_and(names_settings) {
        console.say(&console.with_flags(&message));
    } else {
        console.say(&message);
    }
    let is_wrong_call = error.is::<WrongCall>()
        || of_job.is_some_and(JobError::is_in_settings)
        || matches!(error.downcast_ref(), Some(tectomo_tomography::Error::Setting(_)))
        || matches!(error.downcast_ref(), Some(tectomo_gnss::Error::Invalid(_)))
        || matches!(error.downcast_ref(), Some(tectomo_plot::Error::Setting(_)));
    ExitCode::from(if is_wrong_call { 2 } else { 1 })
}

/// In these others, what stands in backticks is quoted from a file.
fn names_settings(error: &JobError) -> bool {
    !matches!(error, JobError::GridFile { .. } | JobError::Store(_))
}
