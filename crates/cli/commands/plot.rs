//! `tectomo plot`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde_json::json;
use tectomo_gnss::{Satellite, UtcTime};
use tectomo_job::output;
use tectomo_plot::{Figure, Settings};
use tectomo_store::{AtomicFile, ResultReader};

use crate::args::OutputArgs;
use crate::args::values::{REGION, finite, several, view};
use crate::console::Console;
use crate::report::Report;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Png,
    Svg,
}

#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.help("The folder for the figures")))]
pub struct Args {
    /// A result, or a file from tec, simulate, resolution, sweep, drift or bench
    #[arg(value_name = "FILE.h5")]
    file: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
    /// The epoch [default: the first with maps]
    #[arg(long, value_name = "T")]
    at: Option<UtcTime>,
    /// Heights of the map views [default: all layers, or eight of them]
    #[arg(long, visible_alias = "height", value_name = "KM,...", value_delimiter = ',', value_parser = finite)]
    heights: Vec<f64>,
    /// Latitudes of west-east sections [default: through the strongest anomaly]
    #[arg(long, value_name = "DEGREES,...", value_delimiter = ',', value_parser = finite, allow_hyphen_values = true)]
    lat: Vec<f64>,
    /// Longitudes of south-north sections [default: through the strongest anomaly]
    #[arg(long, value_name = "DEGREES,...", value_delimiter = ',', value_parser = finite, allow_hyphen_values = true)]
    lon: Vec<f64>,
    /// The part of the grid to show, such as lat=34:38,lon=137:142 [default: where the rays are]
    #[arg(long, value_name = REGION, value_parser = view, allow_hyphen_values = true)]
    region: Option<[f64; 4]>,
    /// The anomaly at the ends of the colour scale [default: that of the strongest few cells]
    #[arg(long, value_name = "DENSITY", value_parser = finite)]
    limit: Option<f64>,
    /// The ends of the formal error's colour scale [default: from the least to the 99th percentile]
    #[arg(long, value_name = "LOW,HIGH", value_parser = several::<f64, 2>)]
    error_limits: Option<[f64; 2]>,
    /// Grey out the cells that no ray crosses
    #[arg(long)]
    veil: bool,
    /// The satellite of the TEC series [default: that of the largest anomaly]
    #[arg(long, value_name = "G05")]
    satellite: Option<Satellite>,
    /// Also make a GIF of all epochs
    #[arg(long)]
    animate: bool,
    /// What to write
    #[arg(long, value_enum, value_delimiter = ',', default_value = "png,svg", ignore_case = true)]
    format: Vec<Format>,
}

pub fn run(args: &Args, console: &Console) -> Result<Report> {
    let mut settings = Settings::default();
    settings.at = args.at;
    settings.region = args.region;
    settings.satellite = args.satellite;
    settings.veil = args.veil;
    settings.heights.clone_from(&args.heights);
    settings.lats.clone_from(&args.lat);
    settings.lons.clone_from(&args.lon);
    settings.limit = args.limit;
    settings.error_limits = args.error_limits;
    if let Ok(result) = ResultReader::open(&args.file) {
        console.warn_of_edits(&result);
    }
    console.status("drawing");
    let figures = tectomo_plot::figures(&args.file, &settings)?;
    let animation =
        args.animate.then(|| tectomo_plot::Animation::open(&args.file, &settings)).transpose()?;

    let OutputArgs { output: folder, force } = &args.output;
    let mut files = draw(&figures, &args.format, folder, *force)?;
    if let Some(animation) = animation {
        let mut file = output::create(&folder.join("animation.gif"), *force)?;
        animation.write_gif(&mut file, &|done, total| console.count("frames", done, total))?;
        files.push(file);
    }
    let names = commit(files)?;
    if *force {
        remove_stale(folder, &names)?;
    }
    Ok(Report::new(format!("wrote {}\n", names.join("\n      ")), json!({ "outputs": names })))
}

/// Deletes the figures that an earlier call drew, and this one did not.
fn remove_stale(folder: &Path, drawn: &[String]) -> Result<()> {
    let figures =
        tectomo_plot::NAMES.iter().flat_map(|name| [format!("{name}.png"), format!("{name}.svg")]);
    for path in figures.chain(["animation.gif".to_owned()]).map(|name| folder.join(name)) {
        if path.is_file() && !drawn.contains(&path.display().to_string()) {
            std::fs::remove_file(&path)
                .with_context(|| format!("cannot delete {}", path.display()))?;
        }
    }
    Ok(())
}

/// Writes each figure in each format, but gives no file its name yet.
pub fn draw(
    figures: &[Figure],
    formats: &[Format],
    folder: &Path,
    force: bool,
) -> Result<Vec<AtomicFile>> {
    create_folder(folder)?;
    let mut jobs = Vec::new();
    for figure in figures {
        for (format, ending) in [(Format::Png, "png"), (Format::Svg, "svg")]
            .into_iter()
            .filter(|(format, _)| formats.contains(format))
        {
            jobs.push((
                figure,
                format,
                output::create(&folder.join(format!("{}.{ending}", figure.name())), force)?,
            ));
        }
    }
    let render = |(figure, format, mut file): (&Figure, Format, AtomicFile)| {
        file.write_all(&if format == Format::Png {
            figure.to_png()?
        } else {
            figure.to_svg()?.into_bytes()
        })?;
        Ok(file)
    };
    jobs.into_par_iter().with_max_len(1).map(render).collect()
}

pub fn create_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path)
        .with_context(|| format!("cannot make the folder {}", path.display()))
}

pub fn commit(files: Vec<AtomicFile>) -> Result<Vec<String>> {
    let names = files.iter().map(|file| file.target().display().to_string()).collect();
    files.into_iter().try_for_each(AtomicFile::commit)?;
    Ok(names)
}
