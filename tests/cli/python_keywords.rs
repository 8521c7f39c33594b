//! Writes the Python package's keywords from the flags, and fails while they are stale.

use std::any::TypeId;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, Command};
use tectomo_gnss::UtcTime;

const FILE: &str = "crates/python/python/tectomo/_keywords.py";
const RENEW: &str = "TECTOMO_RENEW=1 cargo test --test cli python_keywords";

const COMMANDS: [&str; 9] =
    ["invert", "tec", "simulate", "resolution", "sweep", "drift", "bench", "plot", "export"];

/// Python's calls have these as arguments of their own, or not at all.
const LEFT_OUT: [&str; 2] = ["output", "json"];

/// The type of one value of a flag. Those of the package are in `_types.py`.
fn value_type(arg: &Arg, flag: &str) -> String {
    let holds = |types: &[TypeId]| types.iter().any(|id| arg.get_value_parser().type_id() == *id);
    let choices: Vec<String> =
        arg.get_possible_values().iter().map(|value| format!("{:?}", value.get_name())).collect();
    let name = match flag {
        _ if !arg.get_action().takes_values() => "bool",
        _ if !choices.is_empty() => return format!("Literal[{}]", choices.join(", ")),
        "region" => "t.Region",
        "sigma" => r#"float | Literal["auto"]"#,
        "max-memory" => "int | str",
        "block" => "int | t.Several[int]",
        "stations" => "t.Stations",
        "strengths-from" => "t.Result",
        "matrix" | "constraints" | "rhs" => "t.Matrix",
        _ if holds(&[TypeId::of::<f64>()]) => "float",
        _ if holds(&[TypeId::of::<usize>(), TypeId::of::<u64>(), TypeId::of::<u16>()]) => "int",
        _ if holds(&[TypeId::of::<[f64; 2]>()]) => "t.Several[float]",
        _ if holds(&[TypeId::of::<[usize; 2]>(), TypeId::of::<[usize; 3]>()]) => "t.Several[int]",
        _ if holds(&[TypeId::of::<PathBuf>()]) => "t.File",
        _ if holds(&[TypeId::of::<UtcTime>()]) => "t.Time",
        _ if holds(&[TypeId::of::<Duration>()]) => "t.Span",
        _ => "str",
    };
    name.to_owned()
}

/// A line for a flag, and one for each of its aliases.
fn keywords(arg: &Arg) -> Vec<String> {
    let Some(flag) = arg.get_long().filter(|flag| !LEFT_OUT.contains(flag)) else { return vec![] };
    let mut kind = value_type(arg, flag);
    if arg.get_value_delimiter().is_some() {
        kind = format!("t.OneOrMore[{kind}]");
    }
    let names = [flag].into_iter().chain(arg.get_visible_aliases().unwrap_or_default());
    let names = names.map(|name| if name == "from" { "from_" } else { name }.replace('-', "_"));
    names.map(|name| format!("    {name}: {kind} | None\n")).collect()
}

fn class<'a>(name: &str, bases: &[String], args: impl Iterator<Item = &'a Arg>) -> String {
    let body: String = args.flat_map(keywords).collect();
    let body = if body.is_empty() { "    pass\n" } else { &body };
    format!("\n\nclass {name}({}, total=False):\n{body}", bases.join(", "))
}

/// A class for a command, after one for each of its groups of flags that is not yet `written`.
fn classes(command: &Command, written: &mut BTreeSet<String>) -> String {
    let (mut text, mut bases) = (String::new(), vec!["General".to_owned()]);
    let mut own: Vec<&Arg> = command.get_arguments().collect();
    // clap makes a group of each struct of flags, and a command's own struct is called `Args`.
    for group in command.get_groups().filter(|group| group.get_args().next().is_some()) {
        let name = group.get_id().as_str().trim_end_matches("Args").to_owned();
        if name.is_empty() || name.ends_with("Output") {
            continue;
        }
        let members = own.extract_if(.., |arg| group.get_args().any(|id| id == arg.get_id()));
        let shared = class(&name, &["TypedDict".to_owned()], members);
        if written.insert(name.clone()) {
            text += &shared;
        }
        bases.push(name);
    }
    let (initial, rest) = command.get_name().split_at(1);
    text + &class(&(initial.to_uppercase() + rest), &bases, own.into_iter())
}

#[test]
fn the_keywords_are_the_flags() {
    let root = tectomo_cli::commands();
    let mut text = format!(
        "\"\"\"The commands' flags as keywords. Do not edit; this writes the file anew:\n\n{RENEW}\n\"\"\"\n\n\
         from __future__ import annotations\n\n\
         from typing import Literal, TypedDict\n\n\
         from . import _types as t\n"
    );
    text += &class("General", &["TypedDict".to_owned()], root.get_arguments());
    let mut written = BTreeSet::new();
    for name in COMMANDS {
        text += &classes(root.find_subcommand(name).unwrap(), &mut written);
    }
    let path = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(FILE);
    if std::env::var_os("TECTOMO_RENEW").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap();
    assert!(stored.lines().eq(text.lines()), "{FILE} is stale; run `{RENEW}`");
}
