//! Flags for which epochs are read, and how.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tectomo_gnss::{Fit, Reference, Region, Selection, System, UtcTime};
use tectomo_job::{Method, Settings};

use super::flags::Flags;
use super::values::{REGION, choice, duration, finite};

#[derive(Args)]
#[command(next_help_heading = "Time (UTC)")]
pub struct TimeArgs {
    /// The epochs nearest to these times [default: all]
    #[arg(long, value_name = "T[,T...]", value_delimiter = ',', conflicts_with_all = ["from", "to", "every"])]
    at: Vec<UtcTime>,
    /// The start of a series
    #[arg(long, value_name = "T")]
    from: Option<UtcTime>,
    /// The end of a series, included
    #[arg(long, value_name = "T")]
    to: Option<UtcTime>,
    /// The step of a series, such as 30s or 5min [default: every epoch]
    #[arg(long, value_name = "STEP", value_parser = duration)]
    every: Option<Duration>,
}

impl TimeArgs {
    pub fn selection(&self) -> Selection {
        match *self {
            Self { ref at, .. } if !at.is_empty() => Selection::At(at.clone()),
            Self { from: None, to: None, every: None, .. } => Selection::All,
            Self { from, to, every, .. } => Selection::Range { from, to, every },
        }
    }
}

impl Flags for TimeArgs {
    fn apply(&self, settings: &mut Settings) {
        settings.times = self.selection();
    }
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadingArgs {
    /// sporadic-e images thin patches under a real F region [default: thesis]
    ///
    /// It sets --reference network --basis linear --outside modelled --prior local --sigma auto
    /// --column 90,120
    #[arg(long, value_parser = choice(Method::ALL, Method::name), ignore_case = true)]
    method: Option<Method>,
    /// A reference curve for each arc, or one that neighbouring stations share [default: arc]
    #[arg(long, value_parser = choice(&[Reference::Arc, Reference::Network], Reference::name), ignore_case = true)]
    reference: Option<Reference>,
    /// Use only these systems: G, R, E, C, J [default: all]
    #[arg(long, value_name = "G,R,...", value_delimiter = ',')]
    systems: Vec<System>,
    /// Use only the stations of this list, at its positions
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Use only the stations within a box, such as lat=34:38,lon=137:142 [default: all; of tables
    /// of slant TEC, those in sight of the grid]
    #[arg(long, value_name = REGION, allow_hyphen_values = true)]
    region: Option<Region>,
    /// Lowest elevation of a satellite [default: 15; none for ray tables]
    #[arg(long, visible_alias = "mask", value_name = "DEGREES", value_parser = finite)]
    elevation_mask: Option<f64>,
    /// Span of time to which a reference curve is fitted [default: 90min]
    #[arg(long, value_name = "SPAN", value_parser = duration)]
    window: Option<Duration>,
    /// Degree of the reference curve's polynomial [default: 3]
    #[arg(long, value_name = "N")]
    degree: Option<usize>,
    /// Height at which the reference curve takes the zenith angle [default: 300]
    #[arg(long, value_name = "KM", value_parser = finite)]
    shell_height: Option<f64>,
    /// How reference curves are fitted [default: robust]
    #[arg(long, value_parser = choice(&[Fit::Robust, Fit::Plain], Fit::name), ignore_case = true)]
    fit: Option<Fit>,
    /// Stop at a damaged file, instead of using its sound part
    #[arg(long)]
    strict: bool,
}

impl Flags for ReadingArgs {
    fn method(&self) -> Option<Method> {
        self.method
    }

    fn apply(&self, job: &mut Settings) {
        job.stations.clone_from(&self.stations);
        job.mask_ray_tables = self.elevation_mask.is_some();
        let settings = &mut job.reading;
        settings.elevation_mask = self.elevation_mask.unwrap_or(settings.elevation_mask);
        settings.window = self.window.unwrap_or(settings.window);
        settings.degree = self.degree.unwrap_or(settings.degree);
        settings.shell_height_km = self.shell_height.unwrap_or(settings.shell_height_km);
        settings.fit = self.fit.unwrap_or(settings.fit);
        settings.systems = Some(self.systems.clone()).filter(|systems| !systems.is_empty());
        settings.reference = self.reference.unwrap_or(settings.reference);
        settings.region = self.region;
        settings.strict = self.strict;
    }
}
