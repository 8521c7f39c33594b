//! Groups of flags that several commands share. Each sets its part of a job's settings.

mod inversion;
mod pattern;
mod reading;
pub mod values;

use std::path::PathBuf;

use clap::Args;
pub use inversion::{GridArgs, InversionArgs, StorageArgs};
pub use pattern::{PatternArgs, RECEIVER_NOISE};
pub use reading::{ReadingArgs, TimeArgs};
use tectomo_job::{Method, Settings};
pub use values::several;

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

#[derive(Args)]
pub struct OutputArgs {
    /// Where to write
    #[arg(short, long, value_name = "PATH")]
    pub output: PathBuf,
    /// Replace what is there
    #[arg(long)]
    pub force: bool,
}

impl Flags for OutputArgs {
    fn apply(&self, settings: &mut Settings) {
        settings.output = Some(self.output.clone());
        settings.force = self.force;
    }
}
