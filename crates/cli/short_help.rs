//! `-h` shows what a first run needs, and `--help` all the rest.

use clap::{Arg, Command};

/// These open every command's list, in this order.
const LEADING: [&str; 2] = ["method", "grid"];

/// What every command shows next, if it has them.
const COMMON: [&str; 3] = ["output", "force", "at"];

/// The further flags that a command shows. `None` if it has so few that it shows them all.
fn first_run_flags(command: &str) -> Option<&'static [&'static str]> {
    Some(match command {
        "invert" => &["resume", "from", "to", "every", "stations", "region", "sigma", "prior"],
        "tec" => &["no-orbits", "from", "to", "every", "systems", "stations", "region"],
        "simulate" => &["pattern", "amplitude", "sky", "noise", "from", "to", "every", "stations"],
        "resolution" => &["pattern", "amplitude", "block", "sky", "noise", "prior", "systems"],
        "sweep" => &["tolerances", "pattern", "sigma"],
        "bench" => &["matrix", "constraints", "rhs", "shape", "only", "errors"],
        "plot" => &["heights", "lat", "lon", "region", "limit", "animate", "format"],
        _ => return None,
    })
}

pub fn arrange(command: Command) -> Command {
    let own = first_run_flags(command.get_name());
    command.mut_args(|arg| {
        let Some(name) = arg.get_long() else { return arg };
        if let Some(place) = LEADING.iter().position(|leading| *leading == name) {
            return arg.help_heading(None).display_order(place);
        }
        let is_shown = COMMON.contains(&name) || own.is_none_or(|own| own.contains(&name));
        let place = LEADING.len() + arg.get_display_order();
        if is_shown { arg } else { only_in_long_help(arg) }.display_order(place)
    })
}

/// The man page shows no text of such a flag but its long help.
fn only_in_long_help(arg: Arg) -> Arg {
    let text = arg.get_long_help().or(arg.get_help()).cloned().unwrap_or_default();
    arg.long_help(text).hide_short_help(true)
}
