//! Flags for what is written.

use std::path::PathBuf;

use clap::Args;
use tectomo_job::Settings;

use super::flags::Flags;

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

/// For a command whose report is its main result.
#[derive(Args)]
pub struct OptionalOutputArgs {
    #[arg(short, long)]
    output: Option<PathBuf>,
    /// Replace what is there
    #[arg(long)]
    force: bool,
}

impl Flags for OptionalOutputArgs {
    fn apply(&self, settings: &mut Settings) {
        settings.output.clone_from(&self.output);
        settings.force = self.force;
    }
}
