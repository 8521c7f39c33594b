//! `tectomo export`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use tectomo_gnss::{Selection, UtcTime};
use tectomo_job::output;
use tectomo_store::export::{SystemPart, write_csv, write_cube, write_matrix_market, write_vtk};
use tectomo_store::{AtomicFile, ResultReader};

use crate::args::{OutputArgs, TimeArgs};
use crate::console::Console;
use crate::failure::wrong_call;
use crate::report::Report;

#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.help(
    "OUT.csv: a row for each cell and epoch. OUT.nc: one epoch as a 3D cube, for GMT. \
     OUT.vts: one epoch for ParaView. \
     OUT.mtx: one epoch's weighted data matrix, with OUT.constraints.mtx and OUT.rhs.mtx"
)))]
pub struct Args {
    /// A result
    #[arg(value_name = "RESULT.h5")]
    result: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let OutputArgs { output: path, force } = &args.output;
    let format = output::extension(path);
    if !["csv", "nc", "vts", "mtx"].contains(&format.as_str()) {
        return Err(wrong_call(format!(
            "cannot tell the format of {}; name it .nc, .csv, .vts or .mtx",
            path.display()
        )));
    }
    output::check(path, *force, &[&args.result])?;
    let result = ResultReader::open(&args.result)?;
    console.warn_of_edits(&result);
    let selection = args.time.selection();
    let chosen: Vec<UtcTime> = selection.apply(result.times())?;
    let (mut epochs, missing): (Vec<usize>, Vec<usize>) = (0..result.times().len())
        .filter(|&index| chosen.binary_search(&result.times()[index]).is_ok())
        .partition(|&index| result.has_maps(index) || matches!(selection, Selection::At(_)));
    anyhow::ensure!(
        !epochs.is_empty(),
        "every chosen epoch of {} is missing",
        args.result.display()
    );
    let mut text = if missing.is_empty() {
        String::new()
    } else {
        format!("left out {} missing epochs\n", missing.len())
    };
    if format != "csv" && epochs.len() > 1 {
        text += &format!(
            "a .{format} file holds one epoch: this is the first of {}, and --at chooses another\n",
            epochs.len()
        );
        epochs.truncate(1);
    }

    let mut files = vec![output::create(path, *force)?];
    match format.as_str() {
        "csv" => write_csv(&result, &epochs, &mut files[0])?,
        "nc" => write_cube(&result, epochs[0], files.remove(0))?,
        "vts" => write_vtk(&result, epochs[0], &mut files[0])?,
        _ => {
            write_matrix_market(&result, epochs[0], SystemPart::Data, &mut files[0])?;
            let mut parts = vec![
                ("constraints.mtx", SystemPart::Constraints),
                ("rhs.mtx", SystemPart::RightHandSide),
            ];
            parts.extend(result.has_whole_systems().then_some(("cells.mtx", SystemPart::Cells)));
            for (ending, part) in parts {
                let mut file = output::create(&path.with_extension(ending), *force)?;
                write_matrix_market(&result, epochs[0], part, &mut file)?;
                files.push(file);
            }
        }
    }
    let others = files.iter().skip(1).map(AtomicFile::target);
    let names: Vec<String> =
        [&**path].into_iter().chain(others).map(|path| path.display().to_string()).collect();
    files.into_iter().try_for_each(AtomicFile::commit)?;
    let times: Vec<String> =
        epochs.iter().map(|&index| result.times()[index].to_string()).collect();
    Ok(Report::new(
        format!("{text}wrote {}\n", names.join(", ")),
        json!({ "outputs": names, "times": times }),
    ))
}
