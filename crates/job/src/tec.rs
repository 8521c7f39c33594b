//! Observations to a table.

use tectomo_gnss::{Epoch, SlantTecEpoch};

use crate::progress::Reporter;
use crate::source::{Source, warn_of_idle_curves};
use crate::table::{self, Table};
use crate::{Callback, Result, Settings};

/// The rays of the inputs, each with its anomaly. An output may be `.csv`, `.csv.gz` or `.h5`.
pub fn tec(settings: &Settings, progress: Callback<'_>) -> Result<Table<Epoch>> {
    let reporter = Reporter::new(settings, progress);
    table::check_output(settings)?;
    let source = Source::open(settings, &[], &reporter)?;
    let times = source.times(&settings.times, &reporter)?;
    let reading = reporter.reading();
    let epochs = source.epochs(&times, &reading, &reporter)?;
    table::gather(epochs, &times, &source.provenance_of_rays(), settings, &reporter)
}

/// Slant TEC alone, neither masked nor fitted. It needs no orbits. A ray table gives its column `stec`.
pub fn slant_tec(settings: &Settings, progress: Callback<'_>) -> Result<Table<SlantTecEpoch>> {
    let mut settings = settings.clone();
    settings.reading.arcs_from_ray_tables = true;
    let settings = &settings;
    let reporter = Reporter::new(settings, progress);
    table::check_output(settings)?;
    let source = Source::open(settings, &[], &reporter)?;
    let times = source.times(&settings.times, &reporter)?;
    let why = "on slant TEC without orbits";
    warn_of_idle_curves(&source.reading, why, &reporter);
    if source.reading.elevation_mask != tectomo_gnss::Settings::default().elevation_mask {
        reporter.warn(&format!("`elevation_mask` has no effect {why}"));
    }
    let reading = reporter.reading();
    let mut stream = source.inputs.slant_tec(&times, &reading)?;
    let epochs = std::iter::from_fn(|| {
        let epoch = stream.next();
        if epoch.is_none() {
            stream.warnings().iter().for_each(|loss| reporter.warn(&loss.to_string()));
        }
        epoch.map(|epoch| Ok(epoch?))
    });
    table::gather(epochs, &times, &source.provenance, settings, &reporter)
}
