//! Lines of sight for the jobs that can do without observations.

use std::sync::Arc;
use std::time::Duration;

use tectomo_geometry::{Ecef, Grid};
use tectomo_gnss::{Epoch, Orbits, Progress, Selection, Station, System, UtcTime};
use tectomo_store::Provenance;
use tectomo_tomography::simulate::{self, Pattern, Simulator};

use crate::progress::Reporter;
use crate::provenance::Record;
use crate::source::Source;
use crate::{Error, Result, Settings};

/// 2024-06-01T03:00:00Z, a summer noon in Japan: the built-in sky's time unless another is given.
const USUAL_TIME: UtcTime = UtcTime::from_unix_nanoseconds(1_717_210_800_000_000_000);

const USUAL_STEP: Duration = Duration::from_secs(30);
const MAX_EPOCHS: f64 = 1e7;

const EVERY_SYSTEM: [System; 5] =
    [System::Gps, System::Glonass, System::Galileo, System::BeiDou, System::Qzss];

/// The rays of the inputs if they have any. Otherwise every line of sight from the listed or the
/// built-in stations to the inputs' or the built-in satellites.
pub(crate) struct Sky {
    pub times: Vec<UtcTime>,
    pub provenance: Provenance,
    geometry: Geometry,
}

enum Geometry {
    Observed(Box<Source>),
    Made(Network),
}

struct Network {
    stations: Vec<(Arc<str>, Ecef)>,
    /// `None` for the built-in constellation.
    orbits: Option<Orbits>,
    systems: Vec<System>,
    mask: f64,
}

impl Sky {
    /// `pattern` is what will be simulated along the rays, if anything.
    pub fn open(
        settings: &Settings,
        pattern: Option<&Pattern>,
        reporter: &Reporter<'_>,
    ) -> Result<Self> {
        // Under a simulated sky the reference is for its TEC, and the inputs give only directions.
        if pattern.is_some_and(|pattern| pattern.sky != simulate::Sky::Empty) {
            let mut for_geometry = settings.clone();
            for_geometry.reading.reference = tectomo_gnss::Reference::Arc;
            return Self::open(&for_geometry, None, reporter);
        }
        if settings.inputs.is_empty() {
            return Self::made(
                settings,
                settings.reading(&reporter.cancel)?,
                None,
                Provenance::default(),
            );
        }
        let source = Source::open(settings, &[], reporter)?;
        if !source.has_rays() {
            let orbits = source.inputs.orbits()?;
            return Self::made(settings, source.reading, Some(orbits), source.provenance);
        }
        Ok(Self {
            times: source.times(&settings.times, reporter)?,
            provenance: source.provenance.clone(),
            geometry: Geometry::Observed(Box::new(source)),
        })
    }

    fn made(
        settings: &Settings,
        reading: tectomo_gnss::Settings,
        orbits: Option<Orbits>,
        mut provenance: Provenance,
    ) -> Result<Self> {
        provenance.set_reading(&reading);
        provenance.set("elevation_mask", reading.elevation_mask);
        provenance.set_path("stations", settings.stations.as_deref());
        let mut stations: Vec<_> = match &reading.stations {
            Some(list) => list.stations().iter().map(placed).collect::<Result<_>>()?,
            None => simulate::network(),
        };
        if let Some(region) = reading.region {
            stations.retain(|(_, position)| region.contains(*position));
        }
        let usual_systems = if orbits.is_some() { &EVERY_SYSTEM[..] } else { &[System::Gps] };
        let systems = reading.systems.unwrap_or_else(|| usual_systems.to_vec());
        let times = match settings.times {
            Selection::All if orbits.is_none() => vec![USUAL_TIME],
            _ => listed_times(&settings.times)?,
        };
        let network = Network { stations, orbits, systems, mask: reading.elevation_mask };
        Ok(Self { times, provenance, geometry: Geometry::Made(network) })
    }

    /// Itself, if the rays come with observed anomalies. `who_needs` begins the refusal.
    pub fn observed(self, who_needs: &str) -> Result<Self> {
        match self.geometry {
            Geometry::Observed(_) => Ok(self),
            Geometry::Made(_) => Err(Error::Setting(format!(
                "{who_needs} observations or a ray table, and the inputs hold only orbits"
            ))),
        }
    }

    pub fn epochs<'a>(
        &'a self,
        times: &'a [UtcTime],
        progress: &'a (dyn Fn(Progress) + Sync),
        reporter: &'a Reporter<'_>,
    ) -> Result<Box<dyn Iterator<Item = Result<Epoch>> + 'a>> {
        Ok(match &self.geometry {
            Geometry::Observed(source) => Box::new(source.epochs(times, progress, reporter)?),
            Geometry::Made(network) => Box::new(times.iter().map(|&time| network.epoch(time))),
        })
    }

    /// The same, all at once.
    pub fn read(&self, times: &[UtcTime], reporter: &Reporter<'_>) -> Result<Vec<Epoch>> {
        self.epochs(times, &reporter.reading(), reporter)?.collect()
    }

    /// A pattern under this sky, whose satellites move as the inputs' orbits say if there are any.
    pub fn simulator<'a>(
        &self,
        grid: &'a Grid,
        pattern: &Pattern,
        settings: &Settings,
        provenance: &mut Provenance,
    ) -> Result<Simulator<'a>> {
        let simulator = Simulator::new(grid, pattern, self.times[0])?;
        provenance.set_simulated();
        provenance.set_pattern(pattern);
        if pattern.sky == simulate::Sky::Empty {
            return Ok(simulator);
        }
        provenance.set_curves(&settings.reading);
        let orbits = match &self.geometry {
            Geometry::Observed(source) => source.inputs.orbits().ok(),
            Geometry::Made(network) => network.orbits.clone(),
        };
        Ok(simulator.read_with(&settings.reading, orbits)?)
    }

    /// For the analyses of one epoch.
    pub fn first_epoch(&self, reporter: &Reporter<'_>) -> Result<Epoch> {
        if self.times.len() > 1 {
            reporter.warn(&format!(
                "using the first of {} epochs, {}; choose another with `times`",
                self.times.len(),
                self.times[0]
            ));
        }
        Ok(self.read(&self.times[..1], reporter)?.remove(0))
    }
}

impl Network {
    fn epoch(&self, time: UtcTime) -> Result<Epoch> {
        let satellites: Vec<_> = match &self.orbits {
            Some(orbits) => orbits
                .positions(time)
                .filter(|(satellite, _)| self.systems.contains(&satellite.system()))
                .collect(),
            None => simulate::constellation(&self.systems, time),
        };
        if satellites.is_empty() {
            let cause = format!("no satellite of the chosen systems has an orbit at {time}");
            return Err(Error::Data(cause));
        }
        Ok(simulate::lines_of_sight(&self.stations, &satellites, time, self.mask))
    }
}

fn placed(station: &Station) -> Result<(Arc<str>, Ecef)> {
    let unplaced = || Error::Data(format!("the station list gives no position for {}", station.id));
    Ok((station.id.clone(), station.position.ok_or_else(unplaced)?))
}

/// The times that a selection lists, where there are no epochs to choose among. They ascend, and
/// there is at least one. A series steps by 30 s unless it says otherwise.
pub fn listed_times(selection: &Selection) -> Result<Vec<UtcTime>> {
    let refuse = |cause: &str| Err(Error::Setting(cause.to_owned()));
    let mut times = match *selection {
        Selection::At(ref times) if !times.is_empty() => times.clone(),
        Selection::Range { from: Some(from), to: Some(to), every } => {
            let every = every.unwrap_or(USUAL_STEP);
            let steps = (to.seconds_since(from) / every.as_secs_f64() + 1e-9).floor();
            if !(0.0..MAX_EPOCHS).contains(&steps) {
                return refuse(&format!(
                    "the series from {from} to {to} runs backward, or has over {MAX_EPOCHS} epochs"
                ));
            }
            (0..=steps as u32).map(|step| from + every * step).collect()
        }
        Selection::Range { .. } => return refuse("a series needs both `from` and `to`"),
        _ => return refuse("give the time with `times`, or with `from` and `to`"),
    };
    times.sort_unstable();
    times.dedup();
    Ok(times)
}
