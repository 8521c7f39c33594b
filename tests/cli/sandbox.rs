//! A scratch folder in which to run the binary.

use std::fs;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tectomo_job::{Error, Event, Settings};
use tectomo_store::ResultReader;
use tectomo_store::netcdf::Reader;

/// 144 cells over Kanto, with uneven layers.
pub const SMALL_GRID: &str = "height = [60, 90, 120, 180, 270]
lat = { from = 35.0, to = 36.5, step = 0.25 }
lon = { from = 138.5, to = 140.3, step = 0.3 }
";

pub const START: &str = "2024-06-01T03:00:00Z";

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// With the small grid as `grid.toml`, and 25 simulated stations under it as `stations.csv`.
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("grid.toml", SMALL_GRID);
        let station = |n: u32| {
            format!(
                "{:04},{},{},50\n",
                n + 30,
                35.1 + 0.3 * f64::from(n / 5),
                138.7 + 0.35 * f64::from(n % 5)
            )
        };
        sandbox.write(
            "stations.csv",
            format!("station,lat,lon,height\n{}", (0..25).map(station).collect::<String>()),
        );
        sandbox
    }

    /// The same, with `rays.csv` through a patch at the given times.
    pub fn with_rays(times: &str) -> Self {
        let sandbox = Self::new();
        sandbox.run(&format!("simulate --grid grid.toml --stations stations.csv --size 2,2 --amplitude 3 {times} -o rays.csv"));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Every name in the folder, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `launcher` is a program and its arguments, to which the binary and `line` are added.
    pub fn launched(&self, launcher: &[&str], line: &str) -> Command {
        let mut words = launcher
            .iter()
            .copied()
            .chain([env!("CARGO_BIN_EXE_tectomo")])
            .chain(line.split_whitespace());
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(self.0.path());
        command
    }

    pub fn command(&self, line: &str) -> Command {
        self.launched(&[], line)
    }

    /// Must succeed. Returns stdout.
    pub fn run(&self, line: &str) -> String {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        assert!(status.success(), "{line}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    /// Must succeed. Returns stderr.
    pub fn said(&self, line: &str) -> String {
        let Output { status, stderr, .. } = self.command(line).output().unwrap();
        let said = String::from_utf8(stderr).unwrap();
        assert!(status.success(), "{line}: {said}");
        said
    }

    /// Leaves the checkpoint of `out.h5`, from `rays.csv`, with its first epoch and not its last.
    /// A kill could come too late for that.
    pub fn stop_a_series(&self, mut settings: Settings) {
        settings.inputs = vec![self.path("rays.csv")];
        settings.output = Some(self.path("out.h5"));
        let stop = |event: Event<'_>| match event {
            Event::Epochs { .. } => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        assert!(matches!(tectomo_job::invert(&settings, &stop), Err(Error::Cancelled)));
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// Must exit with `code`, name the cause, print no result and leave no file.
    pub fn refuses(&self, line: &str, code: i32, cause: &str) {
        let before = self.files();
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&stderr);
        assert!(
            status.code() == Some(code) && message.contains(cause) && stdout.is_empty(),
            "{line}: {status}: {message}"
        );
        assert_eq!(self.files(), before, "{line}");
    }

    pub fn result(&self, name: &str) -> ResultReader {
        ResultReader::open(self.path(name)).unwrap()
    }

    pub fn values(&self, name: &str, variable: &str) -> Vec<f64> {
        Reader::open(self.path(name)).unwrap().root().variable(variable).unwrap().read().unwrap()
    }
}

/// The largest difference, as a share of the largest expected value.
pub fn miss(found: &[f64], expected: &[f64]) -> f64 {
    assert!(
        found.len() == expected.len()
            && !found.is_empty()
            && found.iter().chain(expected).all(|value| value.is_finite())
    );
    let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
    found.iter().zip(expected).fold(0.0, |most, (a, b)| (a - b).abs().max(most)) / largest
}

/// How many epochs a run says that it goes on from.
pub fn epochs_resumed(said: &str) -> usize {
    let (_, rest) = said.split_once("resuming: ").unwrap_or_else(|| panic!("{said}"));
    rest.split(' ').next().unwrap().parse().unwrap()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}
