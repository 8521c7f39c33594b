//! `--config`: a TOML file's entries become flags, except where the flag itself is given.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, CommandFactory};
use tectomo_job::{Method, Settings};
use tectomo_tomography::Prior;
use toml::{Spanned, Value};

use crate::commands::Cli;
use crate::failure::wrong_call;

/// Keys that name a file to read. One that is not found is also looked for beside the config.
const FILE_KEYS: [&str; 7] =
    ["input", "grid", "stations", "strengths-from", "matrix", "constraints", "rhs"];

/// The command line with the config's entries added.
pub fn expand(mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    let mut root = Cli::command().ignore_errors(true);
    root.build();
    let Ok(matches) = root.clone().try_get_matches_from(&words) else { return Ok(words) };
    let Some((name, given)) = matches.subcommand() else { return Ok(words) };
    let (Ok(Some(path)), Some(command)) =
        (given.try_get_one::<PathBuf>("config"), root.find_subcommand(name))
    else {
        return Ok(words);
    };

    let text = tectomo_gnss::read_text(path)?;
    let fault = |offset: usize, cause: String| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        wrong_call(format!("{}, line {line}: {cause}", path.display()))
    };
    let entries: BTreeMap<Spanned<String>, Value> = toml::from_str(&text).map_err(|error| {
        fault(error.span().map_or(0, |span| span.start), error.message().to_owned())
    })?;
    let (mut flags, mut positionals, mut seen) = (Vec::new(), Vec::new(), Vec::new());
    for (written, value) in &entries {
        let fault = |cause: String| fault(written.span().start, cause);
        let key = written.get_ref().trim_start_matches('-').to_lowercase().replace(['_', ' '], "-");
        let key = if key == "inputs" { "input".to_owned() } else { key };
        if seen.contains(&key) || key == "config" {
            return Err(fault(format!("`{key}` is given twice")));
        }
        let Some(arg) = find(command, &key) else {
            // One file can serve several commands.
            if root.get_subcommands().any(|other| find(other, &key).is_some()) {
                continue;
            }
            return Err(fault(format!("unknown key `{written}`{}", suggestion(command, &key))));
        };
        let values = if key == "region" { region_texts(value) } else { texts(value) };
        let mut values = values.map_err(|cause| fault(format!("{written}: {cause}")))?;
        if key == "grid" && values.concat().trim().is_empty() {
            let names = Vec::from_iter(tectomo_geometry::Grid::names()).join(", ");
            return Err(fault(format!(
                "the grid is empty; give one of {names}, auto, or a TOML file"
            )));
        }
        if key == "output" || FILE_KEYS.contains(&key.as_str()) {
            values.iter_mut().for_each(expand_home);
        }
        if FILE_KEYS.contains(&key.as_str()) {
            values.iter_mut().for_each(|value| look_beside(path, value));
        }
        if is_overridden(command, arg, given) || is_of_another_prior(&key, given) {
        } else if arg.is_positional() {
            positionals.extend(values);
        } else if arg.get_action().takes_values() {
            let flag = format!("--{key}={}", values.join(","));
            check_value(arg, &flag).map_err(fault)?;
            flags.push(flag);
        } else if as_switch(&values)
            .ok_or_else(|| fault(format!("{written} must be true or false")))?
        {
            flags.push(format!("--{key}"));
        }
        seen.push(key);
    }

    let end = words.iter().position(|word| word == "--").unwrap_or(words.len());
    let had_separator = end < words.len();
    words.splice(end..end, flags.into_iter().map(OsString::from));
    words.extend((!had_separator).then(|| "--".into()));
    words.extend(positionals.into_iter().map(OsString::from));
    Ok(words)
}

fn find<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    let is_named = |arg: &&Arg| {
        if key == "input" {
            arg.is_positional()
        } else {
            arg.get_long() == Some(key) && key != "help"
        }
    };
    command.get_arguments().find(is_named)
}

/// Whether the command line gives this flag, or one that cannot stand beside it.
fn is_overridden(command: &Command, arg: &Arg, given: &ArgMatches) -> bool {
    let excludes = |a: &Arg, b: &Arg| {
        command.get_arg_conflicts_with(a).iter().any(|other| other.get_id() == b.get_id())
    };
    let is_typed = |other: &&Arg| {
        let id = other.get_id().as_str();
        given.try_contains_id(id).unwrap_or(false)
            && given.value_source(id) == Some(ValueSource::CommandLine)
    };
    let mut typed = command.get_arguments().filter(is_typed);
    typed
        .any(|other| other.get_id() == arg.get_id() || excludes(other, arg) || excludes(arg, other))
}

/// Whether the key belongs to a prior that the command line has replaced.
fn is_of_another_prior(key: &str, given: &ArgMatches) -> bool {
    let method = given.try_get_one::<Method>("method").ok().flatten();
    let of_method = method.map(|&method| Settings::new(method).inversion.prior);
    let of_continuity = ["continuity", "vertical-continuity", "damping"].contains(&key);
    let is_strengths = ["strengths", "strengths-from"].contains(&key);
    match given.try_get_one::<Prior>("prior").ok().flatten().copied() {
        Some(Prior::Layered) => of_continuity,
        Some(Prior::Local) => of_continuity || is_strengths,
        Some(_) => is_strengths || key == "correlation-length",
        None if of_method == Some(Prior::Local) => of_continuity || is_strengths || key == "prior",
        _ => false,
    }
}

fn texts(value: &Value) -> Result<Vec<String>, String> {
    match value {
        Value::String(text) => Ok(vec![text.clone()]),
        Value::Datetime(time) => Ok(vec![time.to_string()]),
        Value::Array(items) => Ok(items.iter().map(texts).collect::<Result<Vec<_>, _>>()?.concat()),
        Value::Table(_) => {
            Err("expected a value or a list, not a table; a grid's edges go in a file of their own"
                .to_owned())
        }
        other => Ok(vec![other.to_string()]),
    }
}

/// A region may also be a table, as `{ lat = [34, 38], lon = [137, 142] }`.
fn region_texts(value: &Value) -> Result<Vec<String>, String> {
    let Value::Table(ranges) = value else { return texts(value) };
    ranges.iter().map(|(label, ends)| Ok(format!("{label}={}", texts(ends)?.join(":")))).collect()
}

fn as_switch(values: &[String]) -> Option<bool> {
    match values.concat().to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

/// No shell has seen a config's paths.
fn expand_home(value: &mut String) {
    if let (Ok(within), Some(home)) = (Path::new(value).strip_prefix("~"), std::env::home_dir()) {
        *value = home.join(within).to_string_lossy().into_owned();
    }
}

fn look_beside(config: &Path, value: &mut String) {
    let beside = config.with_file_name(&*value);
    if !value.trim().is_empty() && !Path::new(value).exists() && beside.exists() {
        *value = beside.to_string_lossy().into_owned();
    }
}

/// Parses one flag alone, so that a bad value is blamed on its line.
fn check_value(arg: &Arg, flag: &str) -> Result<(), String> {
    let alone = Arg::new("value")
        .long(arg.get_long().map(str::to_owned).unwrap_or_default())
        .value_parser(arg.get_value_parser().clone());
    let alone = alone.value_delimiter(arg.get_value_delimiter()).ignore_case(true);
    let message = |error: clap::Error| {
        error
            .to_string()
            .trim_start_matches("error: ")
            .split("\n\n")
            .next()
            .unwrap_or_default()
            .replace("\n ", "")
    };
    Command::new("config")
        .arg(alone)
        .try_get_matches_from(["config", flag])
        .map(drop)
        .map_err(message)
}

fn suggestion(command: &Command, key: &str) -> String {
    let names = command.get_arguments().filter_map(Arg::get_long);
    let nearest =
        names.map(|name| (strsim::jaro(key, name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    nearest
        .filter(|(likeness, _)| *likeness > 0.75)
        .map(|(_, name)| format!("; did you mean `{name}`?"))
        .unwrap_or_default()
}
