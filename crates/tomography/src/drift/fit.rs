//! The sheet's height and velocity: fit them, then ask which of them the data really show.

use tectomo_geometry::{Geodetic, Grid};

use super::found::{Drift, Finding, Measured};
use super::locate;
use super::search::{FINE_RISE, FINE_SHIFT, FURTHEST, Search, best_shape, best_strength};
use super::sheet::{Guess, Verdict, Window};
use crate::{Inversion, Result};

/// A map is smooth, so its cells say the same thing about this many times over.
const MAP_REDUNDANCY: f64 = 12.0;

/// Motion in a direction is seen if missing it by `PROBE_SHIFT` metres costs this much on both sides.
const RESOLVED: f64 = 20.0;
const PROBE_SHIFT: f64 = 60e3;

/// Where a descent ends, as a share of the scan's step: before the patch has a shape, and after.
const ROUGH_DESCENT: f64 = 0.2;
const FINE_DESCENT: f64 = 0.03;

/// A unit vector, east and north.
type Direction = [f64; 2];

pub(super) fn follow(grid: &Grid, epochs: &[&Inversion]) -> Result<Drift> {
    let from_rays = epochs.iter().all(|epoch| !epoch.rays.is_empty());
    let mut drift = Drift {
        finding: Finding::NoPatch,
        times: epochs.iter().map(|epoch| epoch.time).collect(),
        from_rays,
        position: None,
        height: None,
        east: None,
        north: None,
        strike: None,
    };
    let locate = if from_rays { locate::in_rays } else { locate::in_map };
    let Some((centre, still)) = locate(grid, epochs[0])? else { return Ok(drift) };

    let fit = Fit::new(search_around(centre, grid, epochs, from_rays), still, from_rays)?;
    drift.position = Some(fit.verdict.peak);
    drift.height = Some(if from_rays {
        fit.height()?
    } else {
        locate::height_in_map(grid, epochs[0], centre)
    });

    let along = fit.lengthwise()?;
    let across = [-along[1], along[0]];
    if !fit.sees_motion_across(across)? {
        drift.finding = Finding::Untracked;
        return Ok(drift);
    }
    let speeds = if fit.sees_motion_along(along, across)? {
        drift.finding = Finding::Tracked;
        vec![fit.speed(across, FINE_SHIFT)?, fit.speed(along, fit.guess.stretch * FINE_SHIFT)?]
    } else {
        drift.finding = Finding::AcrossOnly;
        vec![Speed { value: fit.speed_if_only(across)?, ..fit.speed(across, FINE_SHIFT)? }]
    };
    [drift.east, drift.north] = [0, 1].map(|axis| Some(component(&speeds, axis)));
    drift.strike = Some(along[0].atan2(along[1]).to_degrees().rem_euclid(180.0));
    Ok(drift)
}

fn search_around(centre: Geodetic, grid: &Grid, epochs: &[&Inversion], from_rays: bool) -> Search {
    let span = epochs[epochs.len() - 1].time.seconds_since(epochs[0].time);
    if from_rays {
        let heights = Some(1e3 * grid.height().start()..=1e3 * grid.height().end());
        Search { window: Window::of_rays(grid.earth(), centre, epochs), span, heights }
    } else {
        Search { window: Window::of_maps(grid, centre, epochs), span, heights: None }
    }
}

/// The speed in one direction, and its error, in m/s.
struct Speed {
    direction: Direction,
    value: f64,
    error: f64,
}

/// The east (0) or north (1) part of speeds at right angles.
fn component(speeds: &[Speed], axis: usize) -> Measured {
    let variances = speeds.iter().map(|speed| (speed.direction[axis] * speed.error).powi(2));
    Measured {
        value: speeds.iter().map(|speed| speed.direction[axis] * speed.value).sum(),
        error: variances.sum::<f64>().sqrt(),
    }
}

/// The likeliest sheet.
struct Fit {
    search: Search,
    guess: Guess,
    verdict: Verdict,
    /// How many times over the data state each change of −2 ln L.
    overstatement: f64,
}

impl Fit {
    fn new(search: Search, still: Guess, from_rays: bool) -> Result<Self> {
        let moving = search.scan_velocity(still)?;
        let round = search.descend(best_strength(&search.window, moving)?, ROUGH_DESCENT)?;
        // A round prior expects texture along a front, finds it in the noise, and follows that.
        let guess = search.descend(best_shape(&search.window, round)?, FINE_DESCENT)?;
        let verdict = search.window.judge(guess)?;
        // A misfit above 1 means that the noise is larger than stated, or the model too simple.
        let overstatement = verdict.misfit.max(1.0) * if from_rays { 1.0 } else { MAP_REDUNDANCY };
        Ok(Self { search, guess, verdict, overstatement })
    }

    /// In km.
    fn height(&self) -> Result<Measured> {
        let error = self.error([0.0, 0.0, 1.0], FINE_RISE)?;
        Ok(Measured { value: self.guess.height / 1e3, error: error / 1e3 })
    }

    /// The patch's length, or for a round one the direction in which its motion is least firm.
    fn lengthwise(&self) -> Result<Direction> {
        if self.guess.stretch > 1.0 {
            Ok(self.guess.along)
        } else {
            self.search.least_firm(self.guess)
        }
    }

    /// The sheet, with its motion missed to either side.
    fn probes(&self, [east, north]: Direction) -> [Guess; 2] {
        [-PROBE_SHIFT, PROBE_SHIFT]
            .map(|shift| self.search.moved(self.guess, [shift * east, shift * north, 0.0]))
    }

    fn sees_motion_across(&self, across: Direction) -> Result<bool> {
        let mut least = f64::INFINITY;
        for probe in self.probes(across) {
            least = least.min(self.search.deviance(probe)?);
        }
        Ok(least - self.verdict.deviance > RESOLVED * self.overstatement)
    }

    /// Only the residuals can tell: even for a featureless front, the prior favours the motion that
    /// lays the epochs' rays over each other. And as the strike is known only to a degree or two, a
    /// move along it has to settle across.
    fn sees_motion_along(&self, along: Direction, across: Direction) -> Result<bool> {
        let mut least = f64::INFINITY;
        for probe in self.probes(along) {
            let settled = self.search.settle(probe, across)?;
            least = least.min(self.search.window.judge(settled)?.residuals);
        }
        Ok(least - self.verdict.residuals > RESOLVED * self.overstatement)
    }

    /// The speed of the likeliest sheet that moves in one direction alone.
    fn speed_if_only(&self, direction: Direction) -> Result<f64> {
        let speed = self.guess.speed_toward(direction);
        let guess = Guess { velocity: direction.map(|share| share * speed), ..self.guess };
        Ok(self.search.settle(guess, direction)?.speed_toward(direction))
    }

    fn speed(&self, direction: Direction, step: f64) -> Result<Speed> {
        let error = self.error([direction[0], direction[1], 0.0], step)? / self.search.span;
        Ok(Speed { direction, value: self.guess.speed_toward(direction), error })
    }

    /// In metres. The variance in a direction is 2 over the curvature of −2 ln L across `step`.
    fn error(&self, direction: [f64; 3], step: f64) -> Result<f64> {
        let bend = self.search.bend(self.guess, direction.map(|share| share * step))?;
        let curvature = bend / (self.overstatement * step * step);
        Ok((2.0 / curvature.max(2.0 / FURTHEST.powi(2))).sqrt())
    }
}
