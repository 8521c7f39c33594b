//! Lines of sight for the commands that can do without observations.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use tectomo_geometry::Ecef;
use tectomo_gnss::{Epoch, Orbits, Progress, System, UtcTime};
use tectomo_store::Provenance;
use tectomo_tomography::simulate;

use crate::args::{ReadingArgs, TimeArgs};
use crate::console::Console;
use crate::failure::wrong_call;
use crate::output;
use crate::provenance::Record;
use crate::source::Source;

/// 2024-06-01T03:00:00Z, a summer noon in Japan: the built-in sky's time unless another is given.
pub const USUAL_TIME: UtcTime = UtcTime::from_unix_nanoseconds(1_717_210_800_000_000_000);

const USUAL_STEP: Duration = Duration::from_secs(30);
const MAX_EPOCHS: f64 = 1e7;

/// The rays of the inputs if they have any. Otherwise every line of sight from the listed or the
/// built-in stations to the inputs' or the built-in satellites.
pub struct Sky {
    pub times: Vec<UtcTime>,
    pub provenance: Provenance,
    geometry: Geometry,
}

enum Geometry {
    Observed(Box<Source>),
    Made {
        stations: Vec<(Arc<str>, Ecef)>,
        orbits: Option<Orbits>,
        systems: Vec<System>,
        mask: f64,
    },
}

impl Sky {
    pub fn open(
        paths: &[PathBuf],
        output: Option<&Path>,
        reading: &ReadingArgs,
        time: &TimeArgs,
        console: &Console,
    ) -> Result<Self> {
        let source = (!paths.is_empty())
            .then(|| Source::open(paths, output, &[], reading, console))
            .transpose()?;
        let (settings, mut provenance, orbits) = match source {
            Some(source) if source.has_rays() => {
                let (times, provenance) = (source.times(time, console)?, source.provenance.clone());
                return Ok(Self {
                    times,
                    provenance,
                    geometry: Geometry::Observed(Box::new(source)),
                });
            }
            Some(source) => {
                let orbits = source.inputs.orbits()?;
                (source.settings, source.provenance, Some(orbits))
            }
            None => {
                output.map_or(Ok(()), |output| {
                    output::check_distinct(output, reading.stations.as_slice())
                })?;
                (reading.settings()?, Provenance::default(), None)
            }
        };
        provenance.set_reading(&settings);
        provenance.set("elevation_mask", settings.elevation_mask);
        provenance.set_path("stations", reading.stations.as_deref());

        let place = |station: &tectomo_gnss::Station| {
            let position = station.position.with_context(|| {
                format!("the station list gives no position for {}", station.id)
            })?;
            Ok((station.id.clone(), position))
        };
        let stations = settings.stations.as_ref().map_or_else(
            || Ok(simulate::network()),
            |list| list.stations().iter().map(place).collect::<Result<_>>(),
        )?;
        let every_system =
            [System::Gps, System::Glonass, System::Galileo, System::BeiDou, System::Qzss];
        let systems = settings
            .systems
            .unwrap_or_else(|| every_system[..if orbits.is_some() { 5 } else { 1 }].to_vec());
        let times = listed_times(time, orbits.is_none().then_some(USUAL_TIME))?;
        Ok(Self {
            times,
            provenance,
            geometry: Geometry::Made { stations, orbits, systems, mask: settings.elevation_mask },
        })
    }

    /// Whether the rays come with observed anomalies.
    pub fn is_observed(&self) -> bool {
        matches!(self.geometry, Geometry::Observed(_))
    }

    pub fn epochs<'a>(
        &'a self,
        times: &'a [UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
        console: &'a Console,
    ) -> Result<Box<dyn Iterator<Item = Result<Epoch>> + 'a>> {
        match &self.geometry {
            Geometry::Observed(source) => Ok(Box::new(source.epochs(times, progress, console)?)),
            Geometry::Made { stations, orbits, systems, mask } => {
                Ok(Box::new(times.iter().map(move |&time| {
                    let satellites: Vec<_> = match orbits {
                        Some(orbits) => orbits
                            .positions(time)
                            .filter(|(satellite, _)| systems.contains(&satellite.system()))
                            .collect(),
                        None => simulate::constellation(systems, time),
                    };
                    anyhow::ensure!(
                        !satellites.is_empty(),
                        "no satellite of the chosen systems has an orbit at {time}"
                    );
                    Ok(simulate::lines_of_sight(stations, &satellites, time, *mask))
                })))
            }
        }
    }

    /// For the analyses of one epoch.
    pub fn first_epoch(&self, console: &Console) -> Result<Epoch> {
        if self.times.len() > 1 {
            console.warn(&format!(
                "using the first of {} epochs, {}; choose another with --at",
                self.times.len(),
                self.times[0]
            ));
        }
        let progress = |progress| console.reading(progress);
        self.epochs(&self.times[..1], &progress, console)?
            .next()
            .context("the inputs hold no epoch")?
    }
}

/// The times asked for, where there are no epochs to choose among. Ascending, and never empty.
pub fn listed_times(time: &TimeArgs, default: Option<UtcTime>) -> Result<Vec<UtcTime>> {
    let mut times = match (time.from, time.to) {
        _ if !time.at.is_empty() => time.at.clone(),
        (None, None) if time.every.is_none() => vec![
            default
                .ok_or_else(|| wrong_call("give the time with --at, or with --from and --to"))?,
        ],
        (Some(from), Some(to)) => {
            let every = time.every.unwrap_or(USUAL_STEP);
            let steps = (to.seconds_since(from) / every.as_secs_f64() + 1e-9).floor();
            if !(0.0..MAX_EPOCHS).contains(&steps) {
                return Err(wrong_call(format!(
                    "the series from {from} to {to} runs backward, or has over {MAX_EPOCHS} epochs"
                )));
            }
            (0..=steps as u32).map(|step| from + every * step).collect()
        }
        _ => return Err(wrong_call("a series needs both --from and --to")),
    };
    times.sort_unstable();
    times.dedup();
    Ok(times)
}
