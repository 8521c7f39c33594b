//! Errors as the user sees them: a message, and an exit status.

use std::fmt;
use std::process::ExitCode;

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
    let hint = match error.downcast_ref() {
        Some(tectomo_store::Error::Exists { .. }) => "; give --force to replace it",
        Some(tectomo_store::Error::Unfinished { .. }) => {
            "; give --resume to go on from there, or --force to start again"
        }
        _ => "",
    };
    console.say(&format!("error: {error:#}{hint}"));
    let is_wrong_call = error.is::<WrongCall>()
        || matches!(error.downcast_ref(), Some(tectomo_tomography::Error::Setting(_)))
        || matches!(error.downcast_ref(), Some(tectomo_gnss::Error::Invalid(_)))
        || matches!(error.downcast_ref(), Some(tectomo_plot::Error::Setting(_)));
    ExitCode::from(if is_wrong_call { 2 } else { 1 })
}
