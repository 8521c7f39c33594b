//! `tectomo drift`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;
use tectomo_gnss::Selection;
use tectomo_job::output;
use tectomo_store::{Provenance, ResultReader, ResultWriter, Storage};
use tectomo_tomography::drift::{Measured, drift};

use crate::args::TimeArgs;
use crate::console::Console;
use crate::report::Report;

/// A patch keeps its shape for about this many seconds, so by default no later epoch is used.
const USUAL_SPAN: f64 = 1800.0;

/// More epochs add time, and little precision.
const MAX_EPOCHS: usize = 4;

#[derive(clap::Args)]
#[command(mut_arg("at", |at| at.help("The epochs nearest to these times [default: those of the first 30 minutes]")))]
pub struct Args {
    /// A result of two or more epochs
    #[arg(value_name = "RESULT.h5")]
    result: PathBuf,
    /// Also store the drift, with the maps that it came from
    #[arg(short, long, value_name = "DRIFT.h5")]
    output: Option<PathBuf>,
    /// Replace what is there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    args.output
        .as_ref()
        .map_or(Ok(()), |path| output::check_hdf5(path, args.force, &[&args.result]))?;
    let result = ResultReader::open(&args.result)?;
    console.warn_of_edits(&result);
    let epochs = choose_epochs(&result, &args.time.selection())?
        .into_iter()
        .map(|index| result.epoch(index))
        .collect::<Result<Vec<_>, _>>()?;
    console.status("following the patch");
    let drift = drift(result.grid(), &epochs).with_context(|| args.result.display().to_string())?;
    if !drift.from_rays {
        console.warn("the result holds no rays, so its maps are followed, which is far less precise; invert with --store all");
    }

    if let Some(path) = &args.output {
        let mut storage = Storage::default();
        storage.maps_only = true;
        let mut provenance = Provenance::default();
        provenance.settings.push(("drift_of".to_owned(), args.result.display().to_string().into()));
        if tectomo_store::making_of(result.root()).simulated {
            provenance.set_simulated();
        }
        let mut writer = ResultWriter::create(
            output::create(path, args.force)?,
            result.grid(),
            &drift.times,
            storage,
            &provenance,
        )?;
        epochs.iter().try_for_each(|epoch| writer.append(epoch))?;
        writer.write_drift(&drift)?;
        writer.finish()?;
    }

    let times: Vec<String> = drift.times.iter().map(ToString::to_string).collect();
    let mut text = format!("{}\nepochs: {}\n", drift.statement(), times.join(", "));
    for (name, measured, unit) in
        [("east", drift.east, "m/s"), ("north", drift.north, "m/s"), ("height", drift.height, "km")]
    {
        if let Some(Measured { value, error, .. }) = measured {
            writeln!(text, "{name}: {value:.1} ± {error:.1} {unit}")?;
        }
    }
    if let Some(position) = drift.position {
        writeln!(
            text,
            "densest at first: latitude {:.2}, longitude {:.2}",
            position.lat, position.lon
        )?;
    }
    let json = json!({
        "finding": drift.finding.name(),
        "statement": drift.statement(),
        "east_m_s": drift.east.map(|east| east.value),
        "north_m_s": drift.north.map(|north| north.value),
        "height_km": drift.height.map(|height| height.value),
        "east_error_m_s": drift.east.map(|east| east.error),
        "north_error_m_s": drift.north.map(|north| north.error),
        "height_error_km": drift.height.map(|height| height.error),
        "lat": drift.position.map(|position| position.lat),
        "lon": drift.position.map(|position| position.lon),
        "strike": drift.strike,
        "from_rays": drift.from_rays,
        "times": times,
    });
    Ok(Report::new(text, json))
}

/// Up to `MAX_EPOCHS` of those chosen that have maps, spread from the first to the last.
fn choose_epochs(result: &ResultReader, selection: &Selection) -> Result<Vec<usize>> {
    let (times, chosen) = (result.times(), selection.apply(result.times())?);
    let mut indices: Vec<usize> = (0..times.len())
        .filter(|&index| result.has_maps(index) && chosen.binary_search(&times[index]).is_ok())
        .collect();
    if *selection == Selection::All {
        indices.truncate(
            indices
                .partition_point(|&index| {
                    times[index].seconds_since(times[indices[0]]) <= USUAL_SPAN
                })
                .max(2),
        );
    }
    if indices.len() > MAX_EPOCHS {
        indices = (0..MAX_EPOCHS)
            .map(|step| indices[step * (indices.len() - 1) / (MAX_EPOCHS - 1)])
            .collect();
    }
    Ok(indices)
}
