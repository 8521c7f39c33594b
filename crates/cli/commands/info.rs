//! `tectomo info`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde_json::{Value, json};
use tectomo_gnss::{Description, FileKind, InputFile, describe_each};
use tectomo_store::netcdf::{Attribute, Group, Reader};
use tectomo_store::{Content, ResultReader, open_slant_tec};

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
            match description.map_err(Into::into).and_then(|description| of_file(&description)) {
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

fn of_file(description: &Description) -> Result<Report> {
    let InputFile { path, kind, size, crc32, .. } = &description.file;
    let is_ours = || Reader::open(path).is_ok_and(|file| Content::of(&file).is_some());
    let report = match kind {
        FileKind::Hdf5 => of_hdf5(path)?,
        FileKind::SlantTec if is_ours() => of_hdf5(path)?,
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

fn of_hdf5(path: &Path) -> Result<Report> {
    let file = Reader::open(path)?;
    let Some(content) = Content::of(&file) else {
        bail!("{} is HDF5, but tectomo did not write it", path.display())
    };
    let mut variables = Vec::new();
    list_variables(file.root(), "", &mut variables);
    let mut text = String::new();
    for (name, value) in file.root().attributes() {
        writeln!(
            text,
            "  {name}: {}",
            shortened(&value.to_string().lines().map(str::to_owned).collect::<Vec<_>>(), "\n    ")
        )?;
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
        let quality = result.quality()?;
        let epochs = report::epochs_text(result.times(), result.reports());
        write!(
            text,
            "  cells: {}\n\n{epochs}\n{}",
            report::grid_text(result.grid()),
            report::quality_text(&quality)
        )?;
        json["cells"] = result.grid().cells().into();
        json["dropped"] = json!(result.dropped());
        json["epochs"] = report::epochs_json(result.times(), result.reports());
        json["fit"] = report::quality_json(&quality);
    }
    Ok(Report::new(text, json))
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

fn attribute_json(value: &Attribute) -> Value {
    let list = match value {
        Attribute::Integers(integers) => json!(integers),
        Attribute::Floats(floats) => json!(floats),
        other => return other.to_string().into(),
    };
    if list.get(1).is_some() { list } else { list[0].clone() }
}
