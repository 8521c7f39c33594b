//! The flags of every command that solves.

use clap::Args;
use tectomo_job::{Method, Settings};

use super::flags::Flags;
use super::inversion::{GridArgs, InversionArgs};
use super::reading::{ReadingArgs, TimeArgs};

#[derive(Args)]
pub struct ProblemArgs {
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    time: TimeArgs,
    #[command(flatten)]
    pub inversion: InversionArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

impl Flags for ProblemArgs {
    fn method(&self) -> Option<Method> {
        self.reading.method()
    }

    fn apply(&self, settings: &mut Settings) {
        self.grid.apply(settings);
        self.time.apply(settings);
        self.inversion.apply(settings);
        self.reading.apply(settings);
    }
}
