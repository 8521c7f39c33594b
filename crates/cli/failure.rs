//! Errors as the user sees them: a message, and an exit status.

use std::fmt;
use std::io::ErrorKind;

use tectomo_job::Error as JobError;
use tectomo_store::Error as StoreError;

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

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    UnknownFlag,
    WrongCall,
    /// The system refused something.
    System(ErrorKind),
    Data,
}

pub struct Failure {
    pub kind: Kind,
    pub message: String,
}

/// Returns the exit status.
pub fn report(error: &anyhow::Error, console: &Console) -> u8 {
    let Failure { kind, message } = Failure::of(error, console);
    console.say(&format!("error: {message}"));
    if kind == Kind::WrongCall { 2 } else { 1 }
}

impl Failure {
    pub(crate) fn of(error: &anyhow::Error, console: &Console) -> Self {
        if let Some(error) = error.downcast_ref::<clap::Error>() {
            let is_unknown = error.kind() == clap::error::ErrorKind::UnknownArgument;
            return Self {
                kind: if is_unknown { Kind::UnknownFlag } else { Kind::WrongCall },
                message: error.to_string(),
            };
        }
        let of_job = error.downcast_ref::<JobError>();
        let of_store = match of_job {
            Some(JobError::Store(cause)) => Some(cause),
            _ => error.downcast_ref(),
        };
        let hint = match of_store {
            Some(StoreError::Exists { .. }) => "; give --force to replace it",
            Some(StoreError::Unfinished { .. }) => {
                "; give --resume to go on from there, or --force to start again"
            }
            _ => "",
        };
        let mut message = format!("{error:#}{hint}");
        if of_job.is_some_and(names_settings) {
            message = console.with_flags(&message);
        }
        let is_wrong_call = error.is::<WrongCall>()
            || of_job.is_some_and(JobError::is_in_settings)
            || matches!(error.downcast_ref(), Some(tectomo_tomography::Error::Setting(_)))
            || matches!(error.downcast_ref(), Some(tectomo_gnss::Error::Invalid(_)))
            || matches!(error.downcast_ref(), Some(tectomo_plot::Error::Setting(_)));
        let is_too_large = matches!(
            of_job,
            Some(JobError::Inversion { cause: tectomo_tomography::Error::Memory { .. }, .. })
        );
        let kind = match of_store {
            _ if is_wrong_call => Kind::WrongCall,
            _ if is_too_large => Kind::System(ErrorKind::OutOfMemory),
            Some(StoreError::Exists { .. } | StoreError::Unfinished { .. }) => {
                Kind::System(ErrorKind::AlreadyExists)
            }
            Some(StoreError::Read { cause, .. } | StoreError::Write { cause, .. }) => {
                Kind::System(cause.kind())
            }
            _ => Kind::Data,
        };
        Self { kind, message }
    }
}

/// In these others, what stands in backticks is quoted from a file.
fn names_settings(error: &JobError) -> bool {
    !matches!(error, JobError::GridFile { .. } | JobError::Store(_))
}
