//! A table of rays through a known pattern.

use tectomo_geometry::{Grid, Sight};
use tectomo_gnss::{Epoch, Ray};
use tectomo_tomography::simulate::Pattern;

use crate::grid::{self, EarlyGrid};
use crate::progress::Reporter;
use crate::sky::Sky;
use crate::table::{self, Table};
use crate::{Callback, Error, Result, Settings};

/// Observes a pattern along the rays of the inputs. If they hold only orbits, or there are none,
/// the rays are those of the listed or built-in stations to those or the built-in satellites.
pub fn simulate(
    settings: &Settings,
    pattern: &Pattern,
    progress: Callback<'_>,
) -> Result<Table<Epoch>> {
    let reporter = Reporter::new(settings, progress);
    let early = EarlyGrid::new(settings)?;
    table::check_output(settings)?;
    let sky = Sky::open(settings, Some(pattern), &reporter)?;
    let grid = early.settle(&sky.times, |times| sky.read(times, &reporter))?;
    let mut provenance = sky.provenance.clone();
    grid::record(&mut provenance, settings);
    let simulator = sky.simulator(&grid, pattern, settings, &mut provenance)?;

    let reading = reporter.reading();
    let mut has_crossed = false;
    let epochs = sky.epochs(&sky.times, &reading, &reporter)?.map(|epoch| {
        let mut epoch = epoch?;
        has_crossed = has_crossed || crosses(&epoch, &grid);
        if !has_crossed && sky.times.last() == Some(&epoch.time) {
            let cause = "no ray crosses the grid; the built-in stations are in Japan, and \
                         `stations` gives others";
            return Err(Error::Data(cause.to_owned()));
        }
        simulator.observe(&mut epoch);
        Ok(epoch)
    });
    table::gather(epochs, &sky.times, &provenance, settings, &reporter)
}

fn crosses(epoch: &Epoch, grid: &Grid) -> bool {
    let sights: Vec<Sight> = epoch.rays.iter().map(Ray::sight).collect();
    grid.trace(&sights).nnz() > 0
}
