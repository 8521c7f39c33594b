//! The search for the sheet's height and velocity.

use rayon::prelude::*;
use tectomo_geometry::{Geodetic, Grid};

use super::sheet::{Guess, Window, map_noise};
use super::{Drift, Finding, Measured};
use crate::{Inversion, Result};

/// A sheet must lower −2 ln L by this much to count as a patch. Noise alone gives up to about 15,
/// since the search picks the likeliest place, height and strength.
const DETECTION: f64 = 40.0;

/// From maps alone, a peak must be this many times their scatter.
const MAP_DETECTION: f64 = 6.0;

/// A map is smooth, so its cells say the same thing about this many times over.
const MAP_REDUNDANCY: f64 = 12.0;

/// Motion in a direction is seen if missing it by `PROBE_SHIFT` metres costs this much on both sides.
const RESOLVED: f64 = 20.0;
const PROBE_SHIFT: f64 = 60e3;

/// The fastest drift looked for, in m/s, and the furthest, in metres.
const FASTEST: f64 = 400.0;
const FURTHEST: f64 = 150e3;

/// Steps in metres, of height and of displacement: for the first scan, and for curvatures.
const SCAN_STEPS: [f64; 2] = [10e3, 20e3];
const FINE_STEPS: [f64; 2] = [3e3, 10e3];

const STRENGTHS: [f64; 7] = [0.005, 0.015, 0.04, 0.1, 0.25, 0.7, 2.0];

const STRETCHES: [f64; 5] = [1.0, 1.5, 2.2, 3.3, 5.0];

pub(super) fn follow(grid: &Grid, epochs: &[&Inversion]) -> Result<Drift> {
    let from_rays = epochs.iter().all(|epoch| !epoch.rays.is_empty());
    let times = epochs.iter().map(|epoch| epoch.time).collect();
    let nothing = Drift {
        finding: Finding::NoPatch,
        times,
        from_rays,
        position: None,
        height: None,
        east: None,
        north: None,
        strike: None,
    };
    let located =
        if from_rays { locate_in_rays(grid, epochs[0])? } else { locate_in_map(grid, epochs[0])? };
    let Some((centre, mut guess)) = located else { return Ok(nothing) };

    let window = if from_rays {
        Window::of_rays(grid.earth(), centre, epochs)
    } else {
        Window::of_maps(grid, centre, epochs)
    };
    let span = epochs[epochs.len() - 1].time.seconds_since(epochs[0].time);
    let search = Search {
        window,
        span,
        heights: [grid.height().start(), grid.height().end()].map(|km| 1e3 * km),
    };
    guess = search.scan_velocity(guess)?;
    let axes: &[usize] = if from_rays { &[0, 1, 2] } else { &[0, 1] };
    guess = search.descend(best_strength(&search.window, guess)?, axes, 0.2)?;
    // A round prior expects texture along a front, finds it in the noise, and follows that.
    guess = search.descend(best_shape(&search.window, guess)?, axes, 0.03)?;

    let verdict = search.window.judge(guess)?;
    // A misfit above 1 means that the noise is larger than stated, or the model too simple.
    let scale = verdict.misfit.max(1.0) * if from_rays { 1.0 } else { MAP_REDUNDANCY };
    let along = if guess.stretch > 1.0 { guess.along } else { search.least_firm(guess)? };
    let across = [-along[1], along[0]];
    let is_seen = |[east, north]: [f64; 2]| -> Result<bool> {
        let rise = |side: f64| {
            Ok(search.deviance(search.moved(guess, [side * east, side * north, 0.0]))?
                - verdict.deviance)
        };
        let rises: Result<Vec<f64>> = [-PROBE_SHIFT, PROBE_SHIFT].into_iter().map(rise).collect();
        Ok(rises?.iter().all(|rise| *rise > RESOLVED * scale))
    };
    // The variance in a direction is 2 over the curvature of −2 ln L.
    let error = |direction: [f64; 3], step: f64| -> Result<f64> {
        let curvature =
            search.bend(guess, direction.map(|share| share * step))? / (scale * step * step);
        Ok((2.0 / curvature.max(2.0 / FURTHEST.powi(2))).sqrt())
    };
    let height = if from_rays {
        Measured { value: guess.height / 1e3, error: error([0.0, 0.0, 1.0], FINE_STEPS[0])? / 1e3 }
    } else {
        height_in_map(grid, epochs[0], centre)
    };
    let found = Drift {
        finding: Finding::Untracked,
        position: Some(verdict.peak),
        height: Some(height),
        ..nothing
    };
    if !is_seen(across)? {
        return Ok(found);
    }

    // Only the residuals can tell: even for a featureless front, the prior favours the motion that
    // lays the epochs' rays over each other. And as the strike is known only to a degree or two, a
    // move along it has to settle across.
    let rise_along = |side: f64| -> Result<f64> {
        let moved = search.moved(guess, [side * along[0], side * along[1], 0.0]);
        Ok(search.window.judge(search.settle(moved, across)?)?.residuals - verdict.residuals)
    };
    let whole = rise_along(-PROBE_SHIFT)?.min(rise_along(PROBE_SHIFT)?) > RESOLVED * scale;
    let guess = if whole {
        guess
    } else {
        let speed = across[0] * guess.velocity[0] + across[1] * guess.velocity[1];
        search.settle(Guess { velocity: across.map(|share| share * speed), ..guess }, across)?
    };
    let mut parts = Vec::new();
    for (u, stretch) in
        [(across, 1.0), (along, guess.stretch)].into_iter().take(1 + usize::from(whole))
    {
        let speed = u[0] * guess.velocity[0] + u[1] * guess.velocity[1];
        parts.push((u, speed, error([u[0], u[1], 0.0], stretch * FINE_STEPS[1])? / span));
    }
    let component = |axis: usize| Measured {
        value: parts.iter().map(|(u, speed, _)| u[axis] * speed).sum(),
        error: parts.iter().map(|(u, _, error)| (u[axis] * error).powi(2)).sum::<f64>().sqrt(),
    };
    Ok(Drift {
        finding: if whole { Finding::Tracked } else { Finding::AcrossOnly },
        east: Some(component(0)),
        north: Some(component(1)),
        strike: Some(along[0].atan2(along[1]).to_degrees().rem_euclid(180.0)),
        ..found
    })
}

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

fn locate_in_rays(grid: &Grid, epoch: &Inversion) -> Result<Option<(Geodetic, Guess)>> {
    let (centre, _) = densest_cell(grid, epoch);
    let window = Window::of_rays(grid.earth(), centre, &[epoch]);
    let guess = best_strength(&window, Guess::at(centre.height))?;
    // The map's peak may be a layer or two off, along the rays.
    let (bottom, top) = (1e3 * grid.height().start(), 1e3 * grid.height().end());
    let heights = (-15..=15)
        .map(|step| centre.height + f64::from(step) * SCAN_STEPS[0])
        .filter(|height| (bottom..=top).contains(height));
    let guess = best(&window, heights.map(|height| Guess { height, ..guess }).collect())?;
    let guess = best_strength(&window, guess)?;
    let verdict = window.judge(guess)?;
    Ok((verdict.deviance < -DETECTION * verdict.misfit.max(1.0)).then_some((verdict.peak, guess)))
}

fn locate_in_map(grid: &Grid, epoch: &Inversion) -> Result<Option<(Geodetic, Guess)>> {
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
fn height_in_map(grid: &Grid, epoch: &Inversion, centre: Geodetic) -> Measured {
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

fn best(window: &Window, guesses: Vec<Guess>) -> Result<Guess> {
    let deviances: Vec<f64> = guesses
        .par_iter()
        .map(|&guess| Ok(window.judge(guess)?.deviance))
        .collect::<Result<_>>()?;
    Ok(guesses
        [(0..guesses.len()).min_by(|&a, &b| deviances[a].total_cmp(&deviances[b])).unwrap_or(0)])
}

fn best_strength(window: &Window, guess: Guess) -> Result<Guess> {
    best(window, STRENGTHS.map(|strength| Guess { strength, ..guess }).to_vec())
}

/// The direction, stretch and strength that suit the patch.
fn best_shape(window: &Window, guess: Guess) -> Result<Guess> {
    let turned = |guess: Guess, degrees: f64| {
        let (sin, cos) = (guess.along[1].atan2(guess.along[0]) + degrees.to_radians()).sin_cos();
        Guess { along: [cos, sin], ..guess }
    };
    let mut guess = best(
        window,
        (0..12)
            .map(|step| turned(Guess { stretch: 2.0, ..guess }, 15.0 * f64::from(step)))
            .collect(),
    )?;
    for degrees in [6.0, 2.0] {
        guess =
            best(window, [-degrees, 0.0, degrees].map(|degrees| turned(guess, degrees)).to_vec())?;
        let shapes = STRETCHES.iter().flat_map(|&stretch| {
            [0.6, 1.0, 1.6].map(|factor| Guess {
                stretch,
                strength: factor * guess.strength,
                ..guess
            })
        });
        guess = best(window, shapes.collect())?;
    }
    Ok(guess)
}

/// Moves are in metres: east and north over the whole span of time, and up.
struct Search {
    window: Window,
    span: f64,
    heights: [f64; 2],
}

impl Search {
    fn moved(&self, guess: Guess, [east, north, up]: [f64; 3]) -> Guess {
        let velocity =
            [guess.velocity[0] + east / self.span, guess.velocity[1] + north / self.span];
        Guess { velocity, height: guess.height + up, ..guess }
    }

    fn deviance(&self, guess: Guess) -> Result<f64> {
        Ok(self.window.judge(guess)?.deviance)
    }

    fn scan_velocity(&self, still: Guess) -> Result<Guess> {
        let steps = ((FASTEST * self.span).min(FURTHEST) / SCAN_STEPS[1]).ceil() as i32;
        let lattice =
            (-steps..=steps).flat_map(|east| (-steps..=steps).map(move |north| (east, north)));
        let within = lattice.filter(|(east, north)| east * east + north * north <= steps * steps);
        let shift = |(east, north): (i32, i32)| {
            [f64::from(east) * SCAN_STEPS[1], f64::from(north) * SCAN_STEPS[1], 0.0]
        };
        best(&self.window, within.map(|step| self.moved(still, shift(step))).collect())
    }

    /// A compass search along and across the patch, down to `finest` of a scan step.
    fn descend(&self, mut guess: Guess, axes: &[usize], finest: f64) -> Result<Guess> {
        let level = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1]]
            .map(|[east, north]| [east, north, 0]);
        let directions: Vec<[i32; 3]> = [[0; 3]]
            .into_iter()
            .chain(level)
            .chain([[0, 0, 1], [0, 0, -1]].into_iter().filter(|_| axes.len() > 2))
            .collect();
        let mut share = 0.5;
        for _ in 0..60 {
            let step = |direction: &[i32; 3]| {
                [0, 1, 2].map(|axis| {
                    f64::from(direction[axis]) * share * SCAN_STEPS[usize::from(axis < 2)]
                })
            };
            let trials = directions.iter().map(step).map(|[along, across, up]| {
                let [east, north] = guess.to_ground([along, across]);
                self.moved(guess, [east, north, up])
            });
            let next = best(
                &self.window,
                trials
                    .filter(|trial| {
                        trial.height == guess.height
                            || (self.heights[0]..=self.heights[1]).contains(&trial.height)
                    })
                    .collect(),
            )?;
            if (next.height, next.velocity) == (guess.height, guess.velocity) {
                share *= 0.5;
            }
            guess = next;
            if share < finest {
                break;
            }
        }
        Ok(guess)
    }

    /// The second difference of −2 ln L over a move, which should be long enough to pass over its ripples.
    fn bend(&self, guess: Guess, shift: [f64; 3]) -> Result<f64> {
        let [ahead, behind] = [shift, shift.map(|metres| -metres)]
            .map(|shift| self.deviance(self.moved(guess, shift)));
        Ok(ahead? + behind? - 2.0 * self.deviance(guess)?)
    }

    /// The best guess on the line through `guess` in a horizontal direction, by parabolas.
    fn settle(&self, mut guess: Guess, [east, north]: [f64; 2]) -> Result<Guess> {
        for step in [FINE_STEPS[1], 0.3 * FINE_STEPS[1]] {
            let at =
                |share: f64| self.moved(guess, [share * step * east, share * step * north, 0.0]);
            let [behind, here, ahead] =
                [self.deviance(at(-1.0))?, self.deviance(guess)?, self.deviance(at(1.0))?];
            guess =
                at((0.5 * (behind - ahead) / (behind + ahead - 2.0 * here).max(1e-9))
                    .clamp(-2.0, 2.0));
        }
        Ok(guess)
    }

    /// The horizontal direction in which −2 ln L curves least.
    fn least_firm(&self, guess: Guess) -> Result<[f64; 2]> {
        let bend = |east: f64, north: f64| {
            self.bend(guess, [east * FINE_STEPS[1], north * FINE_STEPS[1], 0.0])
        };
        let firmest = 0.5
            * (0.5 * (bend(1.0, 1.0)? - bend(1.0, -1.0)?)).atan2(bend(1.0, 0.0)? - bend(0.0, 1.0)?);
        Ok([-firmest.sin(), firmest.cos()])
    }
}
