//! `tectomo completions` and `tectomo man`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::Shell;

use super::plot::create_folder;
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

pub fn completions(args: &CompletionArgs, mut root: Command) -> Result<Report> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut root, "tectomo", &mut script);
    Ok(Report { text: String::from_utf8(script)?, json: None })
}

pub fn man(args: &ManArgs, root: Command) -> Result<Report> {
    let mut page = Vec::new();
    match &args.output {
        Some(folder) => {
            create_folder(folder)?;
            clap_mangen::generate_to(root, folder)
                .with_context(|| format!("cannot write in {}", folder.display()))?;
        }
        None => clap_mangen::Man::new(root).render(&mut page)?,
    }
    Ok(Report { text: String::from_utf8(page)?, json: None })
}
