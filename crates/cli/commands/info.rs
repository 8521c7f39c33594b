//! `tectomo info`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde_json::{Value, json};
use tectomo_gnss::{Description, FileKind, InputFile, Region, describe_each};
use tectomo_store::netcdf::{Attribute, Group, Reader};
use tectomo_store::{Content, Error, ResultReader, open_slant_tec};

use crate::console::Console;
use crate::report::{self, Report};

/// Longer lists are cut short in the text.
const ITEMS_LISTED: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    /// Inputs or results, or folders or archives of them
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

/// A file that cannot be described does not stop the others, but one that was named is an error.
pub fn run(args: &Args, as_json: bool, console: &Console) -> Result<Report> {
    let (mut texts, mut files, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for given in &args.files {
        let found = describe_each(given, Some(open_slant_tec));
        for (path, description) in found.unwrap_or_else(|error| vec![(given.clone(), Err(error))]) {
            let report = match description {
                Ok(description) => of_file(&description, console),
                Err(error) => Err(refusal_of_netcdf(&path).unwrap_or(error.into())),
            };
            match report {
                Ok(report) => {
                    texts.push(format!("{}\n{}", path.display(), report.text));
                    files.extend(report.json);
                }
                Err(error) if path == *given => failures.push(format!("{error:#}")),
                Err(error) => console.warn(&format!("passed over {error:#}")),
            }
        }
    }
    if !failures.is_empty() {
        console.print(&if as_json { String::new() } else { texts.join("\n") })?;
        bail!(failures.join("\nerror: "));
    } else if files.is_empty() {
        bail!("there is no GNSS data and no result in those folders");
    }
    Ok(Report::new(texts.join("\n"), json!({ "files": files })))
}

/// Why a file that is no input cannot be read as a result either, if it is netCDF.
fn refusal_of_netcdf(path: &Path) -> Option<anyhow::Error> {
    Reader::open(path).err().filter(|error| matches!(error, Error::Invalid { .. })).map(Into::into)
}

fn of_file(description: &Description, console: &Console) -> Result<Report> {
    let InputFile { path, kind, size, crc32, .. } = &description.file;
    let is_ours = || Reader::open(path).is_ok_and(|file| Content::of(&file).is_some());
    let report = match kind {
        FileKind::Hdf5 => of_hdf5(path, console)?,
        FileKind::SlantTec if is_ours() => of_hdf5(path, console)?,
        _ => of_input(description)?,
    };
    let crc32 = format!("{crc32:08x}");
    Ok(report.with(json!({ "path": path.to_string_lossy(), "size": size, "crc32": crc32 })))
}

fn shortened(items: &[String], separator: &str) -> String {
    let shown = items[..items.len().min(ITEMS_LISTED)].join(separator);
    if items.len() > ITEMS_LISTED {
        format!("{shown}{separator}... {} in all", items.len())
    } else {
        shown
    }
}

fn of_input(description: &Description) -> Result<Report> {
    fn names<T: ToString>(items: &[T]) -> Vec<String> {
        items.iter().map(ToString::to_string).collect()
    }
    let making = description.file.making;
    let json = json!({
        "kind": description.file.kind.name(),
        "version": description.version,
        "compression": description.compression.iter().map(|layer| layer.name()).collect::<Vec<_>>(),
        "stations": names(&description.stations),
        "position": description.position.map(|at| [at.x, at.y, at.z]),
        "first": description.span.map(|span| span.0.to_string()),
        "last": description.span.map(|span| span.1.to_string()),
        "epochs": description.epochs,
        "interval_seconds": description.interval.map(|interval| interval.as_secs_f64()),
        "records": description.records,
        "satellites": names(&description.satellites),
        "clock": description.clock.map(|scale| scale.name()),
        "reference": (making.reference != Default::default()).then(|| making.reference.name()),
        "simulated": making.simulated.then_some(true),
        "warnings": names(&description.warnings),
    });
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let mut text = String::new();
    for (name, value) in json.as_object().into_iter().flatten() {
        let shown = match value {
            Value::Null => continue,
            Value::Array(items) if items.is_empty() => continue,
            Value::Array(items) if name == "satellites" => {
                items.iter().map(plain).collect::<Vec<_>>().join(" ")
            }
            Value::Array(items) => shortened(
                &items.iter().map(plain).collect::<Vec<_>>(),
                if name == "warnings" { "\n    " } else { " " },
            ),
            other => plain(other),
        };
        writeln!(text, "  {name}: {shown}")?;
    }
    Ok(Report::new(text, json))
}

fn of_hdf5(path: &Path, console: &Console) -> Result<Report> {
    let file = Reader::open(path)?;
    let Some(content) = Content::of(&file) else {
        let lack = tectomo_store::why_not_a_table(path);
        bail!("{} is HDF5, but tectomo did not write it, and {lack}", path.display())
    };
    let mut variables = Vec::new();
    list_variables(file.root(), "", &mut variables);
    let mut text = String::new();
    for (name, value) in file.root().attributes() {
        let lines: Vec<String> = attribute_text(name, value).lines().map(str::to_owned).collect();
        writeln!(text, "  {name}: {}", shortened(&lines, "\n    "))?;
    }
    let at_root = variables
        .iter()
        .filter(|(name, _)| !name.contains('/'))
        .map(|(name, shape)| format!("{name}{shape:?}"));
    writeln!(text, "  variables: {}", at_root.collect::<Vec<_>>().join(" "))?;
    writeln!(
        text,
        "  groups: {}",
        file.root().groups().iter().map(Group::name).collect::<Vec<_>>().join(" ")
    )?;
    let mut json = json!({
        "kind": content.name(),
        "attributes": file.root().attributes().iter().map(|(name, value)| (name.clone(), attribute_json(value))).collect::<Value>(),
        "variables": variables.into_iter().collect::<Value>(),
    });
    drop(file);

    if content == Content::Maps {
        let result = ResultReader::open(path)?;
        console.warn_of_edits(&result);
        let quality = result.quality()?;
        let (epochs_text, epochs_json) = of_epochs(&result);
        write!(text, "  cells: {}\n\n{epochs_text}", cells_text(&result))?;
        if !quality.satellites.is_empty() {
            write!(text, "\n{}", report::quality_text(&quality))?;
        }
        json["cells"] = result.stored_cells().iter().map(Vec::len).product::<usize>().into();
        json["dropped"] = json!(result.dropped());
        json["epochs"] = epochs_json;
        json["fit"] = report::quality_json(&quality);
    }
    Ok(Report::new(text, json))
}

fn cells_text(result: &ResultReader) -> String {
    let (grid, shape) = (result.grid(), result.stored_cells().map(|cells| cells.len()));
    let whole = report::grid_text(grid);
    if shape == grid.shape() {
        return whole;
    }
    let ([layers, rows, columns], cells) = (shape, shape.iter().product::<usize>());
    let extent = whole.split_once(", ").map_or("", |(_, extent)| extent);
    format!("{layers} x {rows} x {columns} = {cells} cells with gaps between, {extent}")
}

/// What an edit has taken from the reports is left out of the text, and null in the JSON.
fn of_epochs(result: &ResultReader) -> (String, Value) {
    let (times, lacking) = (result.times(), result.unreported());
    let mut json = report::epochs_json(times, result.reports());
    if lacking.is_empty() {
        return (report::epochs_text(times, result.reports()), json);
    }
    let mut heading =
        vec!["time", "missing", "rays_used", "errors", "rms_before", "rms_after", "outliers"];
    heading.retain(|name| !lacking.contains(name));
    let mut rows = Vec::new();
    for (index, epoch) in json.as_array_mut().into_iter().flatten().enumerate() {
        epoch["missing"] = (!result.has_maps(index)).into();
        lacking.iter().for_each(|&name| epoch[name] = Value::Null);
        let cell = |&name: &&str| match &epoch[name] {
            Value::String(text) => text.clone(),
            value if value.is_f64() || value.is_null() => report::decimals(value.as_f64(), 4),
            value => value.to_string(),
        };
        rows.push(heading.iter().map(cell).collect());
    }
    let mut text = report::table(&heading, rows.into_iter().take(ITEMS_LISTED));
    if let Some(last) = times.last().filter(|_| times.len() > ITEMS_LISTED) {
        text += &format!("... {} epochs in all, to {last}\n", times.len());
    }
    (text + &format!("not in the file: {}\n", lacking.join(", ")), json)
}

fn list_variables(group: &Group, prefix: &str, list: &mut Vec<(String, Vec<usize>)>) {
    list.extend(
        group
            .variables()
            .iter()
            .map(|variable| (format!("{prefix}{}", variable.name()), variable.shape().to_vec())),
    );
    group
        .groups()
        .iter()
        .for_each(|inner| list_variables(inner, &format!("{prefix}{}/", inner.name()), list));
}

/// A region is stored as four bare numbers, and shown as every command takes it.
fn attribute_text(name: &str, value: &Attribute) -> String {
    let text = value.to_string();
    match text.parse::<Region>() {
        Ok(region) if name == "region" => {
            let ([south, north], [west, east]) = (region.lat(), region.lon());
            format!("lat={south}:{north},lon={west}:{east}")
        }
        _ => text,
    }
}

fn attribute_json(value: &Attribute) -> Value {
    let list = match value {
        Attribute::Integers(integers) => json!(integers),
        Attribute::Floats(floats) => json!(floats),
        other => return other.to_string().into(),
    };
    if list.get(1).is_some() { list } else { list[0].clone() }
}
