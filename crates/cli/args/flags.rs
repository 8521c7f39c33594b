//! From groups of flags to a job's settings.

use std::path::PathBuf;

use tectomo_job::{Method, Settings};

use crate::console::Console;

pub trait Flags {
    fn apply(&self, settings: &mut Settings);

    /// The method that the other flags change.
    fn method(&self) -> Option<Method> {
        None
    }
}

/// The settings of a job on `inputs`, as some groups of flags make them.
pub fn job(inputs: &[PathBuf], console: &Console, groups: &[&dyn Flags]) -> Settings {
    let mut settings =
        Settings::new(groups.iter().find_map(|group| group.method()).unwrap_or_default());
    settings.inputs = inputs.to_vec();
    groups.iter().for_each(|group| group.apply(&mut settings));
    settings.reading.cancel = console.cancel();
    settings
}
