//! `tectomo completions` and `tectomo man`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::Cli;
use crate::output;
use crate::report::Report;

#[derive(clap::Args)]
pub struct CompletionArgs {
    /// The shell
    shell: Shell,
}

#[derive(clap::Args)]
pub struct ManArgs {
    /// A folder in which to write a page for each command
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn completions(args: &CompletionArgs) -> Result<Report> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tectomo", &mut script);
    Ok(Report { text: String::from_utf8(script)?, json: None })
}

pub fn man(args: &ManArgs) -> Result<Report> {
    let mut page = Vec::new();
    match &args.output {
        Some(folder) => {
            output::create_folder(folder)?;
            clap_mangen::generate_to(Cli::command(), folder)
                .with_context(|| format!("cannot write in {}", folder.display()))?;
        }
        None => clap_mangen::Man::new(Cli::command()).render(&mut page)?,
    }
    Ok(Report { text: String::from_utf8(page)?, json: None })
}
