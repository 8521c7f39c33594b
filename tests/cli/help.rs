//! `-h`, `--help`, the man pages and the completions.

use crate::sandbox::Sandbox;

const COMMANDS: [&str; 12] = [
    "demo",
    "invert",
    "tec",
    "orbits",
    "simulate",
    "resolution",
    "sweep",
    "drift",
    "bench",
    "plot",
    "export",
    "info",
];

/// The flags that a help text lists, in its order.
fn listed(help: &str) -> Vec<&str> {
    let entries =
        help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --"));
    entries.filter_map(|line| line.split([' ', ',']).find(|word| word.starts_with("--"))).collect()
}

#[test]
fn short_help_has_what_a_first_run_needs_and_long_help_has_all() {
    let sandbox = Sandbox::new();
    for command in COMMANDS {
        let [short, long] = ["-h", "--help"].map(|flag| sandbox.run(&format!("{command} {flag}")));
        let (short, long) = (listed(&short), listed(&long));
        assert!((4..=18).contains(&short.len()), "{command}: {short:?}");
        assert!(short.iter().all(|flag| long.contains(flag)), "{command}");
        let leading =
            Vec::from_iter(["--method", "--grid"].into_iter().filter(|flag| long.contains(flag)));
        assert!(short.starts_with(&leading), "{command}: {short:?}");
        assert_eq!(short.contains(&"--output"), long.contains(&"--output"), "{command}");
    }
    let long = sandbox.run("invert --help");
    assert!(listed(&long).len() > 50 && listed(&long).starts_with(&["--method", "--grid"]));
}

#[test]
fn every_command_has_an_example_a_man_page_and_completions() {
    let sandbox = Sandbox::new();
    sandbox.run("man -o man");
    let completions = sandbox.run("completions fish");
    for command in COMMANDS {
        assert!(sandbox.run(&format!("{command} -h")).contains(&format!("\n  tectomo {command} ")));
        assert!(sandbox.text(&format!("man/tectomo-{command}.1")).contains("json"));
        assert!(completions.contains(&format!("subcommand {command}\" -l json")), "{command}");
    }
    assert!(sandbox.text("man/tectomo-invert.1").contains("Draws for sampled errors"));
}
