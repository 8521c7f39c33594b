//! Where the patch is at the first epoch, if there is one.

use tectomo_geometry::{Geodetic, Grid};

use super::found::Measured;
use super::search::{SCAN_RISE, best, best_strength};
use super::sheet::{Guess, Window, map_noise};
use crate::{Inversion, Result};

/// A sheet must lower −2 ln L by this much to count as a patch. Noise alone gives up to about 15,
/// since the search picks the likeliest place, height and strength.
const DETECTION: f64 = 40.0;

/// From maps alone, a peak must be this many times their scatter.
const MAP_DETECTION: f64 = 6.0;

/// The centre of the densest cell that rays cross, and its number.
fn densest_cell(grid: &Grid, epoch: &Inversion) -> (Geodetic, usize) {
    let crossed =
        (0..grid.cells()).filter(|&cell| epoch.ray_count.get(cell).is_none_or(|&rays| rays > 0));
    let cell = crossed.max_by(|&a, &b| epoch.anomaly[a].total_cmp(&epoch.anomaly[b])).unwrap_or(0);
    let [_, rows, columns] = grid.shape();
    let height = 1e3 * grid.height().centres()[cell / (rows * columns)];
    (
        Geodetic::new(
            grid.lat().centres()[cell / columns % rows],
            grid.lon().centres()[cell % columns],
            height,
        ),
        cell,
    )
}

pub(super) fn in_rays(grid: &Grid, epoch: &Inversion) -> Result<Option<(Geodetic, Guess)>> {
    let (centre, _) = densest_cell(grid, epoch);
    let window = Window::of_rays(grid.earth(), centre, &[epoch]);
    let guess = best_strength(&window, Guess::at(centre.height))?;
    // The map's peak may be a layer or two off, along the rays.
    let (bottom, top) = (1e3 * grid.height().start(), 1e3 * grid.height().end());
    let heights = (-15..=15)
        .map(|step| centre.height + f64::from(step) * SCAN_RISE)
        .filter(|height| (bottom..=top).contains(height));
    let guess = best(&window, heights.map(|height| Guess { height, ..guess }).collect())?;
    let guess = best_strength(&window, guess)?;
    let verdict = window.judge(guess)?;
    Ok((verdict.deviance < -DETECTION * verdict.misfit.max(1.0)).then_some((verdict.peak, guess)))
}

pub(super) fn in_map(grid: &Grid, epoch: &Inversion) -> Result<Option<(Geodetic, Guess)>> {
    let (centre, cell) = densest_cell(grid, epoch);
    let noise = map_noise(epoch, 0..grid.cells())
        .max(epoch.formal_error.as_ref().map_or(0.0, |errors| 0.5 * errors[cell]));
    if epoch.anomaly[cell] < MAP_DETECTION * noise {
        return Ok(None);
    }
    let guess = Guess::at(centre.height);
    Ok(Some((centre, best_strength(&Window::of_maps(grid, centre, &[epoch]), guess)?)))
}

/// The mean height of the layers whose peak near `centre` is over half the largest. Its error is
/// their spread, with that of a position within one layer.
pub(super) fn height_in_map(grid: &Grid, epoch: &Inversion, centre: Geodetic) -> Measured {
    let [layers, rows, columns] = grid.shape();
    let [own, row, column] = grid.locate(centre).unwrap_or_default();
    let near = |middle: usize, count: usize| middle.saturating_sub(2)..count.min(middle + 3);
    let peak = |layer| {
        let cells = near(row, rows).flat_map(|row| {
            near(column, columns).map(move |column| grid.cell([layer, row, column]))
        });
        cells.map(|cell| epoch.anomaly[cell]).fold(0.0, f64::max)
    };
    let weights: Vec<f64> =
        (0..layers).map(|layer| (peak(layer) - 0.5 * peak(own)).max(0.0)).collect();
    let heights = grid.height().centres();
    let mean = |term: &dyn Fn(f64) -> f64| {
        heights.iter().zip(&weights).map(|(&height, weight)| weight * term(height)).sum::<f64>()
            / weights.iter().sum::<f64>()
    };
    let value = mean(&|height| height);
    let depth = grid.height().edges()[own + 1] - grid.height().edges()[own];
    Measured {
        value,
        error: (mean(&|height| (height - value).powi(2)) + depth * depth / 12.0).sqrt(),
    }
}
